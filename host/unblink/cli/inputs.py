"""Where a command's recording comes from: a file, or a prompted run on a board."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from unblink_core.settings import CLEANING

from ..fitting.prompts import Prompt, record_prompted
from ..offline import eye_channels
from ..recordings import Recording, read_recording
from ..recordings.recording import within_channel_limit
from ..wording import listed
from . import say, show
from .options import positive, split_names

FILTERS = [setting for setting in CLEANING if setting.name in ("eog", "highpass", "notch")]


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading a file")
    group.add_argument(
        "--rate", type=positive, metavar="HZ", help="samples per second, if the file does not say"
    )
    group.add_argument(
        "--units", metavar="uV|mV|V", help="the unit of the samples, if the file does not say"
    )
    group.add_argument(
        "--channels",
        type=split_names,
        metavar="A,B",
        help="the columns or signals to read (default: all that are EEG or EOG)",
    )


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    return {"rate": args.rate, "units": args.units, "channels": args.channels}


def read_input(path: Path, args: argparse.Namespace) -> Recording:
    """Read a whole file, and tell the user what the reader assumed or repaired."""
    recording = read_recording(path, **reading_options(args))
    for note in recording.notes:
        say(note)
    return recording


def read_for_one_board(path: Path, args: argparse.Namespace) -> Recording:
    """As `read_input`, but with no more channels than a board takes."""
    whole = read_input(path, args)
    eyes = split_names(getattr(args, "eog", None) or "") or eye_channels(whole.names)
    part = within_channel_limit(whole, eyes)
    if surplus := [name for name in whole.names if name not in part.names]:
        say(f"left out {listed(surplus)}: {len(part.names)} channels are the most. See --channels.")
    return part


def record_live(port: str, prompts: Sequence[Prompt]) -> tuple[Recording, dict[str, Any]]:
    """Also returns the board's FILTERS."""
    from ..live.client import Board

    with Board.open(port) as board:
        show(f"Follow the prompts for {sum(prompt.seconds for prompt in prompts):.0f} s.")
        recording = record_prompted(board, prompts, lambda prompt: show(prompt.text))
        return recording, {setting.name: board.settings[setting.name] for setting in FILTERS}


def with_eye_channels(settings: dict[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """Unless the user has said otherwise, channels with EOG in their names are eye channels."""
    if "eog" in settings or not (eyes := eye_channels(names)):
        return settings
    say(f"took {listed(eyes)} as eye channels. --eog overrides this.")
    return settings | {"eog": eyes}

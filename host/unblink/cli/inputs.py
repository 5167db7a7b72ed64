"""Where a command's recording comes from: a file, or a prompted run on a board."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from unblink_core.settings import CLEANING

from ..fitting.prompts import Prompt, record_prompted
from ..recordings import Recording, read_recording
from ..recordings.kinds import eye_channels
from ..recordings.recording import within_channel_limit
from ..wording import listed
from . import say, show
from .options import positive, split_names, split_pairs

FILTERS = [
    setting for setting in CLEANING if setting.name in ("eog", "highpass", "notch", "harmonics")
]


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading a file")
    group.add_argument(
        "--rate", type=positive, metavar="HZ", help="samples per second, if the file does not say"
    )
    group.add_argument(
        "--units",
        metavar="UNIT",
        help="of the EEG, whatever the file says: nV, uV, mV, V, or for counts the size of one, "
        "such as 0.02235uV",
    )
    group.add_argument(
        "--channels",
        type=split_names,
        metavar="A,B",
        help="the columns or signals to read (default: all signals)",
    )
    group.add_argument(
        "--kinds",
        type=split_pairs,
        metavar="A=KIND,B=KIND",
        help="what some channels are: eeg, eye, other, bad, trigger or ignore",
    )
    group.add_argument(
        "--stream", metavar="NAME", help="the stream of an XDF file, or the sheet of a workbook"
    )
    group.add_argument(
        "--board", metavar="NAME", help="the BrainFlow board that wrote the file, such as MUSE_2"
    )
    group.add_argument(
        "--encoding", metavar="NAME", help="of a table that is not Unicode, such as cp1251 or gbk"
    )


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    options = ("rate", "units", "channels", "kinds", "stream", "board", "encoding")
    eog = split_names(getattr(args, "eog", None) or "")
    return {name: getattr(args, name) for name in options} | {"eog": eog}


def read_input(path: Path, args: argparse.Namespace) -> Recording:
    """Read a whole file, and tell the user what the reader assumed or repaired."""
    recording = read_recording(path, **reading_options(args))
    for note in recording.notes:
        say(note)
    return recording


def read_for_one_board(path: Path, args: argparse.Namespace) -> Recording:
    """As `read_input`, but with no more channels than a board takes."""
    whole = read_input(path, args)
    return _for_one_board(whole, reading_options(args)["eog"] or whole.eog)


def _for_one_board(whole: Recording, eyes: Sequence[str]) -> Recording:
    part = within_channel_limit(whole, eyes)
    if surplus := [name for name in whole.names if name not in part.names]:
        say(f"left out {listed(surplus)}: {len(part.names)} channels are the most. See --channels.")
    return part


def record_live(port: str, prompts: Sequence[Prompt]) -> tuple[Recording, dict[str, Any]]:
    """Also returns the board's FILTERS, with `eog` only if it names some channels."""
    from ..live.client import Board

    with Board.open(port) as board:
        for note in board.info().get("notes", ()):
            say(note)
        show(f"Follow the prompts for {sum(prompt.seconds for prompt in prompts):.0f} s.")
        recording = record_prompted(board, prompts, lambda prompt: show(prompt.text))
        filters = {x.name: board.settings.get(x.name, x.default) for x in FILTERS}
    if not filters["eog"]:
        del filters["eog"]
    return _for_one_board(recording, filters.get("eog") or eye_channels(recording.names)), filters


def with_eye_channels(
    settings: dict[str, Any], names: Sequence[str], typed: Sequence[str] = ()
) -> dict[str, Any]:
    """Unless the user has said otherwise, channels named or `typed` so are eye channels."""
    if "eog" in settings or not (eyes := eye_channels(names, typed)):
        return settings
    say(f"took {listed(eyes)} as eye channels. --eog overrides this.")
    return settings | {"eog": eyes}

"""Options for reading a recording, shared by every command that takes one."""

import argparse
from pathlib import Path
from typing import Any

from ..recordings import Recording, read_recording
from . import say
from .options import positive, split_names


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

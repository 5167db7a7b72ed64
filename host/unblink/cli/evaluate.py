"""unblink evaluate: every method on the user's own recording, as a table and a page."""

import argparse
from collections.abc import Sequence
from functools import partial
from itertools import chain, count
from pathlib import Path

from tqdm import tqdm

from unblink_core.settings import CLEANING

from ..evaluation.comparison import compare
from ..evaluation.report import render_page
from ..evaluation.summary import as_text, printable
from ..files import check_writable, write_text
from . import say
from .inputs import add_reading_options, read_input
from .options import add_force, add_profile, add_settings, given_profile, given_settings

_SETTINGS = [setting for setting in CLEANING if setting.name != "method"]
_LONGEST_STEM = 50  # in the widest characters, still within a file name's 255 bytes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="IN", help="a recording, not yet cleaned")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="OUT",
        help="the HTML page (default: a new file in the working directory, named after IN)",
    )
    add_force(parser)
    add_profile(parser)
    add_reading_options(parser)
    add_settings(parser, _SETTINGS)


def run(args: argparse.Namespace) -> None:
    if args.output:
        check_writable(args.output, args.force, [args.input, *(args.profile or ())])
    settings, profile = given_settings(args, _SETTINGS), given_profile(args)
    recording = read_input(args.input, args)
    if "eog" not in settings and (eog := _named_eog(recording.names)):
        settings["eog"] = eog
        say(f"eye channels, going by their names: {', '.join(eog)}. To use none, give --eog=.")
    progress = partial(tqdm, unit="method", leave=False, disable=None)
    comparison = compare(recording, settings, profile, progress)
    print(as_text(comparison))
    page = render_page(comparison, args.input.name)
    output = args.output or _unused_name(args.input)
    write_text(output, page)
    print(f"\nWrote {printable(output)}")


def _named_eog(names: Sequence[str]) -> list[str]:
    eog = [name for name in names if "eog" in name.lower()]
    return eog if len(eog) < len(names) else []


def _unused_name(source: Path) -> Path:
    endings = chain([""], (f"-{number}" for number in count(2)))
    names = (Path(f"{source.stem[:_LONGEST_STEM]}-report{ending}.html") for ending in endings)
    return next(name for name in names if not (name.exists() or name.is_symlink()))

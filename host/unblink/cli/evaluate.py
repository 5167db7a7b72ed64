"""unblink evaluate: every method on the user's own recording, as a table and a page."""

import argparse
from functools import partial
from pathlib import Path

from tqdm import tqdm

from unblink_core.settings import CLEANING

from ..evaluation.comparison import compare
from ..evaluation.report import render_page
from ..evaluation.summary import as_text
from ..files import check_writable, unused_name, write_text
from . import show
from .inputs import add_reading_options, read_input, with_eye_channels
from .options import add_force, add_profile, add_settings, given_profile, given_settings

_SETTINGS = [setting for setting in CLEANING if setting.name != "method"]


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
    settings = with_eye_channels(settings, recording.names, recording.eog)
    progress = partial(tqdm, unit="method", leave=False, disable=None)
    comparison = compare(recording, settings, profile, progress)
    print(as_text(comparison))
    page = render_page(comparison, args.input.name)
    output = args.output or unused_name(args.input, "report", ".html")
    write_text(output, page)
    show("", f"Wrote {output}")

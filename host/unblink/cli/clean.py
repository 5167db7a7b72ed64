"""unblink clean: a recording through the board's pipeline."""

import argparse
from pathlib import Path

from ..cleaner import clean_whole
from ..files import check_writable
from ..recordings import open_writer
from .inputs import add_reading_options, read_input
from .options import add_force, add_profile, add_settings, given_profile, given_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="IN")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT")
    add_force(parser)
    add_profile(parser)
    add_reading_options(parser)
    add_settings(parser)


def run(args: argparse.Namespace) -> None:
    check_writable(args.output, args.force, [args.input])
    recording, settings = read_input(args.input, args), given_settings(args)
    rate, names = recording.rate, recording.names
    block = clean_whole(recording.uv, rate, names, profile=given_profile(args), **settings)
    with open_writer(args.output, rate, names, settings=settings) as writer:
        writer.write(block)

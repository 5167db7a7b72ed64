"""unblink virtual: a virtual board on a port, until it is stopped."""

import argparse
from pathlib import Path

from ..virtual.board import VirtualBoard
from . import say, show
from .inputs import add_reading_options, read_for_one_board
from .options import positive


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--replay", type=Path, metavar="FILE", help="play this recording, not synthetic EEG"
    )
    parser.add_argument(
        "--speed", type=positive, default=1, metavar="N", help="times real time (default 1)"
    )
    parser.add_argument("--runtime", metavar="EXE", help="a MicroPython to run the firmware in")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    recording = read_for_one_board(args.replay, args) if args.replay else None
    with VirtualBoard(recording, args.speed, runtime=args.runtime) as board:
        try:
            show(board.port)
            say(board.fallback or f"try: unblink info --port {board.port}. Ctrl-C stops the board.")
            board.wait()
        except KeyboardInterrupt:
            return

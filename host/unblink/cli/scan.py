"""unblink scan: the ports that a source may be on."""

import argparse
from collections.abc import Callable
from itertools import chain

from ..errors import UnblinkError
from ..live.discovery import (
    Found,
    ble_boards,
    brainflow_boards,
    lsl_streams_and_markers,
    serial_ports,
)
from . import say, show
from .options import positive

_LONGEST_LSL_S = 1.5  # streams answer at once, whereas a BLE board must be overheard


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds", type=positive, default=4, metavar="N", help="to listen for BLE (default 4)"
    )
    parser.add_argument("--no-ble", action="store_true", help="do not listen for BLE boards")
    parser.add_argument("--no-lsl", action="store_true", help="do not ask the network for streams")
    parser.add_argument(
        "--brainflow", action="store_true", help="instead, list the boards that BrainFlow drives"
    )


def run(args: argparse.Namespace) -> None:
    found = _brainflow() if args.brainflow else _present(args)
    for each in found:
        show(f"{each.port:28} {each.description}")
    if not found:
        say("found no board. Plug one in, see scan --brainflow, or give --port virtual.")


def _present(args: argparse.Namespace) -> list[Found]:
    found = serial_ports()
    if not args.no_ble:
        found += _or_why_not(lambda: ble_boards(args.seconds))
    if not args.no_lsl:
        seconds = min(args.seconds, _LONGEST_LSL_S)
        found += _or_why_not(lambda: list(chain(*lsl_streams_and_markers(seconds))))
    return found


def _or_why_not(look: Callable[[], list[Found]]) -> list[Found]:
    try:
        return look()
    except UnblinkError as error:
        say(error)
        return []


def _brainflow() -> list[Found]:
    found = []
    for board in brainflow_boards():
        needs = f"; needs {', '.join(board.required)}" * bool(board.required)
        takes = f"; takes {', '.join(board.optional)}" * bool(board.optional)
        found.append(Found(f"brainflow://{board.name}", board.description + needs + takes))
    return found

"""unblink scan: the ports that a board may be on."""

import argparse

from ..errors import UnblinkError
from ..live.discovery import ble_boards, serial_ports
from . import say, show
from .options import positive


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds", type=positive, default=4, metavar="N", help="to listen for BLE (default 4)"
    )
    parser.add_argument("--no-ble", action="store_true", help="list only serial ports")


def run(args: argparse.Namespace) -> None:
    found = serial_ports()
    try:
        found += [] if args.no_ble else ble_boards(args.seconds)
    except UnblinkError as error:
        say(error)
    for each in found:
        show(f"{each.port:28} {each.description}")
    if not found:
        say("found no board. Plug one in, or give --port virtual to any command.")

"""unblink configure: change a board's settings, and keep them for its next power-on."""

import argparse

from unblink_core.acquisition import ALL_SETTINGS

from ..errors import SettingError
from ..live.client import Board
from ..wording import shown
from . import show
from .options import add_board_settings, add_port, given_profile, given_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port(parser)
    parser.add_argument("--reset", action="store_true", help="start from the defaults")
    parser.add_argument("--no-save", action="store_true", help="keep it only until power-off")
    parser.add_argument(
        "--ble", metavar="NAME|off", help="over USB: switch BLE on with a new key, or off"
    )
    add_board_settings(parser)


def run(args: argparse.Namespace) -> None:
    settings, profile = given_settings(args, ALL_SETTINGS), given_profile(args)
    changes = bool(settings or profile or args.reset)
    if not changes and args.ble is None:
        raise SettingError("there is nothing to change. See unblink configure --help.")
    with Board.open(args.port) as board:
        if changes:
            save = not args.no_save
            board.configure(profile=profile or ..., save=save, reset=args.reset, **settings)
            done = ["defaults"] * args.reset + ["profile"] * bool(profile)
            done += [f"{name} {shown(board.settings[name])}" for name in settings]
            show(f"{'Saved' if save else 'Set until power-off'}: {', '.join(done)}.")
        if args.ble == "off":
            board.disable_ble()
            show("BLE is off.")
        elif args.ble is not None:
            board.enable_ble(args.ble)
            show(f"BLE is on, and this computer has the key. Use --port ble://{args.ble}")

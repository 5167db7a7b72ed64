"""unblink deploy: compile the firmware, and install it on a board."""

import argparse
from functools import partial
from pathlib import Path

from tqdm import tqdm

from ..deployment import bundle
from ..deployment.installer import install
from ..errors import RecordingError, SettingError
from ..files import replacing
from . import say, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    target = parser.add_mutually_exclusive_group(required=True)
    target.add_argument("--port", metavar="P", help="the board's serial port")
    target.add_argument(
        "-o", "--output", type=Path, metavar="FOLDER", help="only write the files, to a new folder"
    )
    names = ", ".join(bundle.board_names())
    parser.add_argument("--board", required=True, metavar="NAME", help=f"{names}, or a .py file")


def run(args: argparse.Namespace) -> None:
    if args.port == "virtual" or (args.port or "").startswith("ble://"):
        raise SettingError(f"cannot deploy to {args.port}. Give the USB port of a real board.")
    source = bundle.board_file(args.board)
    board, files = bundle.load_board(source), bundle.compiled(source)
    what = f"{len(files)} files, {sum(map(len, files.values())) // 1000} kB, for {board.name}"
    if args.output:
        _write(files, args.output)
        show(f"Wrote {args.output}: {what}.")
        return
    for note in install(args.port, files, partial(tqdm, unit="file", leave=False, disable=None)):
        say(note)
    show(f"Installed {what}. Next: unblink validate --port {args.port}")


def _write(files: dict[str, bytes], folder: Path) -> None:
    if folder.exists():
        raise RecordingError(f"{folder} exists. Name a new folder.")
    for name, contents in files.items():
        with replacing(folder / name) as temporary:
            temporary.parent.mkdir(parents=True, exist_ok=True)
            temporary.write_bytes(contents)

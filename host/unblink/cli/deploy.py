"""unblink deploy: compile the firmware, and install it on a board."""

import argparse
from functools import partial
from pathlib import Path

from tqdm import tqdm

from ..deployment import bundle, choice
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
    parser.add_argument(
        "--kernels",
        choices=choice.KERNELS,
        default="auto",
        help="auto (the default): native on ARM, else ulab. No ESP32 has run native yet",
    )


def run(args: argparse.Namespace) -> None:
    if args.port == "virtual" or (args.port or "").startswith("ble://"):
        raise SettingError(f"cannot deploy to {args.port}. Give the USB port of a real board.")
    source = bundle.board_file(args.board)
    board, files = bundle.load_board(source), bundle.compiled(source)
    if args.output:
        files = bundle.with_native(files, choice.for_any_board(args.kernels))
        _write(files, args.output)
        show(f"Wrote {args.output}: {_summary(files)}, for {board.name}.")
        return
    progress = partial(tqdm, unit="file", leave=False, disable=None)
    done = install(args.port, files, progress, args.kernels)
    for note in done.notes:
        say(note)
    show(
        f"Installed {_summary(done.files)}, for {board.name}, on "
        f"{'native kernels' if done.native else 'ulab'}. Next: unblink validate --port {done.port}"
    )


def _summary(files: dict[str, bytes]) -> str:
    return f"{len(files)} files, {sum(map(len, files.values())) // 1000} kB"


def _write(files: dict[str, bytes], folder: Path) -> None:
    if folder.exists():
        raise RecordingError(f"{folder} exists. Name a new folder.")
    for name, contents in files.items():
        with replacing(folder / name) as temporary:
            temporary.parent.mkdir(parents=True, exist_ok=True)
            temporary.write_bytes(contents)

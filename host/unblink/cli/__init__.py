"""The command line. A command is a module with `add_arguments(parser)` and `run(args)`."""

import argparse
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from unblink_core import __version__

from ..errors import UnblinkError
from ..wording import printable

COMMANDS = {
    "demo": "clean live on a virtual board, with figures and a picture",
    "clean": "clean a recording",
    "evaluate": "compare the methods on your own recording",
    "app": "configure and watch a board in the browser",
    "stream": "record from a board or any headset, or publish it on LSL",
    "scan": "list serial and BLE boards, and LSL streams",
    "info": "show a board's identity, settings and state",
    "configure": "change a board's settings",
    "deploy": "install the firmware on a board",
    "virtual": "serve a virtual board",
    "calibrate": "fit a profile for the kalman or template method",
    "train": "train the artifact classifier",
    "order": "choose the model order for els",
    "validate": "check a board against the reference",
    "bench": "measure time and memory per method",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"unblink: {message}. See {self.prog} --help.\n")


def say(message: object) -> None:
    """One line on standard error."""
    print(f"unblink: {printable(message)}", file=sys.stderr, flush=True)


def show(*lines: object) -> None:
    """Lines on standard output."""
    print(*map(printable, lines), sep="\n", flush=True)


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(prog="unblink", description="Remove eye artifacts from EEG as it arrives.")
    parser.add_argument("--version", action="version", version=f"unblink {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # Without abbreviations, a new option can never break a script.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:  # importing only this one keeps --help instant
            module = import_module(f".{name}", __name__)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 for success, 1 for a failed check, 2 for an error, 130 for Ctrl-C."""
    words = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    if argv is None:
        if isinstance(sys.stdout, io.TextIOWrapper):  # not every console has µ
            sys.stdout.reconfigure(errors="replace")
        warnings.showwarning = lambda message, *_, **__: say(message)
        # Being told to end, as by a service manager, closes files and ports just as Ctrl-C does.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        args = _parser(words[0]).parse_args(words)
        return args.run(args) or 0
    except UnblinkError as error:
        say(error)
        return 2
    except KeyboardInterrupt:
        say("interrupted.")
        return 130
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0

"""The choice of board and methods that validate and bench share."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..validation.target import Target, open_target
from ..validation.workloads import SETTINGS
from . import say
from .options import add_port


def add_target(parser: argparse.ArgumentParser) -> None:
    group = parser.add_mutually_exclusive_group()
    add_port(group, required=False)
    group.add_argument("--runtime", metavar="EXE", help="run the virtual board in this MicroPython")
    parser.add_argument(
        "--method", choices=list(SETTINGS), action="append", help="only this one; may be repeated"
    )


@contextmanager
def chosen_target(args: argparse.Namespace) -> Iterator[Target]:
    with open_target(args.port, args.runtime) as target:
        if target.virtual and target.virtual.fallback:
            say(target.virtual.fallback)
        yield target


def headline(described: dict[str, Any]) -> str:
    simulated = ", over a simulated ADS1299" if described["simulated"] else ""
    return (
        "{board}: firmware {firmware} in {runtime}, {kernels} kernels".format(**described)
        + simulated
    )

"""unblink validate: a board's ADC against its data sheet, and its methods against the reference."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ..errors import UnblinkError
from ..files import check_outputs, write_text
from ..validation import hardware
from ..validation.checks import Check, as_json, as_junit
from ..validation.methods import check_method
from ..validation.target import Target
from ..validation.workloads import SETTINGS
from . import show
from .options import add_force
from .targets import add_target, chosen_target, headline


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_target(parser)
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write a JSON report")
    parser.add_argument("--junit", type=Path, metavar="FILE", help="also write a JUnit report")
    add_force(parser)


def run(args: argparse.Namespace) -> int:
    check_outputs([args.json, args.junit], args.force)
    wanted: dict[str, Callable[[Target], Check]] = {} if args.method else dict(hardware.CHECKS)
    wanted |= {name: partial(check_method, name=name) for name in args.method or SETTINGS}
    checks = []
    with chosen_target(args) as target:
        described = target.described()
        show(headline(described))
        for name, check in wanted.items():
            try:
                checks.append(check(target))
            except UnblinkError as error:
                checks.append(
                    Check(name, False, str((target.virtual and target.virtual.error) or error))
                )
            show(checks[-1].line())
    for path, form in ((args.json, as_json), (args.junit, as_junit)):
        if path:
            write_text(path, form(checks, described))
    failed = [check.name for check in checks if not check.passed]
    show(f"Failed: {', '.join(failed)}." if failed else f"All {len(checks)} checks passed.")
    return 1 if failed else 0

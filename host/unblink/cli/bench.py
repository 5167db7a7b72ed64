"""unblink bench: time, allocation and state for each method."""

import argparse
import json
from dataclasses import asdict

from unblink_core.config import MAX_RATE, MIN_RATE

from ..validation.cost import Cost, measure
from ..validation.workloads import SETTINGS, workload
from . import show
from .options import whole
from .targets import add_target, chosen_target, headline

_REPORT_VERSION = 1
_ROW = "{:12}{:>16}{:>16}{:>8}{:>16}{:>14}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_target(parser)
    for flag, limits, default, meaning in (
        ("--channels", (4, 24), 8, "two of them EOG"),
        ("--rate", (MIN_RATE, MAX_RATE), 250, "samples per second"),
        ("--seconds", (2, 600), 15, "of signal for each method"),
    ):
        text = f"{meaning} (default {default})"
        parser.add_argument(flag, type=whole(*limits), default=default, metavar="N", help=text)
    parser.add_argument("--json", action="store_true", help="print JSON, not a table")


def run(args: argparse.Namespace) -> None:
    costs = []
    with chosen_target(args) as target:
        described = target.described()
        if not args.json:
            show(headline(described), f"{args.channels} channels at {args.rate} Hz", "")
            show(
                _ROW.format(
                    "method", "µs a frame", "in worst block", "load", "bytes a frame", "state bytes"
                )
            )
        for name in args.method or SETTINGS:
            costs.append(measure(target, workload(name, args.seconds, args.rate, args.channels)))
            if not args.json:
                show(_row(costs[-1]))
    if args.json:
        report = {"format": "unblink-bench", "version": _REPORT_VERSION, "target": described}
        report |= {name: getattr(args, name) for name in ("channels", "rate", "seconds")}
        print(json.dumps(report | {"methods": [asdict(cost) for cost in costs]}, indent=2))


def _row(cost: Cost) -> str:
    sizes = ("n/a" if n is None else n for n in (cost.allocated_bytes_per_frame, cost.state_bytes))
    times = (f"{us:.1f}" for us in (cost.mean_us_per_frame, cost.worst_us_per_frame))
    return _ROW.format(cost.method, *times, f"{cost.load:.1%}", *sizes)

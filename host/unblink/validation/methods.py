"""Each method on the board, and in float32 on this computer, against the float64 reference."""

from collections.abc import Iterable

import numpy as np

from unblink_core.settings import defaults

from ..blocks import Event
from ..cleaner import clean_whole
from ..reference import Case, classifier, condition
from .agreement import reference_output, snr_db
from .checks import Check
from .target import Target
from .workloads import Workload, workload

SECONDS = 14
REQUIRED_DB = 60
_DB_LIMITS = (-99, 200)  # JSON has no infinity


def check_method(target: Target, name: str) -> Check:
    work = workload(name, SECONDS)
    on_board = target.run(work)
    on_host = clean_whole(work.uv, work.rate, work.names, profile=work.profile, **work.settings)
    if name == "classifier":
        return _check_labels(work, on_board.events, on_host.events)
    expected = reference_output(work.uv, work.rate, work.names, work.profile, **work.settings)
    # An ARMAX fit to the first few samples is so ill-determined that it magnifies any rounding.
    rows = slice(int(work.rate) if name == "els" else 0, len(on_board.uv))
    ratios = [snr_db(expected[rows], uv[rows]) for uv in (on_board.uv, on_host.uv)]
    board, host = np.clip(ratios, *_DB_LIMITS).round(1).tolist()
    return Check(
        name,
        min(board, host) >= REQUIRED_DB,
        f"{board:.0f} dB on the board, {host:.0f} dB in float32 here; {REQUIRED_DB} needed",
        {"board_db": board, "float32_db": host, "required_db": REQUIRED_DB},
    )


def _check_labels(work: Workload, *found: Iterable[Event]) -> Check:
    case = Case(work.rate, [], [], defaults(), work.profile or {})
    x, case.usable = condition(work.uv, case)
    last = len(x) - 2 * work.rate  # later epochs are still being worked on

    def early(events: Iterable[tuple[str, int]]) -> list[tuple[str, int]]:
        return [(label, start) for label, start in events if label != "blink" and start < last]

    expected = early(event[:2] for event in classifier.classify(x, case))
    board, host = (early((e.label, round(e.onset * work.rate)) for e in each) for each in found)
    same = [len(set(expected) & set(events)) for events in (board, host)]
    return Check(
        "classifier",
        bool(expected) and board == host == expected,
        f"of {len(expected)} labels, {same[0]} agree on the board and {same[1]} in float32 here",
        {"labels": len(expected), "board": same[0], "float32": same[1]},
    )

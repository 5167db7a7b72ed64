"""What each column of a table is."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...errors import RecordingError
from ..choices import Choices, is_auxiliary, microvolts_per
from .head import Head, cells
from .numbers import is_clock

_TIME = re.compile(
    r"(\w+[ _])?(date ?)?time[ _]?(stamp)?s?([ _:]\w+)?|t|ts|s|sec|secs|seconds|ms|millis"
    r"|milliseconds|zeit|temps|tiempo|tempo|tijd"
)
_COUNTER = re.compile(
    r"(sample|packet|package|frame|row|seq|sequence)s?[ _]?(index|idx|number|num|no|id|count|#)?"
    r"|(\w+[ _.])?(index|idx|counter)|count|n|no\.?|nr\.?|#|unnamed: 0"
)
_MARKER = re.compile(
    r"(marker|event|trigger|trig|stim|stimulus|label|annotation|comment|note|element)s?"
    r"([ _]?(\d+|channel|id|code|value|type))?|sti[ _]?\d+"
)
_UNIT_SUFFIX = re.compile(r"(.+?)(?: ?[(\[] ?([^()\[\]]+?) ?[)\]]|(?:_| in | ?/ ?| )([^\W\d_]+))")
_SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "millis": 1e-3, "milliseconds": 1e-3,
            "us": 1e-6, "μs": 1e-6, "ns": 1e-9}  # fmt: skip
EPOCH = 1e9  # Unix time has been above this since 2001


@dataclass
class Layout:
    """Columns by position. `names` and `scales` (microvolts per unit, if stated) cover them all."""

    names: list[str]
    scales: list[float | None]
    channels: list[int] = field(default_factory=list)
    markers: list[int] = field(default_factory=list)
    left_out: list[int] = field(default_factory=list)
    time: int | None = None
    seconds_per_unit: float | None = None
    counter: int | None = None
    counter_wraps: bool = False  # at 256
    rate: float | None = None
    marker_rows: bool = False  # a row with a marker and no samples is not a sample
    ragged: bool = False  # rows may have more cells than there are names


def plain_layout(head: Head, choices: Choices) -> Layout:
    """By the columns' names, and by their content where they have none."""
    layout = Layout([], [], rate=head.rate)
    for column, title in enumerate(head.header):
        name, unit = _without_unit(title)
        unit = unit or head.units[column]
        layout.names.append(name)
        layout.scales.append(microvolts_per(unit))
        role = _role(head, column, name.casefold()) if not layout.scales[-1] else "channel"
        if role == "time" and layout.time is None:
            layout.time = column
            layout.seconds_per_unit = _SECONDS.get((unit or name).casefold())
            if is_clock(cells(head.rows[:1], column)[0]):
                layout.seconds_per_unit = 1.0
        elif role == "counter" and layout.counter is None:
            layout.counter = column
            layout.counter_wraps = np.fmax.reduce(head.values(column)) in (254, 255)
        elif role == "marker":
            layout.markers.append(column)
        elif role == "channel":
            layout.channels.append(column)
            layout.names[column] = name or f"CH{len(layout.channels)}"
        elif name:
            layout.left_out.append(column)
    layout.names = choices.distinct(
        [name or f"column {number}" for number, name in enumerate(layout.names, 1)]
    )
    if head.numbers.ambiguous:
        raise RecordingError(
            f"cannot tell whether the commas in the numbers of {head.path} mark decimals or "
            "thousands. Save it without thousands separators, or with decimal points."
        )
    return layout


def is_counter(values: np.ndarray) -> bool:
    """Whole numbers that nearly always rise by 1, or nearly always by 2."""
    steps = np.diff(values[np.isfinite(values)])
    return len(steps) >= 4 and max(np.mean(steps == 1), np.mean(steps == 2)) >= 0.8


def _is_rising(values: np.ndarray) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return len(steps) >= 20 and bool(np.all(steps >= 0) and np.mean(steps > 0) > 0.02)


def _role(head: Head, column: int, name: str) -> str:
    for role, pattern in (("time", _TIME), ("counter", _COUNTER), ("marker", _MARKER)):
        if pattern.fullmatch(name):
            return role
    first = cells(head.rows[:1], column)[0]
    if is_clock(first) or EPOCH < (head.numbers.one(first) or 0) < 10 * EPOCH**2:
        return "time" if _is_rising(head.values(column)) else "other"
    if not head.numeric[column] or is_auxiliary(name):
        return "other"
    if name:
        return "channel"
    values = head.values(column)
    if np.isnan(values).all():
        return "other"
    return "counter" if is_counter(values) else "time" if _is_rising(values) else "channel"


def _without_unit(title: str) -> tuple[str, str]:
    """`Fp1 (mV)` is Fp1: the output's unit may be another. `EOG V` and `EOG_V` are names."""
    if len(title) < 200 and (match := _UNIT_SUFFIX.fullmatch(title)):
        unit = match[2] or match[3]
        if microvolts_per(unit) and (match[2] or len(unit) > 1):
            return match[1], unit
        if _TIME.fullmatch(match[1].casefold()) and (match[2] or unit.casefold() in _SECONDS):
            return match[1], unit
    return title, ""

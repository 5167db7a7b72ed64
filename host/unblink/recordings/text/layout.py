"""What each column of a table is."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ...errors import RecordingError
from ...wording import listed
from ..choices import Choices, distinct
from ..guessing import is_counter, is_lively, is_rising
from ..kinds import TYPES, Kind, channel_type
from ..selection import COUNTS, Column
from ..units import microvolts_per
from .dates import is_clock, unix_unit
from .head import Head, cells

_UNIT_SUFFIX = re.compile(r"(.+?)(?: ?[(\[] ?([^()\[\]]+?) ?[)\]]|(?:_| in | ?/ ?| )([^\W\d_]+))")
_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d\u00a0", "()[] ")  # full-width ones
_SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "millis": 1e-3, "milliseconds": 1e-3,
            "us": 1e-6, "μs": 1e-6, "micros": 1e-6, "ns": 1e-9}  # fmt: skip


@dataclass
class Layout:
    """Columns by position. One whose type is None is left to its values."""

    columns: list[Column]
    time: int | None = None
    seconds_per_unit: float | None = None
    counter: int | None = None
    modulus: int = 0  # where the counter wraps, if it does
    rate: float | None = None
    start: datetime | None = None  # if the times do not tell it
    date_hint: str = ""  # text that may hold the date of clock times
    untitled: bool = False  # the EEG columns are yet to be numbered CH1, CH2, ...
    marker_rows: bool = False  # a row with a marker and no samples is not a sample
    ragged: bool = False  # rows may have more cells than there are columns
    event_times: tuple[int, int] | None = None  # OpenViBE's columns of onsets and durations

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def name(
        self, positions: Iterable[int], type: str, names: Iterable[str], unit: str = ""
    ) -> None:
        for position, name in zip(positions, names, strict=False):
            self.columns[position] = Column(name, type, unit)


def unnamed_columns(width: int) -> list[Column]:
    """Bookkeeping, until a device's layout names them."""
    return [Column(f"column {number}", "record") for number in range(1, width + 1)]


def exg_layout(width: int, exg: range | list[int], rate: float | None) -> Layout:
    """An OpenBCI board's counter, then its channels under the names that the GUI gives them."""
    # The Ganglion's counter wraps at a point that depends on its firmware and mode.
    layout = Layout(unnamed_columns(width), counter=0, modulus=256 * (len(exg) > 4), rate=rate)
    layout.name(exg, "eeg", (f"EXG Channel {n}" for n in range(len(exg))), "uV")
    layout.ragged = True
    return layout


def plain_layout(head: Head, choices: Choices) -> Layout:
    """By the columns' names, and by their content where they have none."""
    if head.numbers.ambiguous:
        raise RecordingError(
            f"cannot tell whether the commas in the numbers of {head.path} mark decimals or "
            "thousands. Save it without thousands separators, or with decimal points."
        )
    layout = Layout([], rate=head.rate, untitled=True)
    titles = _titles(head)
    for position, title in enumerate(titles):
        name, unit = _without_unit(title)
        unit = unit or head.units[position]
        type = _type(head, position, name, unit, titles)
        if type == "time" and layout.time is None and np.isfinite(head.values(position)).any():
            layout.time = position
            layout.seconds_per_unit = _SECONDS.get((unit or name).casefold())
            if stated := re.search(r":(\d{1,6}(\.\d+)?)Hz", name):  # OpenViBE
                layout.rate, layout.seconds_per_unit = float(stated[1]), 1.0
        elif type == "counter" and layout.counter is None:
            layout.counter = position
            layout.modulus = _modulus(head.values(position))
        layout.columns.append(Column(name or f"column {position + 1}", type, unit))
    if layout.time is not None and not titles[layout.time]:
        # A package number rises as a time does, but a Unix time can be nothing else.
        times = [c for c, column in enumerate(layout.columns) if column.type == "time"]
        layout.time = next((c for c in times if unix_unit(head.first_value(c))), layout.time)
    for column, name in zip(layout.columns, distinct(layout.names), strict=True):
        column.name = name
    return layout


def number_channels(layout: Layout, choices: Choices, given: set[int]) -> None:
    """Name the untitled columns that turned out to be EEG. Their place names the others."""
    eeg = [column for column in layout.columns if column.kind is Kind.EEG]
    untitled = [
        str(c + 1)
        for c, column in enumerate(layout.columns)
        if column.kind is Kind.EEG and column.name == f"column {c + 1}" and c not in given
    ]
    if not (layout.untitled and untitled):
        return
    for number, column in enumerate(eeg, 1):
        if column.name.removeprefix("column ") in untitled and f"CH{number}" not in layout.names:
            column.name = f"CH{number}"
    if len(eeg) < len(layout.columns):
        choices.note(
            f"going by their values, took the untitled columns {listed(untitled, 16)} as EEG. "
            '--kinds overrides this, as in --kinds "column 1=other".'
        )


def _titles(head: Head) -> list[str]:
    """The header, checked against rows that are wider than it."""
    titled = max((c + 1 for c, title in enumerate(head.header) if title), default=0)
    surplus = [c for c in range(titled, head.width) if is_lively(head.values(c))]
    if (
        titled
        and surplus == [titled]
        and is_counter(head.values(0))
        and channel_type(head.header[0]) != "counter"
    ):
        return ["", *head.header[:-1]]  # R writes no title over its row numbers
    if titled and len(surplus) > 1 and not any("." in cell for cell in head.rows[0].cells):
        raise RecordingError(
            f"line {head.rows[0].line} of {head.path} has {head.width} cells, but its header has "
            f"{titled}. If commas also mark decimals, save it with semicolons or decimal points."
        )
    return head.header


def _type(head: Head, position: int, name: str, unit: str, titles: list[str]) -> str | None:
    type = channel_type(name, unit=unit)
    if microvolts_per(unit) and TYPES[type or "eeg"].kind is Kind.BOOKKEEPING:
        return "eeg" if type in ("time", "counter") else type
    if name.casefold() == "y" and "x" not in map(str.casefold, titles):
        type = None  # the target of a classifier, not an axis
    if type and (head.numeric[position] or TYPES[type].kind not in (Kind.EEG, Kind.EYE)):
        return type
    first = next((cell for cell in cells(head.rows[:100], position) if cell.strip()), "")
    values = head.values(position)
    if is_clock(first) or unix_unit(head.numbers.one(first) or 0):
        return "time" if is_rising(values) else "record"
    if type or (not head.numeric[position] and np.mean(np.isfinite(values)) > 0.3):
        return type or "record"
    if not head.numeric[position] or (not name and np.mean(np.isfinite(values)) < 0.5):
        return "text"
    if name:
        return None
    return "counter" if is_counter(values) else "time" if _is_time(values) else None


def _is_time(values: np.ndarray) -> bool:
    return is_rising(values) and len(np.unique(values)) > 10


def _modulus(values: np.ndarray) -> int:
    return 256 if np.fmax.reduce(values) in (254, 255) else 0


def _without_unit(title: str) -> tuple[str, str]:
    """`Fp1 (mV)` is Fp1: the output's unit may be another. `EOG V` and `EOG_V` are names."""
    if len(title) < 200 and (match := _UNIT_SUFFIX.fullmatch(title.translate(_BRACKETS))):
        unit = match[2] or match[3]
        if microvolts_per(unit) and (match[2] or len(unit) > 1):
            return match[1], unit
        if channel_type(match[1]) == "time" and (match[2] or unit.casefold() in _SECONDS):
            return match[1], unit
        if match[2] and re.fullmatch("(?i)(adc )?counts?|adc|lsb", unit):
            return match[1], COUNTS
        if match[2] and channel_type("", unit=unit):
            return title, unit
    return title, ""

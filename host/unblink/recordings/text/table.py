"""Read a table twice: first its times and markers, then its samples."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from itertools import accumulate, dropwhile

import numpy as np

from unblink_core.config import MAX_RATE, MIN_RATE

from ...blocks import Event
from ...errors import RecordingError
from ..cells import NO_MARKER, cell_markers, cell_text
from ..choices import Choices
from ..source import Chunk, Source, no_samples, split_at_gaps
from .head import batches, cells
from .layout import EPOCH, Layout
from .numbers import NotANumber, Numbers
from .rows import Row
from .timing import Clock, Counter

_BATCH_CELLS = 100_000


class Table:
    """`rows` starts the file afresh; the samples begin at `head[0]`."""

    def __init__(
        self,
        rows: Callable[[], Iterator[Row]],
        head: list[Row],
        layout: Layout,
        numbers: Numbers,
        choices: Choices,
    ) -> None:
        self._all_rows, self._first_line = rows, head[0].line
        self._layout, self._numbers, self._choices = layout, numbers, choices
        self._channels = choices.pick(layout.names, layout.channels)
        choices.note_left_out([layout.names[column] for column in layout.left_out])
        self._needed = max(self._channels) + 1
        head = [row for row in head if len(row.cells) >= self._needed and self._is_sample(row)]
        if not head:
            raise no_samples(choices.path)
        self._clock = self._counter = None
        if layout.time is not None:
            self._clock = Clock.fit(self._column(head, layout.time))
        if layout.counter is not None:
            self._counter = Counter.fit(self._column(head, layout.counter), layout.counter_wraps)
        self._rate = choices.settle_rate(layout.rate or self._measured_rate(head[0]))
        self._scales = choices.scales([layout.scales[c] for c in self._channels], self._parse(head))
        self._gaps: dict[int, int] = {}
        self._marks: list[list] = []  # first row, rows, label, duration
        self._runs: dict[tuple[int, str], list] = {}
        self._samples = 0

    def open(self) -> Source:
        previous: list[Row] = []
        for batch in batches(self._rows(), _BATCH_CELLS):
            samples = self._find_markers(batch)
            if samples:
                self._find_gaps(previous + samples, self._samples - len(previous))
                previous, self._samples = samples[-1:], self._samples + len(samples)
        names = [self._layout.names[column] for column in self._channels]
        path, notes = self._choices.path, self._choices.notes
        return Source(
            path, self._rate, names, self._samples, self._chunks, self._events(), (), notes
        )

    def _chunks(self) -> Iterator[Chunk]:
        rows = filter(self._is_sample, self._rows()) if self._layout.marker_rows else self._rows()
        arrays = (self._parse(batch, self._scales) for batch in batches(rows, _BATCH_CELLS))
        return split_at_gaps(arrays, self._gaps)

    def _rows(self) -> Iterator[Row]:
        width, note = len(self._layout.names), self._choices.note
        untimed = self._clock is None and self._counter is None
        short, line = None, self._first_line - 1
        for row in dropwhile(lambda row: row.line < self._first_line, self._all_rows()):
            if short:
                yield short
            if untimed and row.line > line + 1:
                note(f"blank rows, first at line {line + 1}, were not counted as samples.")
                untimed = False
            short, line = row if len(row.cells) < self._needed else None, row.line
            if len(row.cells) > width and not self._layout.ragged and any(row.cells[width:]):
                raise RecordingError(
                    f"line {line} of {self._choices.path} has {len(row.cells)} cells, but the "
                    f"table has {width} columns. Correct the line, or check the decimal mark."
                )
            if not short:
                yield row
        if short:
            note(f"its last row, line {short.line}, is cut short and was dropped.")

    def _is_sample(self, row: Row) -> bool:
        return not self._layout.marker_rows or any(cells([row], c)[0] for c in self._channels)

    def _column(self, rows: list[Row], column: int) -> np.ndarray:
        values = self._numbers.times(cells(rows, column))
        return np.where(np.isfinite(values), values, np.nan)

    def _parse(self, rows: list[Row], scales: np.ndarray | float = 1.0) -> np.ndarray:
        uv = np.empty((len(rows), len(self._channels)))
        for channel, column in enumerate(self._channels):
            try:
                uv[:, channel] = self._numbers.column(cells(rows, column))
            except NotANumber as error:
                row = rows[error.position]
                raise RecordingError(
                    f'line {row.line} of {self._choices.path} has "{row.cells[column][:30]}" under '
                    f"{self._layout.names[column][:40]}, which is not a number. Correct or empty "
                    "the cell, or leave the column out with --channels."
                ) from None
        with np.errstate(over="ignore"):
            return uv * scales

    def _measured_rate(self, first: Row) -> float | None:
        if self._clock is None or self._layout.time is None:
            return None
        unit, start = self._layout.seconds_per_unit, self._column([first], self._layout.time)[0]
        if unit is None and start > EPOCH:
            unit = next((u for u in (1, 1e-3, 1e-6) if start * u < 5 * EPOCH), 1e-9)
        if unit is None and self._clock.steady and self._clock.period == 1:
            return None  # a count of rows, or of seconds, or of milliseconds
        if unit is None and 1.2 < self._clock.period <= 1000 / MIN_RATE:
            self._choices.note("its times were read as milliseconds.")
            unit = 1e-3
        rate = self._clock.rate(unit or 1)
        if rate and start > 1000 and rate <= MAX_RATE + 1 and abs(rate - round(rate)) < rate / 1000:
            return round(rate)  # a computer's clock timed the board's
        return rate

    def _find_gaps(self, rows: list[Row], first_row: int) -> None:
        lost = np.zeros(len(rows) - 1, np.int64)
        if self._clock and self._layout.time is not None:
            times = self._column(rows, self._layout.time)
            lost = self._clock.lost(times)
            back = np.flatnonzero(self._clock.runs_back(times))
            if len(back) and not self._counter and "not advance" not in str(self._choices.notes):
                self._choices.note(
                    f"time does not advance at line {rows[back[0] + 1].line}. The rows were "
                    "kept in their order."
                )
        if self._counter and self._layout.counter is not None:
            counted = self._counter.lost(self._column(rows, self._layout.counter), lost)
            # A spreadsheet's row numbers say nothing of the samples that never arrived.
            exact = self._clock and self._clock.steady and not self._counter.wraps
            lost = lost if exact else counted
        self._gaps |= {first_row + int(i) + 1: int(lost[i]) for i in np.flatnonzero(lost)}

    def _find_markers(self, batch: list[Row]) -> list[Row]:
        """Note the markers, and return the rows that are samples."""
        keep = [self._is_sample(row) for row in batch]
        numbers = list(accumulate(keep, initial=self._samples))
        for column in set(self._layout.markers) - set(self._channels):
            prefix = f"{self._layout.names[column]} " * (len(self._layout.markers) > 1)
            for row, cell in zip(numbers, cells(batch, column), strict=False):
                if cell and cell != NO_MARKER:
                    self._mark(row, column, prefix, cell_text(cell))
        return [row for row, kept in zip(batch, keep, strict=True) if kept]

    def _mark(self, row: int, column: int, prefix: str, cell: str) -> None:
        run = self._runs.get((column, cell))
        if run and run[0] + run[1] == row and not cell.startswith("[["):
            run[1] += 1  # a label that lasts
            return
        for label, duration in cell_markers(cell):
            self._marks.append([row, 1, prefix + label, duration])
            self._runs[column, cell] = self._marks[-1]

    def _events(self) -> list[Event]:
        gap_rows, lost = list(self._gaps), [0, *accumulate(self._gaps.values())]

        def time(row: int) -> float:
            return (row + lost[bisect_right(gap_rows, row)]) / self._rate

        return [
            Event(time(row), duration if rows == 1 else rows / self._rate, label)
            for row, rows, label, duration in sorted(self._marks, key=lambda mark: mark[0])
        ]

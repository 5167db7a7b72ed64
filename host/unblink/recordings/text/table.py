"""Read a table twice: first its times and markers, then its samples."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import timedelta
from itertools import accumulate

import numpy as np

from unblink_core.config import MAX_COMPUTER_RATE, MIN_RATE, find_channel

from ...errors import RecordingError
from ...wording import listed
from ..choices import Choices
from ..kinds import Kind
from ..origin import Origin
from ..selection import Selection, apply_options, settle_types
from ..sidecar import read_sidecar
from ..source import Chunk, Source, no_samples, split_at_gaps
from ..timing import Clock, Counter, GapFinder
from .dates import clock_start, find_date, is_clock, unix_start, unix_unit
from .head import batches, cells
from .layout import Layout, number_channels
from .markers import MarkerColumns
from .numbers import NotANumber, Numbers
from .rows import Row
from .samples import SampleRows

_BATCH_CELLS = 100_000
_TAIL_ROWS = 50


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
        self._layout, self._numbers, self._choices = layout, numbers, choices
        self._rows = SampleRows(rows, head[0].line, layout, choices)
        self._electrodes = self._electrode_positions()
        self._rows.needed = max(self._electrodes, default=0) + 1
        self._head = next(self._batches(), [])
        if not self._head:
            raise no_samples(choices.path)
        self._clock = self._counter = None
        if layout.time is not None:
            self._clock = Clock.fit(self._column(self._head, layout.time))
        if layout.counter is not None:
            self._counter = Counter.fit(self._column(self._head, layout.counter), layout.modulus)
        self._rows.counter = self._counter
        self._rate = choices.settle_rate(layout.rate or self._measured_rate())

    def open(self) -> Source:
        layout, choices, rate = self._layout, self._choices, self._rate
        written = [x for x in layout.columns[1:] if x.name != "marker"]
        sidecar = read_sidecar(choices, written)
        self._settle_types()
        self._electrodes = self._electrode_positions()
        self._rows.needed = max(self._electrodes, default=0) + 1
        triggers = [c for c, column in enumerate(layout.columns) if column.kind is Kind.TRIGGER]
        marks = MarkerColumns(layout, triggers, self._numbers)
        samples, gaps, zeros = self._survey(marks)
        if zeros and not choices.channels:
            empty = listed([layout.names[c] for c in zeros], 8)
            choices.note(f"left out, as they hold only zeros: {empty}.")
        for c in zeros:
            layout.columns[c].type = "record"
        used = [layout.time, layout.counter, *(layout.event_times or ()), *zeros]
        selection = Selection(
            choices, layout.columns, self._arrays, rate, ours=bool(sidecar), used=used
        )

        def chunks() -> Iterator[Chunk]:
            arrays = (self._parse(batch, selection.positions) for batch in self._batches())
            return split_at_gaps(map(selection.scaled, arrays), gaps)

        origin = self._origin()
        markers = marks.events(choices, samples, rate, gaps, origin.first_time or 0)
        if sidecar:
            origin = sidecar.origin
            markers = sorted(markers + sidecar.events, key=lambda event: event.onset)
        channels, rails = selection.channels, selection.rails
        return Source(
            choices.path, rate, channels, samples, chunks, markers, choices.notes, origin, rails
        )

    def _electrode_positions(self) -> list[int]:
        return [c for c, x in enumerate(self._layout.columns) if x.kind in (Kind.EEG, Kind.EYE)]

    def _settle_types(self) -> None:
        """Options may name any column by its place, and an untitled one by the name it gets."""
        layout, choices = self._layout, self._choices
        named = [*(choices.channels or ()), *choices.kinds, *(choices.eog or ())]
        for number, column in enumerate(layout.columns, 1):
            if f"column {number}" in named and f"column {number}" not in layout.names:
                column.name = f"column {number}"
        known = {name for name in named if find_channel(name, layout.names) >= 0}
        so_far = replace(
            choices,
            channels=choices.channels if known.issuperset(choices.channels or ()) else None,
            kinds={name: kind for name, kind in choices.kinds.items() if name in known},
        )
        given = apply_options(so_far, layout.columns)
        settle_types(choices, layout.columns, self._arrays, self._rate, given)
        number_channels(layout, choices, given)
        apply_options(choices, layout.columns)

    def _survey(self, marks: MarkerColumns) -> tuple[int, dict[int, int], list[int]]:
        """The first pass: count the samples, and find the gaps, markers and idle sensors."""
        layout, finder = self._layout, GapFinder(self._clock, self._counter, self._rate)
        idle = [c for c, x in enumerate(layout.columns) if x.type in ("motion", "aux")]
        tail: deque[Row] = deque(maxlen=_TAIL_ROWS)
        samples = 0
        for batch in batches(self._without_last_totals(tail), _BATCH_CELLS):
            keep = [self._is_sample(row) for row in batch]
            marks.feed(batch, list(accumulate(keep, initial=samples)))
            if rows := [row for row, kept in zip(batch, keep, strict=True) if kept]:
                times = self._column(rows, layout.time)
                finder.feed(times, self._column(rows, layout.counter))
                self._note_steps_back(rows, times)
                idle = [c for c in idle if not np.nan_to_num(self._column(rows, c)).any()]
                samples += len(rows)
        axes = {c for c, column in enumerate(layout.columns) if column.type == "motion"}
        return samples, finder.finish(), [c for c in idle if c not in axes or axes <= set(idle)]

    def _without_last_totals(self, tail: deque[Row]) -> Iterator[Row]:
        """The rows, less a last one that has no label but holds each channel's sum or mean."""
        for row in self._rows():
            if tail:
                yield tail[-1]
            tail.append(row)
        if self._is_totals(list(tail)):
            self._rows.totals = tail[-1].line
            self._choices.note(f"line {tail[-1].line} sums up the table, and is not a sample.")
        else:
            yield tail[-1]

    def _is_totals(self, tail: list[Row]) -> bool:
        if len(tail) < 10 or not self._electrodes or not self._is_sample(tail[-1]):
            return False
        clock = self._layout.time if self._layout.time is not None else self._layout.counter
        if clock is not None:  # a time that follows on is a sample's
            steps = np.diff(self._column(tail, clock))
            if abs(steps[-1]) <= 2 * np.nan_to_num(abs(steps[:-1])).max():
                return False
        last = self._parse(tail[-1:], self._electrodes, strict=False)[0]
        sums, count = -np.nan_to_num(last), -1
        for values in self._arrays(self._electrodes):
            sums, count = sums + np.nansum(values, axis=0), count + len(values)
        known = np.isfinite(last) & (sums != 0)
        if not np.any(abs(last[known]) > (0.1 if clock is None else 0)):
            return False
        totals = [sums] if clock is None else [sums, sums / count]  # a sample can equal the mean
        return any(np.allclose(last[known], x[known], rtol=1e-5, atol=0.006) for x in totals)

    def _note_steps_back(self, rows: list[Row], times: np.ndarray) -> None:
        if self._clock and not self._counter and "not advance" not in str(self._choices.notes):
            for step in np.flatnonzero(self._clock.runs_back(times))[:1]:
                self._choices.note(
                    f"time does not advance at line {rows[step + 1].line}. The rows were kept in "
                    "their order."
                )

    def _batches(self) -> Iterator[list[Row]]:
        rows = filter(self._is_sample, self._rows()) if self._layout.marker_rows else self._rows()
        return batches(rows, _BATCH_CELLS)

    def _arrays(self, positions: list[int]) -> Iterator[np.ndarray]:
        """With NaN for text. The first batch is at hand, and is often all that is wanted."""
        later = self._batches()
        yield self._parse(self._head, positions, strict=False)
        next(later)
        for batch in later:
            yield self._parse(batch, positions, strict=False)

    def _is_sample(self, row: Row) -> bool:
        return not self._layout.marker_rows or any(cells([row], c)[0] for c in self._electrodes)

    def _column(self, rows: list[Row], position: int | None) -> np.ndarray:
        if position is None:
            return np.full(len(rows), np.nan)
        values = self._numbers.times(cells(rows, position))
        return np.where(np.isfinite(values), values, np.nan)

    def _parse(self, rows: list[Row], positions: list[int], strict: bool = True) -> np.ndarray:
        values = np.empty((len(rows), len(positions)))
        for n, position in enumerate(positions):
            try:
                values[:, n] = self._numbers.column(cells(rows, position))
            except NotANumber as error:
                if not (strict and position in self._electrodes):
                    values[:, n] = self._column(rows, position)
                    continue
                row = rows[error.position]
                raise RecordingError(
                    f'line {row.line} of {self._choices.path} has "{row.cells[position][:30]}" '
                    f"under {self._layout.names[position][:40]}, which is not a number. Correct or "
                    "empty the cell, or leave the column out with --channels."
                ) from None
        return values

    def _first_time(self) -> tuple[int, str, float]:
        """The first row that has a time, its cell, and its number."""
        position = self._layout.time
        times = self._column(self._head, position)
        row = int(np.isfinite(times).argmax())
        cell = "" if position is None else cells([self._head[row]], position)[0]
        return row, cell, float(times[row])

    def _origin(self) -> Origin:
        row, cell, time = self._first_time()
        origin, before_s = self._origin_at(cell, time), row / self._rate
        return Origin(
            origin.start and origin.start - timedelta(seconds=before_s),
            None if origin.first_time is None else origin.first_time - before_s,
        )

    def _origin_at(self, cell: str, time: float) -> Origin:
        layout = self._layout
        if is_clock(cell):
            origin = Origin(clock_start(cell, layout.date_hint))
            if not origin.dated_start:
                self._choices.note(f'"{cell[:40]}" gives no clear date, so only the time is kept.')
            elif not find_date(cell):
                day = origin.dated_start.date()
                self._choices.note(f"its rows have no date. Took {day}, from its name or comments.")
            return origin
        if unit := unix_unit(time):
            return Origin(unix_start(time * unit), time * unit)
        if not (self._clock and abs(time) < 1e15):
            return Origin(layout.start)
        unit = layout.seconds_per_unit or self._clock.unit(self._rate)
        return Origin(layout.start, time * unit)

    def _measured_rate(self) -> float | None:
        if self._clock is None:
            return None
        (_, cell, start), period = self._first_time(), self._clock.period
        unit = 1.0 if is_clock(cell) else self._layout.seconds_per_unit or unix_unit(start)
        if unit is None and self._clock.steady and period == 1:
            return None  # a count of rows, or of seconds, or of milliseconds
        is_binary = (
            abs(np.log2(1000 / period) - np.clip(round(np.log2(1000 / period)), 10, 14)) < 1e-3
        )
        if unit is None and (1.2 < period <= 1000 / MIN_RATE or is_binary):
            self._choices.note("its times were read as milliseconds.")
            unit = 1e-3
        rate = self._clock.rate(unit or 1)
        if (
            rate
            and start > 1000
            and rate <= MAX_COMPUTER_RATE + 1
            and abs(rate - round(rate)) < rate / 1000
        ):
            return round(rate)  # a computer's clock timed the board's
        return rate

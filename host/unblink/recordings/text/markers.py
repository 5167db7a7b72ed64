"""The marker and label columns of a table, as events."""

import unicodedata
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from ...blocks import Event
from ...wording import listed
from ..cells import NO_MARKER, cell_markers, cell_text
from ..choices import Choices
from .head import cells
from .layout import Layout
from .numbers import Numbers
from .rows import Row

_MOST_TEXTS = 0.2  # of the rows: a column with more different runs of text holds no markers


@dataclass
class _Mark:
    row: int
    label: str
    duration: float
    rows: int = 1
    time: float | None = None  # by the table's clock, if that is stated apart from the row


class MarkerColumns:
    def __init__(self, layout: Layout, positions: list[int], numbers: Numbers) -> None:
        self._layout, self._numbers = layout, numbers
        self._marks: dict[int, list[_Mark]] = {position: [] for position in positions}
        self._last_cells = dict.fromkeys(positions, "")

    def feed(self, rows: list[Row], numbers: Sequence[int]) -> None:
        """`numbers` has, for each row, the number of its sample or of the next one."""
        for position, marks in self._marks.items():
            for number, row, cell in zip(numbers, rows, cells(rows, position), strict=False):
                if cell == NO_MARKER or not cell.strip():
                    continue
                cell = unicodedata.normalize("NFC", cell).replace("\u00a0", " ").strip()
                if self._layout.event_times:
                    marks += self._timed_marks(number, row, cell, self._layout.event_times)
                elif (
                    cell == self._last_cells[position] and marks[-1].row + marks[-1].rows == number
                ):
                    marks[-1].rows += 1  # a label that lasts
                elif found := cell_markers(cell_text(cell)):
                    marks += [_Mark(number, label, duration) for label, duration in found]
                    self._last_cells[position] = "" if cell.startswith("[[") else cell

    def events(
        self, choices: Choices, samples: int, rate: float, gaps: dict[int, int], first_time: float
    ) -> list[Event]:
        gap_rows, lost = list(gaps), [0, *accumulate(gaps.values())]

        def time(row: int) -> float:
            return (row + lost[bisect_right(gap_rows, row)]) / rate

        self._drop_what_marks_nothing(choices, samples)
        columns, events = self._layout.columns, []
        coded = [c for c in self._marks if columns[c].type == "stim"]
        alone = coded or [c for c, x in self._marks.items() if x and columns[c].type != "pin"]
        for position, marks in self._marks.items():
            prefix = "" if alone == [position] else f"{columns[position].name} "
            for mark in marks:
                onset = time(mark.row) if mark.time is None else mark.time - first_time
                lasts = time(mark.row + mark.rows - 1) + 1 / rate - onset
                duration = mark.duration if mark.rows == 1 else round(lasts, 9)
                events.append(Event(onset, duration, prefix + mark.label))
        return sorted(events, key=lambda event: event.onset)

    def _drop_what_marks_nothing(self, choices: Choices, samples: int) -> None:
        left, taken = [], []
        for position, marks in list(self._marks.items()):
            column = self._layout.columns[position]
            is_status = column.name.casefold() == "status"
            constant = len(marks) == 1 and marks[0].rows >= samples
            crowded = len(marks) > max(_MOST_TEXTS * samples, 20)
            if (constant or crowded) and (column.type in ("text", "pin") or is_status):
                left.append(column.name)
                del self._marks[position]
            elif marks and column.type == "text":
                taken.append(column.name)
        if left:
            choices.note(f"left out, as marking no moment: {listed(left, 8)}.")
        if taken:
            choices.note(f"took {listed(taken, 8)} as markers. --kinds overrides this.")

    def _timed_marks(self, number: int, row: Row, cell: str, times: tuple[int, int]) -> list[_Mark]:
        """OpenViBE joins the events of a row with colons, and so their onsets and durations."""
        labels = [label.removesuffix(".0") for label in cell.split(":")]
        onsets, durations = (
            [*self._numbers.times(cells([row], c)[0].split(":")).tolist(), *[-1] * len(labels)]
            for c in times
        )
        return [
            _Mark(
                number,
                label,
                length if 0 < length < 1e9 else 0.0,
                time=at if 0 <= at < 1e10 else None,
            )
            for label, at, length in zip(labels, onsets, durations, strict=False)
        ]

"""Which rows of a table are samples, and in what order."""

import math
import re
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice

from ...errors import RecordingError
from ..choices import Choices
from ..timing import Counter
from .dates import is_clock
from .layout import Layout
from .numbers import Numbers
from .rows import Row

_SUMMARY = re.compile(
    r"(?i)\W*((grand|sub)\W?)?(totals?|totale|totaal|sum|summe|suma|soma|somme|gesamt\w*|mean"
    r"|average|avg|mittelwert|moyenne|promedio|median|min|max|minimum|maximum|std|stdev|sd|count"
    r"|итого|合计|合計)\b[^\d]{0,20}"
)


class SampleRows:
    """Call it for the rows from `first_line` on, less totals, repeated headers and a cut last row.

    Attributes:
        needed: cells in a row that is not cut short.
        counter: if set, rows that came out of order are put back in theirs.
        totals: the line of a row of totals that has no label.
    """

    def __init__(
        self,
        rows: Callable[[], Iterator[Row]],
        first_line: int,
        layout: Layout,
        choices: Choices,
    ) -> None:
        self._all_rows, self._first_line = rows, first_line
        self._layout, self._choices = layout, choices
        self.needed = 1
        self.counter: Counter | None = None
        self.totals: int | None = None

    def __call__(self) -> Iterator[Row]:
        rows = self._whole_rows()
        return self._in_order(rows, self.counter) if self.counter else rows

    def _whole_rows(self) -> Iterator[Row]:
        layout, note = self._layout, self._choices.note
        width, untimed = len(layout.columns), layout.time is None and layout.counter is None
        short, line, header = None, self._first_line - 1, None
        for row in self._all_rows():
            if row.line < self._first_line:
                header = row.cells if len(row.cells) > width / 2 else header
                continue
            if untimed and row.line > line + 1:
                note(f"blank rows, first at line {line + 1}, were not counted as samples.")
                untimed = False
            line = row.line
            if row.cells == header:
                note("its header is repeated among the samples, and was skipped there.")
                continue
            if line == self.totals or (not row.cells[0][:1].isdigit() and self._is_summary(row)):
                note(f"line {line} sums up the table, and is not a sample.")
                continue
            if self._is_remark(row):
                note(f'line {line} holds only "{row.cells[0][:60]}", and is not a sample.')
                continue
            if short:
                yield short
            short = row if len(row.cells) < self.needed else None
            if len(row.cells) > width and not layout.ragged and any(row.cells[width:]):
                raise RecordingError(
                    f"line {line} of {self._choices.path} has {len(row.cells)} cells, but the "
                    f"table has {width} columns. Correct the line, or check the decimal mark."
                )
            if not short:
                yield row
        if short:
            note(f"its last row, line {short.line}, is cut short and was dropped.")

    def _is_summary(self, row: Row) -> bool:
        position, label = next((c, cell) for c, cell in enumerate(row.cells) if cell.strip())
        columns = self._layout.columns
        is_marker = position < len(columns) and columns[position].type in ("stim", "label")
        return not is_marker and bool(_SUMMARY.fullmatch(label))

    def _is_remark(self, row: Row) -> bool:
        """Words where a time or a count belongs, and nothing else."""
        first = row.cells[0]
        has_words = first[:1].isalpha() and not is_clock(first) and Numbers().one(first) is None
        is_alone = has_words and not "".join(row.cells[1:]).strip()
        return is_alone and 0 in (self._layout.time, self._layout.counter)

    def _in_order(self, rows: Iterator[Row], counter: Counter) -> Iterator[Row]:
        """Where the counter skips a little, look ahead for the packet that is due."""
        counted = ((self._count(row), row) for row in rows)
        ahead = deque(islice(counted, counter.reach + 1))
        modulus, due = counter.modulus or math.inf, math.nan
        while ahead:
            at = 0
            if 0 < (ahead[0][0] - due) % modulus <= counter.reach * counter.step:
                at = next((n for n, (count, _) in enumerate(ahead) if count == due), 0)
            count, row = ahead[at]
            del ahead[at]
            if at:
                self._choices.note("some packets came out of order, and were put back in theirs.")
            due = (count + counter.step) % modulus
            ahead.extend(islice(counted, 1))
            yield row

    def _count(self, row: Row) -> float:
        try:
            return float(row.cells[self._layout.counter or 0])
        except (ValueError, IndexError):
            return math.nan

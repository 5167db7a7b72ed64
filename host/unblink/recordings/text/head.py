"""The top of a table: titles, the header, a row of units, and the first rows of samples."""

import math
import re
from collections.abc import Iterator
from copy import copy
from itertools import islice
from statistics import mode

import numpy as np

from ...errors import RecordingError
from ..cells import cell_text
from ..source import no_samples
from ..units import microvolts_per
from .dates import is_clock
from .numbers import Numbers
from .rows import Row, TextFile

_HEAD_CELLS = 200_000
_MAX_COLUMNS = 1024
_RATE = re.compile(
    r"(?i)\b(?:sampl[a-z]*[ _]?(?:rate|freq[a-z]*)|srate|sfreq)\W{1,6}(?:hz\W{1,6}|eeg_)?"
    r"([1-9]\d{0,5}(?:[.,]\d+)?) ?(k?)"
)


def batches(rows: Iterator[Row], cells: int) -> Iterator[list[Row]]:
    """Lists of rows that hold about `cells` cells, or as much text as that many numbers."""
    batch, size = [], 0
    for row in rows:
        batch.append(row)
        size += len(row.cells) + len(row.cells[-1]) // 8
        if size >= cells:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


class Head:
    """
    Attributes:
        header, units: a cell for each column, empty where the file has none.
        rows: the first rows of samples.
        numeric: for each column, whether it mostly holds numbers.
        rate: as stated in a title or a comment.
    """

    def __init__(self, file: TextFile) -> None:
        self.path = file.choices.path
        self._values: dict[int, np.ndarray] = {}
        rows = next(batches(file.rows(), _HEAD_CELLS), [])
        if not rows:
            raise no_samples(self.path)
        # Well below any titles, and without a last row that may be cut short.
        probe = (rows[min(len(rows) // 2, 200) : -1] or rows[-1:])[:100]
        self.width = mode(len(row.cells) for row in probe)
        if self.width > _MAX_COLUMNS:
            raise RecordingError(
                f"{self.path} has {self.width} columns, but the limit is {_MAX_COLUMNS}. If each "
                "row is a channel, transpose the table."
            )
        self.numbers = Numbers(cell for row in probe for cell in row.cells)
        self.numeric = [self._mostly_numbers(cells(probe, c)) for c in range(self.width)]
        start = next((i for i, row in enumerate(islice(rows, 300)) if self._is_data(row)), None)
        if start is None:
            if len(rows) < 3:
                raise no_samples(self.path)
            raise RecordingError(
                f"found no table of numbers in {self.path}. See docs/files.md for the formats read."
            )
        while start and self._is_spoiled_data(rows[start - 1]):
            start -= 1
        titles = self._split(rows, start, file)
        stated = _RATE.search("\n".join([*file.comments, *(" ".join(r.cells) for r in titles)]))
        self.rate = float(stated[1].replace(",", ".")) * 1000 ** len(stated[2]) if stated else None

    def values(self, column: int) -> np.ndarray:
        """The column's numbers or clock times, with NaN for the rest."""
        if column not in self._values:
            self._values[column] = self.numbers.times(cells(self.rows, column))
        return self._values[column]

    def first_value(self, column: int) -> float:
        """The first that is there, or else NaN."""
        values = self.values(column)
        return float(values[np.isfinite(values).argmax()])

    def without_empty_end(self) -> "Head":
        """Less the columns that separators at the ends of the rows make."""
        narrow = copy(self)
        while narrow.width > 1 and not "".join(cells(self.rows, narrow.width - 1)).strip():
            narrow.width -= 1
        return narrow

    def _split(self, rows: list[Row], start: int, file: TextFile) -> list[Row]:
        """Find the header and the units above `rows[start]`, and return the titles."""
        header: list[str] = []
        self.units = [""] * self.width
        above, header_line = rows[:start], 0
        if len(above) > 1 and self._is_units(above[-1]):
            self.units = [cell.strip("[]() ") for cell in above.pop().cells] + self.units
        named = [i for i, row in enumerate(above) if self._could_be_header(row.cells)]
        unused = above
        if named:
            best = max(reversed(named), key=lambda i: self._texts(above[i].cells))
            header_line, header = above[best]
            # A first row with a bad cell is still data, and its error will name it.
            below = (i for i in named if i > best and re.search(r"\d", "".join(above[i].cells)))
            spoiled = (i for i in below if self._texts(above[i].cells) < self.width)
            start = next(spoiled, start)
            unused, above = above[:start], above[:best]
        elif self._is_numbering(rows[start : start + 2]):
            header, start = rows[start].cells, start + 1
        elif file.comments:  # as numpy.savetxt writes it
            words = file.comments[-1].split(file.separator.strip() or None)
            header = words if len(words) == self.width and not _RATE.search(words[0]) else []
            if header:
                file.free_text |= {
                    n: "" for n, x in file.free_text.items() if x == file.comments[-1]
                }
        for row in unused:
            if row.line != header_line:
                file.free_text[row.line] = file.separator.join(row.cells).strip(
                    file.separator + " "
                )
        self.header = [cell_text(cell.strip()) for cell in header]
        self.header += [""] * (self.width - len(header))
        self.units += [""] * len(self.header)
        self.numeric += [False] * (len(self.header) - self.width)
        self.rows = rows[start:]
        return above

    def _mostly_numbers(self, column: list[str]) -> bool:
        return sum(self.numbers.one(cell) is None for cell in column) < len(column) / 2

    def _is_data(self, row: Row) -> bool:
        pairs = zip(row.cells, self.numeric, strict=False)
        values = [self.numbers.one(cell) for cell, numeric in pairs if numeric]
        filled = any(value is not None and not math.isnan(value) for value in values)
        spelled = any(cell.strip().lower() == "nan" for cell in row.cells)
        return None not in values and (filled or spelled) and len(row.cells) > self.width / 2

    def _is_spoiled_data(self, row: Row) -> bool:
        """Mostly numbers, and not the rising ones by which a header may name its channels."""
        values = [self.numbers.one(cell) for cell in row.cells]
        found = np.array([x for x in values if x is not None and math.isfinite(x)])
        is_numbering = np.all(np.diff(found) > 0) and np.all(found % 1 == 0)
        return len(row.cells) == self.width and len(found) > self.width / 2 and not is_numbering

    def _texts(self, row: list[str]) -> int:
        return sum(self.numbers.one(cell) is None and not is_clock(cell) for cell in row)

    def _could_be_header(self, row: list[str]) -> bool:
        filled = sum(bool(cell.strip()) for cell in row)
        return filled > self.width / 2 or (filled == 1 and not row[0] and len(row) == self.width)

    def _is_units(self, row: Row) -> bool:
        units = [cell.strip("[]() ") for cell in row.cells]
        return any(microvolts_per(unit) for unit in units if unit[:1].isalpha()) and len(
            set(units)
        ) <= max(2, len(units) // 2 + 1)

    def _is_numbering(self, rows: list[Row]) -> bool:
        """Columns named 0, 1, 2 or 1, 2, 3, above samples that are not whole numbers."""
        first = [cell.strip() for cell in rows[0].cells if cell.strip()]
        counts = any(first == [str(n + i) for i in range(len(first))] for n in (0, 1))
        return counts and len(first) > 1 and bool(re.search(r"\d[.,]\d", " ".join(rows[-1].cells)))


def cells(rows: list[Row], column: int) -> list[str]:
    try:
        return [row.cells[column] for row in rows]
    except IndexError:
        return [row.cells[column] if column < len(row.cells) else "" for row in rows]

"""Cells to numbers, in the spelling of any locale."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from .dates import clock_seconds

_EMPTY = {"", "-", "?", ".", "na", "n/a", "#n/a", "#nv", "null", "none", "missing"}
_EMPTY |= {"#div/0!", "#value!", "#num!", "#ref!", "#wert!", "#zahl!"}  # a spreadsheet's errors
_NEGATIVE = re.compile(r"\( ?([\d.,][^()]*)\)|([\d.,][^-]*)-")
_SPACERS = " '\u2019\u00a0\u202f"


class Numbers:
    """Reads numbers with the decimal mark that most of `examples` use."""

    def __init__(self, examples: Iterable[str] = ()) -> None:
        marks = [_decimal_mark(_signed(cell)) for cell in examples]
        # With nothing but the likes of 35,645 to go by, it is three decimals: not all of a
        # recording's samples lie between 1,000 and 999,999.
        sure = marks.count(",") - marks.count(".")
        self._comma = sure > 0 or (sure == 0 and marks.count(",?") > marks.count(".?"))
        self._as_python = not self._comma
        point, group = (",", ".") if self._comma else (".", ",")
        self._grouped = re.compile(rf"[-+]?[1-9]\d?\d?([{group}{_SPACERS}]\d{{3}})+([{point}]\d*)?")
        self._ungroup = str.maketrans("", "", group + _SPACERS)
        # Integers below 1,000 among the likes of 1,234 and no fractions: either reading fits.
        self.ambiguous = self._comma and not sure and marks.count("") > len(marks) / 2

    def one(self, cell: str) -> float | None:
        """NaN for an empty cell; None for text."""
        cell = _signed(cell)
        if cell.lower() in _EMPTY:
            return math.nan
        if self._grouped.fullmatch(cell):
            cell = cell.translate(self._ungroup)
        try:
            return None if "_" in cell else float(cell.replace(",", ".") if self._comma else cell)
        except ValueError:
            return None

    def column(self, cells: Sequence[str]) -> np.ndarray:
        """Raises NotANumber at the first cell of text."""
        if self._as_python:
            try:
                return np.array(cells, float)
            except ValueError:
                pass
        values = list(map(self.one, cells))
        if None in values:
            raise NotANumber(values.index(None))
        return np.array(values, float)

    def times(self, cells: Sequence[str]) -> np.ndarray:
        """Numbers, or the seconds of clock times; NaN for anything else."""
        try:
            return self.column(cells)
        except NotANumber:
            return np.array([self._time(cell) for cell in cells], float)

    def _time(self, cell: str) -> float | None:
        seconds = clock_seconds(cell)
        return self.one(cell) if seconds is None else seconds


class NotANumber(ValueError):
    def __init__(self, position: int) -> None:
        self.position = position


def _signed(cell: str) -> str:
    """With a plain minus in front, where accountants write (1.5) or 1.5-."""
    if not cell.isascii():  # such as full-width digits
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-")
    cell = cell.strip()
    if cell[-1:] in ")-" and (match := _NEGATIVE.fullmatch(cell)):
        return "-" + (match[1] or match[2]).strip()
    return cell


def _decimal_mark(cell: str) -> str | None:
    """The mark, with "?" if it could also separate thousands; "" for an integer."""
    if len(cell) > 40 or not re.fullmatch(rf"[-+]?[\d.,{_SPACERS}]+([eE][-+]?\d+)?", cell):
        return None
    marks = re.findall("[.,]", cell)
    if not marks:
        return ""
    if len(marks) > 1 and len(set(marks)) == 1:  # a date, or a grouped integer
        return None
    return marks[-1] + "?" * bool(re.fullmatch(r"\D?[1-9]\d?\d?[.,]\d{3}", cell))

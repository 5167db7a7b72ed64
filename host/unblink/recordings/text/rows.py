"""Bytes to rows of cells: encodings, line endings, separators, comments and blank rows."""

import codecs
import csv
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from ...errors import RecordingError
from ..choices import Choices

MAX_LINE = 65_536
_MAX_CELL_LINES = 4
_COMMENT = re.compile(r'\s*"?(%|#(?!N/A|NV\b|[A-Z/0]+[!?]))')  # but not a spreadsheet's #N/A
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins like UTF-16's
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Row(NamedTuple):
    line: int
    cells: list[str]


def text_encoding(start: bytes) -> str | None:
    """The encoding of a file that begins so, or None if it is not text."""
    for bom, encoding in _BOMS:
        if start.startswith(bom):
            return encoding
    start = start.rstrip(b"\0")
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if start[high::2].count(0) > 0.4 * len(start) and 0 not in start[low::2]:
            return encoding
    controls = len(re.findall(rb"[\x00-\x08\x0e-\x19\x1b-\x1f]", start))
    return "utf-8" if controls <= len(start) / 200 else None


class TextFile:
    """`comments` are the lines at the top that begin with % or #, without that sign."""

    def __init__(self, choices: Choices, encoding: str) -> None:
        self.choices = choices
        self._encoding = encoding
        top = [line.strip("\r\n ") for line in islice(self.lines(), 300)]
        self.comments = [line.strip('"').lstrip("%# ") for line in top if _COMMENT.match(line)]
        self.separator = _separator([line for line in top if line and not _COMMENT.match(line)])

    def lines(self) -> Iterator[str]:
        path = self.choices.path
        errors = "surrogateescape" if self._encoding == "utf-8" else "replace"
        with open(path, encoding=self._encoding, errors=errors) as file:
            while line := file.readline(MAX_LINE + 1):
                if "\0" in line or "\x1a" in line:  # padding, from an SD card or from DOS
                    line = line.replace("\0", "").replace("\x1a", "")
                if len(line) > MAX_LINE:
                    raise RecordingError(
                        f"{path} has a line of more than {MAX_LINE:,} characters. A table needs "
                        "a row for each sample and a column for each channel."
                    )
                yield line if line.isascii() else self._repaired(line)

    def rows(self) -> Iterator[Row]:
        """Every row that is neither blank nor a comment."""
        lines = ("" if _COMMENT.match(line) else line for line in self.lines())
        if self.separator == " ":
            lines = (line.strip() for line in lines)
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if reader.line_num - line >= _MAX_CELL_LINES or (cells and cells[-1][-1:] == "\n"):
                    raise csv.Error
                if cells and (cells[0].strip() or "".join(cells).strip()):
                    yield Row(line, cells)
                line = reader.line_num + 1
        except csv.Error:
            raise RecordingError(
                f"line {line} of {self.choices.path} opens a quotation that does not end. "
                "Close it, or remove the quotation mark."
            ) from None

    def _repaired(self, line: str) -> str:
        if _NOT_UTF8.search(line):
            self.choices.note(
                "it is not UTF-8, and was read as Windows-1252. If names look wrong, save it as "
                "UTF-8."
            )
            return line.encode(errors="surrogateescape").decode("cp1252", "replace")
        return line.replace("\ufeff", "")


def _separator(lines: list[str]) -> str:
    """The first separator that most lines have; the comma is last, as it may be a decimal mark."""
    body = [re.sub('"[^"]*"', "_", line) for line in lines[len(lines) // 2 :]]

    def in_most(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line)) for line in body) > len(body) / 2

    for separator in "\t;|":
        if in_most(re.escape(separator)):
            return separator
    if in_most(r"^-?\d+,\d+$") and any(re.fullmatch(r"[^\W\d][^,]*", x) for x in lines[:1]):
        titled = any(re.search(r"[^\W\deE]", line) and "," in line for line in lines)
        return "," if titled else ";"  # one name over one column with decimal commas
    return " " if not in_most(",") and in_most(r"\S +[-+.\d]") else ","

"""Bytes to rows of cells: encodings, line endings, separators, comments and blank rows."""

import codecs
import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ...errors import RecordingError
from ..choices import Choices

MAX_LINE = 65_536
_MAX_CELL_LINES = 4
_MOST_COMMENTS = 1000
_PROBES, _PROBE_BYTES = 8, 2048
_SPACED_COMMA = ", "  # between numbers that have decimal commas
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
            return encoding if _is_text(start[low::2]) else None
    return "utf-8" if _is_text(start) else None


def is_text_throughout(path: Path, encoding: str) -> bool:
    """Many binary formats begin with a header of text. An SD card's file may end in anything."""
    size = path.stat().st_size
    with open(path, "rb") as file:
        if encoding != "utf-8" or re.search(rb"%START AT|(\b[0-9A-F]{6},){7}", file.read(2048)):
            return True
        for probe in range(1, _PROBES + 1):
            file.seek(max(size * probe // _PROBES - _PROBE_BYTES, 0))
            if not _is_text(file.read(_PROBE_BYTES).strip(b"\0")):
                return False
    return True


def _is_text(data: bytes) -> bool:
    controls = len(re.findall(rb"\x00+|[\x01-\x08\x0e-\x19\x1b-\x1f]", data))
    return controls <= len(data) / 200


class TextFile:
    """`comments` are the lines at the top that begin with % or #, without that sign.
    `free_text` has, by line number, every such line that `rows` has passed, and any titles.

    The text is read from `stored`, if the user's file had to be converted first.
    """

    def __init__(self, choices: Choices, encoding: str, stored: Path | None = None) -> None:
        self.choices = choices
        self._encoding, self._stored = encoding, stored or choices.path
        if choices.encoding and encoding == "utf-8" and not stored:
            self._encoding = choices.encoding
        top = [line.strip("\r\n ") for line in islice(self.lines(), 300)]
        self.comments = [_comment(line) for line in top if _COMMENT.match(line)]
        self.free_text: dict[int, str] = {}
        self.separator = _separator([line for line in top if line and not _COMMENT.match(line)])

    def lines(self) -> Iterator[str]:
        path = self.choices.path
        errors = "surrogateescape" if self._encoding == "utf-8" else "replace"
        with open(self._stored, encoding=self._encoding, errors=errors) as file:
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
        lines = self._without_comments()
        if self.separator == " ":
            lines = (line.strip() for line in lines)
        delimiter = self.separator
        if delimiter == _SPACED_COMMA:
            lines, delimiter = (line.replace(_SPACED_COMMA, "\t") for line in lines), "\t"
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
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

    def _without_comments(self) -> Iterator[str]:
        for number, line in enumerate(self.lines(), 1):
            if not _COMMENT.match(line):
                yield line
                continue
            if number in self.free_text or len(self.free_text) < _MOST_COMMENTS:
                self.free_text.setdefault(number, _comment(line.strip("\r\n ")))
            else:
                self.choices.note(f"comments after the first {_MOST_COMMENTS:,} were left out.")
            yield ""

    def _repaired(self, line: str) -> str:
        if _NOT_UTF8.search(line):
            self.choices.note(
                "it is not UTF-8, and was read as Windows-1252. If names look wrong, give "
                "--encoding."
            )
            line = _NOT_UTF8.sub(
                lambda x: bytes([ord(x[0]) & 255]).decode("cp1252", "replace"), line
            )
        return line.replace("\ufeff", "")


def _comment(line: str) -> str:
    return line.strip('"').lstrip("%# ")


def _separator(lines: list[str]) -> str:
    """The first separator that most lines have; the comma is last, as it may be a decimal mark."""
    body = [re.sub('"[^"]*"', "_", line) for line in lines[len(lines) // 2 :]]

    def in_most(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line)) for line in body) > len(body) / 2

    for separator in "\t;|":
        if in_most(re.escape(separator)):
            return separator
    if in_most(r"\d,\d+, +-?\d+,\d") and not in_most(r",\S*,\S"):
        return _SPACED_COMMA
    if in_most(r"^-?\d+,\d+ +-?\d+,\d+( |$)"):
        return " "
    if in_most(r"^-?\d+,\d+$") and any(re.fullmatch(r"[^\W\d][^,]*", x) for x in lines[:1]):
        titled = any(re.search(r"[^\W\deE]", line) and "," in line for line in lines)
        return "," if titled else ";"  # one name over one column with decimal commas
    return " " if not in_most(",") and in_most(r"\S +[-+.\d]") else ","

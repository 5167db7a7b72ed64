"""An .xlsx workbook: one of its sheets is copied to a temporary table of text."""

import csv
import os
import tempfile
import warnings
import weakref
import zipfile
from datetime import datetime, time
from itertools import islice
from pathlib import Path
from typing import Any

from ...errors import RecordingError, require
from ...wording import listed
from ..choices import Choices
from .rows import TextFile

_PROBED_ROWS = 200


def is_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


def open_workbook(choices: Choices) -> TextFile:
    openpyxl = require("openpyxl", "xlsx", f"reading {choices.path}")
    handle, name = tempfile.mkstemp(".tsv", "unblink-")
    weakref.finalize(choices, os.unlink, name)
    with (
        open(handle, "w", encoding="utf-8", newline="") as copy,
        open(choices.path, "rb") as file,  # by name, openpyxl would insist on the suffix
        warnings.catch_warnings(action="ignore"),  # about styles
    ):
        try:
            sheet = _sheet(choices, openpyxl.load_workbook(file, read_only=True, data_only=True))
            rows = sheet.iter_rows(values_only=True)
            csv.writer(copy, "excel-tab").writerows([*map(_text, row), ""] for row in rows)
        except RecordingError:
            raise
        except Exception as error:  # openpyxl fails in many ways
            raise RecordingError(
                f"cannot read the workbook {choices.path}: {str(error)[:200]}. Save it again, or "
                "as CSV."
            ) from error
    return TextFile(choices, "utf-8", Path(name))


def _sheet(choices: Choices, book: Any) -> Any:
    sheets = book.worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state a wrong size
    titles = [sheet.title for sheet in sheets]
    if choices.stream:
        return sheets[choices.position("--stream", choices.stream, titles)]
    sizes = [_rows_of_numbers(sheet) for sheet in sheets]
    best = next(n for n, size in enumerate(sizes) if size >= 0.8 * max(sizes))
    if len(sheets) > 1:
        others = listed(titles[:best] + titles[best + 1 :], 8)
        choices.note(f"read the sheet {titles[best]}, and left out {others}. See --stream.")
    return sheets[best]


def _rows_of_numbers(sheet: Any) -> int:
    rows = islice(sheet.iter_rows(values_only=True), _PROBED_ROWS)
    return sum(any(_text(cell).lstrip("-")[:1].isdigit() for cell in row) for row in rows)


def _text(cell: object) -> str:
    if isinstance(cell, datetime | time):
        return cell.isoformat(timespec="microseconds")
    if isinstance(cell, bool):
        return str(int(cell))
    return "" if cell is None else " ".join(str(cell).split())

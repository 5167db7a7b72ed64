"""Users' text in the cells of a table: written so that it stays text, and read back unchanged."""

import json
import math
import re
from collections.abc import Sequence

from ..wording import printable

NO_MARKER = "0"
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")

Marker = tuple[str, float]  # label and duration


def text_cell(text: str) -> str:
    """One quoted cell. An apostrophe keeps a spreadsheet from running it as a formula."""
    text = printable(text).strip()
    if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text):
        text = "'" + text
    # A spreadsheet may split at any of these, whichever the file uses.
    return '"' + text.replace('"', '""') + '"' if re.search('[,;"]', text) else text


def cell_text(cell: str) -> str:
    """Undo the apostrophe of `text_cell`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def marker_cell(markers: Sequence[Marker]) -> str:
    """A lone marker without a duration is its label; anything more is a JSON list of pairs."""
    label = printable(markers[0][0]).strip()
    if cell_markers(label) == list(markers):
        return text_cell(label)
    return text_cell(json.dumps([[a, round(b, 6)] for a, b in markers], ensure_ascii=False))


def cell_markers(cell: str) -> list[Marker]:
    cell = cell.strip()
    if cell.startswith("[["):
        try:
            pairs = [(str(label), float(duration)) for label, duration in json.loads(cell)]
            if all(0 <= duration < 1e9 for _, duration in pairs):
                return pairs
        except (ValueError, TypeError, OverflowError, RecursionError):
            pass
    if re.fullmatch(r"-?[0-9]+[.,]0+", cell):  # a whole number, saved as a float
        cell = re.split("[.,]", cell)[0]
    try:
        if float(cell) == 0 or math.isnan(float(cell)):
            return []
    except ValueError:
        pass
    return [(cell, 0.0)] if cell else []

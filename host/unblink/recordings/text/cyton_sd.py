"""The Cyton's SD card: a counter and 24-bit counts, in hexadecimal."""

import math
import re
from collections.abc import Iterator
from itertools import islice

from unblink_core.acquisition import microvolts_per_count

from ..source import Source, no_samples
from .layout import exg_layout
from .numbers import Numbers
from .rows import Row, TextFile
from .table import Table

_ROW = re.compile(r"[0-9A-F]{2}(,[0-9A-F]{6}){8}", re.IGNORECASE)
_RATE, _GAIN = 250.0, 24  # the firmware's defaults; the card records neither


class _Hexadecimal(Numbers):
    def __init__(self) -> None:
        super().__init__()
        self._as_python = False

    def one(self, cell: str) -> float | None:
        if not re.fullmatch("[0-9A-Fa-f]{0,6}", cell):
            return None
        if len(cell) not in (2, 6):
            return math.nan
        return (int(cell, 16) ^ 0x800000) - 0x800000


def is_cyton_sd(file: TextFile) -> bool:
    rows = [line for line in islice(file.lines(), 30) if _ROW.match(line)]
    started = any(comment.upper().startswith("START AT") for comment in file.comments)
    return started or any(re.search("[A-Fa-f]", row) for row in rows)


def open_cyton_sd(file: TextFile) -> Source:
    choices = file.choices

    def rows() -> Iterator[Row]:
        stopped = False
        for number, line in enumerate(file.lines(), 1):
            if line.startswith("%Total time"):  # what follows the footer is the card's old content
                return
            stopped = stopped or line.startswith("%STOP AT")
            if "," in line and not line.startswith("%"):
                if stopped:
                    choices.note("it was stopped and started again. The pause is not in the times.")
                yield Row(number, line.strip().split(","))

    head = list(islice(rows(), 1000))
    if not head:
        raise no_samples(choices.path)
    count = 16 if len(head[0].cells) > 16 else 8
    layout = exg_layout(count + 1, range(1, count + 1), choices.rate or _RATE)
    for column in layout.columns[1:]:
        column.unit = f"{microvolts_per_count(_GAIN)!r}uV"
    rate = "" if choices.rate else f" and {_RATE:g} Hz (--rate changes it)"
    choices.note(f"an SD card file does not state its settings. Assumed gain {_GAIN}{rate}.")
    return Table(rows, head, layout, _Hexadecimal(), choices).open()

"""The layouts of tables that particular programs write."""

import re

import numpy as np

from ...errors import RecordingError
from ..choices import Choices
from ..source import no_samples
from .head import Head
from .layout import EPOCH, Layout, plain_layout
from .rows import TextFile
from .timing import Clock

# Columns: channels and rate. The counter is first; the timestamp and the marker are last.
_BRAINFLOW = {24: (8, 250.0), 32: (16, 125.0), 15: (4, 200.0)}


def find_layout(file: TextFile, head: Head) -> Layout:
    comments = "\n".join(file.comments).lower()
    if re.match("openbci|obci", comments):
        return _openbci_gui(head, comments, file.choices)
    if not any(head.header) and _is_brainflow(head, file.separator):
        return _brainflow(head, file.choices)
    layout = plain_layout(head, file.choices)
    names = [name.lower() for name in layout.names]
    if "raw_tp9" in names:  # Mind Monitor: the other columns are band powers and sensors
        layout.channels = [c for c in layout.channels if names[c].startswith("raw_")]
        layout.left_out, layout.marker_rows = [], True
    return layout


def exg_layout(width: int, count: int, rate: float | None) -> Layout:
    """An OpenBCI board's counter, then its channels under the names that the GUI gives them."""
    names = [f"column {number}" for number in range(1, width + 1)]
    names[1 : count + 1] = [f"EXG Channel {number}" for number in range(count)]
    channels = list(range(1, count + 1))
    # The Ganglion's counter wraps at a point that depends on its firmware and mode.
    return Layout(
        names, [None] * width, channels, counter=0, counter_wraps=count > 4, rate=rate, ragged=True
    )


def _openbci_gui(head: Head, comments: str, choices: Choices) -> Layout:
    first = [head.numbers.one(cell) for cell in head.rows[0].cells]
    if "board =" in comments and not any(head.header) and not any(first):
        del head.rows[0]  # version 5.0 writes zeros where the names belong
    if not head.rows:
        raise no_samples(head.path)
    first = [head.numbers.one(cell) for cell in head.rows[0].cells[: head.width]]
    stamps = [c for c, value in enumerate(first) if c and value is not None and value > EPOCH]
    stated = re.search(r"number of channels *= *([1-9]\d{0,3})", comments)
    numbers = sum(value is not None for value in first[1:]) - len(stamps)
    count = int(stated[1]) if stated else 16 if numbers >= 16 else 8 if numbers >= 8 else 4
    if count >= head.width:
        raise RecordingError(
            f"{head.path} should have {count} channels, but its rows have {head.width} cells. "
            "Use the file as the OpenBCI GUI saved it."
        )
    layout = exg_layout(len(head.header), count, head.rate)
    layout.time = stamps[0] if stamps else None
    if any(head.header):
        titles = zip(head.header, layout.names, strict=True)
        layout.names = choices.distinct([title or name for title, name in titles])
        titled = [title.strip().lower() for title in head.header]
        exg = [column for column, title in enumerate(titled) if title.startswith("exg channel")]
        if exg and exg != layout.channels:  # columns were moved or removed in a spreadsheet
            layout.channels = exg
            layout.counter = titled.index("sample index") if "sample index" in titled else None
        # Before version 6, the marker is the unnamed column after the timestamp.
        after = stamps[0] + 1 if stamps else 0
        if after < len(head.header) and re.match("(?i)marker|other", head.header[after]):
            layout.markers = [after]
        layout.markers += [c for c, name in enumerate(head.header)
                           if c != after and name.lower().startswith("marker")]  # fmt: skip
    return layout


def _is_brainflow(head: Head, separator: str) -> bool:
    if head.width < 5:
        return False
    counter = head.values(0)[:-1]
    stamped = head.values(head.width - 2)[0] > EPOCH
    counts = np.all((counter >= 0) & (counter == np.round(counter))) and counter.any()
    return bool(counts and (stamped or (separator == "\t" and head.width in _BRAINFLOW)))


def _brainflow(head: Head, choices: Choices) -> Layout:
    count, rate = _BRAINFLOW.get(head.width, (0, 0.0))
    if not count and not choices.channels:
        raise RecordingError(
            f"{head.path} looks like a BrainFlow file, but its {head.width} columns do not "
            'identify the board. Name the EEG columns, as in --channels "column 2,column 3".'
        )
    layout = exg_layout(head.width, count, None)
    layout.time, layout.markers, layout.seconds_per_unit = head.width - 2, [head.width - 1], 1.0
    if not count:
        return layout
    clock = Clock.fit(head.values(layout.time))
    measured = clock.rate(1.0) if clock else None
    # The WiFi shield and other boards write as many columns, at other rates.
    if abs(measured - rate) < 0.1 * rate if measured else count != 16:
        layout.rate = rate
    elif choices.rate is None:
        hint = f" (its timestamps suggest {measured:.0f} Hz)" if measured else ""
        raise RecordingError(
            f"several BrainFlow boards write {head.width} columns like {head.path}, at different "
            f"rates. Give the rate with --rate{hint}."
        )
    return layout

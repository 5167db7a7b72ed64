"""The layouts of tables that particular programs write."""

import json
import re
from contextlib import suppress

import numpy as np

from ...errors import RecordingError
from ..choices import Choices, distinct
from ..kinds import Kind, channel_type
from ..selection import COUNTS, Column
from ..source import no_samples
from .brainflow import brainflow_layout
from .dates import clock_start, is_clock, unix_unit
from .head import Head
from .layout import Layout, exg_layout, plain_layout, unnamed_columns
from .rows import TextFile

_OUR_FIRST_ROW = re.compile(r"0\.000000(,-?\d+\.\d{4})+(,|$)")
_AXES = [f"Accel Channel {axis}" for axis in range(3)]
_BITALINO_UV = 3.3e6
# From PLUX's data sheets. Earlier EEG sensors have 40,000, which a file does not tell.
_BITALINO_GAINS = {"eeg": 41782, "eog": 2040, "ecg": 1100, "emg": 1009}


def find_layout(file: TextFile, head: Head) -> Layout:
    comments, choices = "\n".join(file.comments).lower(), file.choices
    if re.match("openbci|obci", comments):
        return _openbci_gui(head, comments, choices)
    if comments.startswith("opensignals"):
        return _opensignals(head, file)
    if not any(head.header):
        if choices.path.suffix.lower() == ".easy":
            return _enobio(head, choices)
        if layout := brainflow_layout(head.without_empty_end(), file):
            return layout
        if layout := brainflow_layout(head, file):
            return layout
    layout = plain_layout(head, choices)
    names = [name.lower() for name in layout.names]
    if names[0] == "time" and _OUR_FIRST_ROW.match(",".join(head.rows[0].cells)):
        for c, column in enumerate(layout.columns[1:], 1):
            # What was once filtered as EEG is a signal now, whatever its name says.
            named_so = column.kind in (Kind.TRIGGER, Kind.BOOKKEEPING) and column.name != "marker"
            if named_so and np.any(np.modf(head.values(c))[0] > 0):
                column.type = "bio"
    if "raw_tp9" in names:  # Mind Monitor: the other columns are band powers and sensors
        layout.marker_rows = True
        for column in layout.columns:
            if column.kind is Kind.EEG and not column.name.lower().startswith("raw_"):
                column.type = "record"
    if names[0] == "timestamps" and not any(x.kind is Kind.TRIGGER for x in layout.columns):
        # muse-lsl writes a marker column, without a title, from when its stream is found.
        layout.columns.append(Column(f"column {len(names) + 1}", "text"))
    if {"event id", "event date", "event duration"} <= set(names):
        layout.event_times = names.index("event date"), names.index("event duration")
    return layout


def _openbci_gui(head: Head, comments: str, choices: Choices) -> Layout:
    is_zeros = not np.nan_to_num(head.numbers.times(head.rows[0].cells)).any()
    if "board =" in comments and not any(head.header) and is_zeros:
        del head.rows[0]  # version 5.0 writes zeros where the names belong
    if not head.rows:
        raise no_samples(head.path)
    row = head.rows[0].cells[: head.width]
    first = [head.numbers.one(cell) for cell in row]
    stamps = [c for c, value in enumerate(first) if c and unix_unit(value or 0)]
    stated = re.search(r"number of channels *= *([1-9]\d{0,3})", comments)
    numbers = sum(value is not None for value in first[1:]) - len(stamps)
    count = int(stated[1]) if stated else 16 if numbers >= 16 else 8 if numbers >= 8 else 4
    if count >= head.width:
        raise RecordingError(
            f"{head.path} should have {count} channels, but its rows have {head.width} cells. "
            "Use the file as the OpenBCI GUI saved it."
        )
    layout = exg_layout(len(head.header), range(1, count + 1), head.rate)
    layout.time = next(iter(stamps or [c for c, cell in enumerate(row) if is_clock(cell)]), None)
    layout.date_hint = f"{comments} {choices.path.name}"
    if began := re.search(r"(\d{4}-\d\d-\d\d)_(\d\d)-(\d\d)-(\d\d)", layout.date_hint):
        layout.start = clock_start(f"{began[1]} {began[2]}:{began[3]}:{began[4]}")
    if any(head.header):
        _apply_gui_titles(layout, head.header, stamps)
    elif numbers >= count + 3:
        layout.name(range(count + 1, count + 4), "motion", _AXES, "g")
    return layout


def _apply_gui_titles(layout: Layout, header: list[str], stamps: list[int]) -> None:
    titled = [title.strip().lower() for title in header]
    exg = [c for c, title in enumerate(titled) if title.startswith("exg channel")]
    usual = [c for c, column in enumerate(layout.columns) if column.type == "eeg"]
    if exg and exg != usual:  # columns were moved or removed in a spreadsheet
        layout.counter = titled.index("sample index") if "sample index" in titled else None
    names = distinct([title or name for title, name in zip(header, layout.names, strict=True)])
    for c, name in enumerate(names):
        type = channel_type(name)
        if c in (exg or usual):
            layout.columns[c] = Column(name, type if type in ("eog", "ecg", "emg") else "eeg", "uV")
        elif stamps and c == stamps[0] + 1 and titled[c] == "other":
            layout.columns[c] = Column(name, "stim")  # the marker, before version 6
        else:
            layout.columns[c] = Column(name, type or "record", "g" * (type == "motion"))


def _enobio(head: Head, choices: Choices) -> Layout:
    """Nanovolts, perhaps three axes and an external input, a marker, and Unix milliseconds."""
    info, about = choices.path.with_suffix(".info"), ""
    with suppress(OSError):
        about = info.read_text("utf-8", "replace")
    names = re.findall(r"(?m)^\s*Channel \d+: *(\S.*?)\s*$", about)
    counts = (n for n in (len(names), 8, 20, 32) if n and head.width - n - 2 in (0, 1, 3, 4))
    if (count := next(counts, None)) is None:
        raise RecordingError(
            f"{head.path} has {head.width} columns, which fits no Enobio. Put {info.name} "
            "beside it."
        )
    rate = re.search(r"EEG sampling rate: *([1-9]\d{0,5})", about)
    layout = Layout(unnamed_columns(head.width), time=head.width - 1, seconds_per_unit=1e-3)
    layout.rate = float(rate[1]) if rate else None
    names = distinct(names if len(names) == count else [""] * count)
    layout.columns[:count] = [Column(name, channel_type(name) or "eeg", "nV") for name in names]
    if head.width - count >= 5:
        layout.name(range(count, count + 3), "motion", ("aX", "aY", "aZ"), "mm/s2")
    if head.width - count in (3, 6):
        layout.name([head.width - 3], "aux", ["external input"])
    layout.name([head.width - 2], "stim", ["marker"])
    return layout


def _opensignals(head: Head, file: TextFile) -> Layout:
    """PLUX's header is JSON, with an entry for each device, whose columns lie side by side."""
    try:
        devices = json.loads(next(line for line in file.comments if line.startswith("{")))
        ordered = sorted(devices.values(), key=lambda device: device.get("position", 0))
        first = ordered[0]
        columns = [column for device in ordered for column in _plux_columns(device)]
        layout = Layout(columns, counter=0, rate=float(first["sampling rate"]), ragged=True)
        layout.modulus = 16 if _is_bitalino(first) else 0
        clock = re.sub(r":(\d)\b", r":0\1", str(first.get("time")))  # it writes 9:5:3.2
        layout.start = clock_start(f"{first.get('date')} {clock}")
    except (StopIteration, ValueError, TypeError, LookupError, AttributeError, ArithmeticError):
        columns = []
    if not 0 < len(columns) <= head.width:
        raise RecordingError(
            f"the OpenSignals header of {head.path} is damaged. Export the recording again."
        )
    for column, name in zip(columns, distinct(layout.names), strict=True):
        column.name = name
    if any(column.zero for column in columns) and not file.choices.units:
        file.choices.note("its counts were scaled by the gain of BITalino's sensors. See --units.")
    return layout


def _plux_columns(device: dict) -> list[Column]:
    titles, sensors = list(map(str, device["column"])), list(map(str, device["sensor"]))
    labels = device.get("label") or titles[-len(sensors) :]
    columns = [
        Column(title, "pin" if re.fullmatch(r"D?[IO]\d?", title) else "counter")
        for title in titles[: -len(sensors)]
    ]
    for label, sensor, bits in zip(
        labels, sensors, device["resolution"][-len(sensors) :], strict=True
    ):
        type = channel_type(sensor.removesuffix("BITREV").removesuffix("BIT")) or "bio"
        column = Column(str(label), "eeg" if sensor.upper() == "RAW" else type, COUNTS)
        if device.get("convertedValues"):
            column.unit = "uV" if type == "eeg" else "mV" if type in _BITALINO_GAINS else ""
        else:
            levels = 2 ** min(int(bits), 32)
            column.rails = (0, levels - 1)
            if _is_bitalino(device) and type in _BITALINO_GAINS:
                column.unit = f"{_BITALINO_UV / levels / _BITALINO_GAINS[type]:.9g}uV"
                column.zero = levels / 2
        columns.append(column)
    return columns


def _is_bitalino(device: dict) -> bool:
    return "bitalino" in str(device.get("device")).lower() or "BITREV" in str(device["sensor"])

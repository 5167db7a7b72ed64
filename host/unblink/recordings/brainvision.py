"""BrainVision's three files: what MNE does not read of them, and a writer that streams."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..blocks import Event
from ..wording import printable
from .continuous import ContinuousWriter
from .origin import ChannelMarker
from .plan import Plan
from .sink import Sink

HEADERS = (".vhdr", ".ahdr")
_PARTS = (".eeg", ".dat", ".seg", ".vmrk", ".amrk")
_SIGNATURE = "; Written by unblink, format 1"
_MARKER_TYPES = ("Stimulus", "Response", "Comment", "New Segment", "Bad Interval", "SyncStatus")
_LONGEST_HEADER = 1 << 20


def header_of(path: Path) -> Path | None:
    """The header that names `path` as its data or its markers."""
    if path.suffix.lower() not in _PARTS or not path.is_file():
        return None
    headers = (other for other in sorted(path.parent.iterdir()) if other.suffix.lower() in HEADERS)
    for header in sorted(filter(Path.is_file, headers), key=lambda other: other.stem != path.stem):
        if path in parts(header) or header.stem == path.stem:
            return header
    return None


def parts(header: Path) -> list[Path]:
    """The data and marker files that a header names."""
    names = re.findall(r"(?m)^(?:Data|Marker)File=(.+?)\s*$", _text(header))
    return [header.parent / name for name in names]


def description(header: Path) -> str | None:
    """The JSON that `BrainVisionWriter` left in the header, if it wrote it."""
    text = _text(header)
    found = re.search(r"(?m)^unblink (\{.*\})", text) if _SIGNATURE in text else None
    return found[1] if found else None


def comments(header: Path) -> list[str]:
    """The lines under [Comment], where recorders list their filters and impedances."""
    text = _text(header)
    lines = text.partition("[Comment]")[2].splitlines()
    if _SIGNATURE in text:
        lines = [line.removeprefix("; ") for line in lines if not line.startswith("unblink {")]
    return [line.rstrip() for line in lines if line.strip()]


def with_channels(header: Path, markers: list[Event], names: list[str], rate: float) -> list[Event]:
    """Give MNE's markers the channel numbers that it drops."""
    numbers: dict[tuple[str, int], list[int]] = {}
    entry = r"(?m)^Mk\d+=([^,\n]*),([^,\n]*),(\d{1,12}),\d*,(\d{1,6})\b"
    for text in _marker_files(header):
        for type, label, row, number in re.findall(entry, text):
            key = f"{type}/{label}".replace(r"\1", ","), int(row) - 1
            numbers.setdefault(key, []).append(int(number))
    placed = []
    for event in markers:
        waiting = numbers.get((event.label, round(event.onset * rate)))
        if waiting and 0 < (number := waiting.pop(0)) <= len(names):
            event = ChannelMarker(**vars(event), channels=(names[number - 1],))
        placed.append(event)
    return placed


def own_marker(event: Event) -> Event:
    """Take off the type that `BrainVisionWriter` had to give a label."""
    return replace(event, label=re.sub("^(Comment/|Bad Interval/(?=(?i:bad)))", "", event.label))


def pauses(header: Path, rate: float) -> dict[int, int]:
    """The samples that are missing before each segment, by the segments' clock times."""
    segments = []
    for text in _marker_files(header):
        for row, date in re.findall(r"=New Segment,[^,]*,(\d+),\d*,\d*,(\d{20})", text):
            try:
                segments.append((int(row) - 1, datetime.strptime(date, "%Y%m%d%H%M%S%f")))
            except ValueError:  # anonymised
                continue
    gaps = {
        row: round((time - earlier).total_seconds() * rate) - (row - before)
        for (before, earlier), (row, time) in pairwise(segments)
    }
    return {row: lost for row, lost in gaps.items() if lost > 0}


def _marker_files(header: Path) -> list[str]:
    found = (part for part in parts(header) if part.suffix.lower().endswith("mrk"))
    return [_text(part, -1) for part in found if part.is_file()]


def _text(path: Path, most_bytes: int = _LONGEST_HEADER) -> str:
    with open(path, "rb") as file:
        data = file.read(most_bytes)
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


class BrainVisionWriter(ContinuousWriter):
    """Float32, multiplexed. `sink` takes the data, and `close` puts the headers in `folder`."""

    def __init__(self, sink: Sink, folder: Path, path: Path, plan: Plan) -> None:
        super().__init__(path, plan)
        self._sink, self._folder = sink, folder

    def _take(self, values: np.ndarray) -> None:
        self._sink.append(values.astype("<f4").tobytes())

    def close(self) -> None:
        self._check_not_empty()
        common = [
            "[Common Infos]",
            "Codepage=UTF-8",
            f"DataFile={self._path.with_suffix('.eeg').name}",
        ]
        markers = self._path.with_suffix(".vmrk")
        lines = ["Brain Vision Data Exchange Marker File, Version 1.0", "", *common, ""]
        lines += ["[Marker Infos]", *(f"Mk{n}={x}" for n, x in enumerate(self._entries(), 1))]
        (self._folder / markers.name).write_text("\n".join(lines) + "\n", "utf-8")
        channels = [
            f"{_field(x.name)},,1,{'µV' if x.unit == 'uV' else _field(x.unit) or 'n/a'}"
            for x in self._plan.channels
        ]
        lines = [
            "Brain Vision Data Exchange Header File Version 1.0",
            _SIGNATURE,
            "",
            *common,
            f"MarkerFile={markers.name}",
            "DataFormat=BINARY",
            "DataOrientation=MULTIPLEXED",
            f"NumberOfChannels={len(channels)}",
            f"SamplingInterval={1e6 / self._plan.rate!r}",
            "\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n\n[Channel Infos]",
            *(f"Ch{n}={channel}" for n, channel in enumerate(channels, 1)),
            "\n[Comment]",
            f"unblink {json.dumps(self._plan.description())}",
            # Behind a semicolon, so that no reader takes the input's set-up for this file's.
            *(f"; {printable(line.expandtabs())}" for line in self._plan.origin.comments),
        ]
        (self._folder / self._path.name).write_text("\n".join(lines) + "\n", "utf-8")

    def _entries(self) -> Iterator[str]:
        start, rate = self._plan.origin.dated_start, self._plan.rate
        yield "New Segment,,1,1,0" + (f",{start:%Y%m%d%H%M%S%f}" if start else "")
        for event in self._events_inside():
            type, slash, text = event.label.partition("/")
            if not (slash and type in _MARKER_TYPES):
                is_bad = event.label.lower().startswith("bad")
                type, text = "Bad Interval" if is_bad else "Comment", event.label
            position, size = round(event.onset * rate) + 1, round(event.duration * rate)
            numbers = [self._plan.names.index(name) + 1 for name in self._channels_of(event)]
            if len(numbers) > 1 and type != "Bad Interval":  # copies would count as more trials
                self._note("a marker has one channel or all, so those of several now have all.")
                numbers = []
            for number in numbers or [0]:
                yield f"{type},{_field(text)},{position},{size},{number}"


def _field(text: str) -> str:
    return printable(text).replace(",", r"\1")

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


def own_marker(event: Event) -> Event:
    """Take off the type that `BrainVisionWriter` had to give a label."""
    return replace(event, label=re.sub("^(Comment/|Bad Interval/(?=(?i:bad)))", "", event.label))


def pauses(header: Path, rate: float) -> dict[int, int]:
    """The samples that are missing before each segment, by the segments' clock times."""
    segments = []
    for part in parts(header):
        if part.suffix.lower().endswith("mrk") and part.is_file():
            text = part.read_text("latin-1")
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


def _text(header: Path) -> str:
    with open(header, "rb") as file:
        data = file.read(_LONGEST_HEADER)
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
            yield f"{type},{_field(text)},{position},{size},0"


def _field(text: str) -> str:
    return printable(text).replace(",", r"\1")

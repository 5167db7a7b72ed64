"""The bytes of EDF+ and BDF+ (Kemp and Olivan 2003) that edfio has no streaming interface for."""

import json
import re
import unicodedata
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from ..blocks import Event

EDF_MAGIC, BDF_MAGIC = b"0       ", b"\xffBIOSEMI"
ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
COUNT_FIELD = slice(236, 244)  # the number of data records
SKIP = "BAD_ACQ_SKIP"  # MNE's label for samples that were never acquired
VERSION = 1
DESCRIPTION = re.compile(r"unblink ([0-9]{1,6}) (\{.*\})")

_MONTHS = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"
_NUMBER = rb"[0-9]{1,9}(?:\.[0-9]*)?"
_TAL = re.compile(rb"([+-]%b)(?:\x15(%b))?\x14([^\0]*)" % (_NUMBER, _NUMBER))


def labels_for(names: Sequence[str]) -> list[str]:
    """Distinct labels of at most 16 printable ASCII characters."""
    labels: list[str] = []
    for name in names:
        letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
        stem = re.sub("[^ -~]", "_", "".join(letters)).strip() or "_"
        if len(stem) > 16:
            stem = stem.replace(" Channel ", " ")  # OpenBCI's names differ only at their end
        label, copy = stem[:16].strip(), 1
        while label in labels or label in ANNOTATION_LABELS:
            copy += 1
            label = f"{stem[: 15 - len(str(copy))]}~{copy}"
        labels.append(label)
    return labels


def description(settings: dict[str, Any], names: Sequence[str]) -> Event:
    """The annotation that marks a file as ours, with any names that the header cannot hold."""
    content: dict[str, Any] = {"settings": settings}
    if labels_for(names) != list(names):
        content["names"] = list(names)
    return Event(0.0, 0.0, f"unblink {VERSION} {json.dumps(content, separators=(',', ':'))}")


def record_shape(rate: float, longest_s: float, total: int = 0) -> tuple[int, str]:
    """Samples in a record, and its duration in the header's 8 characters.

    The rate is stored only as their ratio, so an exact ratio comes first; then a record that
    divides `total`, which needs no padding; then the longest.
    """

    def duration(samples: int) -> str:
        return f"{samples / rate:.6f}".rstrip("0").rstrip(".")

    def demerit(samples: int) -> tuple[float, bool, int]:
        return abs(samples / float(duration(samples)) - rate), total % samples > 0, -samples

    longest = int(rate * longest_s)
    best = min(range(max(1, longest // 25), longest + 1), key=demerit)
    return best, duration(best)


def largest_count(width: int) -> int:
    """The digital range is symmetric, so that 0 µV is stored exactly."""
    return (1 << 8 * width - 1) - 1


def header(
    width: int,
    names: Sequence[str],
    ranges: Sequence[tuple[int, int]],
    shape: tuple[int, str],
    annotation_bytes: int,
    start: datetime | None,
) -> bytes:
    """The header of a file with no records yet. `width` is 2 for EDF and 3 for BDF."""
    kind, top, count = "EDF" if width == 2 else "BDF", largest_count(width), len(names) + 1
    day = f"{start:%d}-{_MONTHS[3 * start.month - 3 :][:3]}-{start:%Y}" if start else "X"
    fields: list[tuple[int, Sequence[object]]] = [
        (80, ["X X X X", f"Startdate {day} X X unblink"]),
        (16, [f"{start or datetime(1985, 1, 1):%d.%m.%y%H.%M.%S}"]),
        (8, [256 * (count + 1)]),
        (44, [f"{kind}+C"]),
        (8, [0, shape[1]]),
        (4, [count]),
        (16, [*labels_for(names), f"{kind} Annotations"]),
        (80, [""] * count),
        (8, ["uV"] * len(names) + [""]),
        (8, [low for low, _ in ranges] + [-1]),
        (8, [high for _, high in ranges] + [1]),
        (8, [-top] * len(names) + [-top - 1]),
        (8, [top] * count),
        (80, [""] * count),
        (8, [shape[0]] * len(names) + [annotation_bytes // width]),
        (32, [""] * count),
    ]
    text = "".join(str(value).ljust(size) for size, values in fields for value in values)
    return (EDF_MAGIC if width == 2 else BDF_MAGIC) + text.encode("ascii")


def packed(counts: np.ndarray, width: int) -> bytes:
    """One record's (samples, channels) of counts, a channel at a time, little-endian."""
    return np.ascontiguousarray(counts.T, "<i4").view(np.uint8).reshape(-1, 4)[:, :width].tobytes()


def _seconds(value: float, sign: str = "") -> str:
    return f"{value:{sign}.6f}".rstrip("0").rstrip(".")


def encode_annotation(event: Event) -> bytes:
    """A time-stamped annotation list. With an empty label, it states when a record starts."""
    duration = f"\x15{_seconds(event.duration)}" if event.duration > 0 else ""
    label = re.sub(r"[\x00-\x1f]", " ", event.label)
    return f"{_seconds(event.onset, '+')}{duration}\x14{label}\x14\0".encode(errors="replace")


def decode_annotations(data: bytes) -> Iterator[Event]:
    for onset, duration, texts in _TAL.findall(data):
        for text in texts.removesuffix(b"\x14").split(b"\x14"):
            try:
                label = text.decode()
            except UnicodeDecodeError:  # against the standard, but common
                label = text.decode("latin-1")
            yield Event(float(onset), float(duration or 0), label)

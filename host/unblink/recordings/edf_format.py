"""The bytes of EDF+ and BDF+ (Kemp and Olivan 2003) that edfio has no streaming interface for."""

import json
import re
import unicodedata
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from ..blocks import Event
from .origin import NO_DATE, Origin

EDF_MAGIC, BDF_MAGIC = b"0       ", b"\xffBIOSEMI"
ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
COUNT_FIELD = slice(236, 244)  # the number of data records
VERSION = 1
DESCRIPTION = re.compile(r"unblink ([0-9]{1,6}) (\{.*\})")

_MONTHS = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"
_NUMBER = rb"[0-9]{1,9}(?:\.[0-9]*)?"
_TAL = re.compile(rb"([+-]%b)(?:\x15(%b))?\x14([^\0]*)" % (_NUMBER, _NUMBER))


class SignalFields(NamedTuple):
    label: str
    unit: str
    physical: tuple[float, float]
    digital: tuple[int, int]
    per_record: int
    transducer: str = ""
    prefiltering: str = ""


def labels_for(names: Sequence[str]) -> list[str]:
    """Distinct labels of at most 16 printable ASCII characters. CH3 stands for a name with none."""
    usable = (name.isascii() or re.search("[A-Za-z]", _ascii(name)) for name in names)
    pairs = enumerate(zip(names, usable, strict=True), 1)
    return _shortened([name if kept else f"CH{number}" for number, (name, kept) in pairs])


def are_labels_of(labels: list[str], names: Sequence[str]) -> bool:
    """Whether no other program has renamed the signals. Older files have __ for CH3."""
    return labels in (labels_for(names), _shortened(names))


def _shortened(names: Sequence[str]) -> list[str]:
    labels: list[str] = []
    for name in names:
        stem = _ascii(name).strip() or "_"
        if len(stem) > 16:
            stem = stem.replace(" Channel ", " ")  # OpenBCI's names differ only at their end
        label, copy = stem[:16].strip(), 1
        while label in labels or label in ANNOTATION_LABELS:
            copy += 1
            label = f"{stem[: 15 - len(str(copy))]}~{copy}"
        labels.append(label)
    return labels


def _ascii(text: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub("[^ -~]", "_", "".join(letters))


def description(content: dict[str, Any], names: Sequence[str]) -> Event:
    """The annotation that marks a file as ours, with any names that the header cannot hold."""
    if labels_for(names) != list(names):
        content = content | {"names": list(names)}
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


def annotation_signal(width: int, size: int) -> SignalFields:
    top = largest_count(width)
    return SignalFields(ANNOTATION_LABELS[width - 2], "", (-1, 1), (-top - 1, top), size // width)


def header(
    width: int,
    signals: Sequence[SignalFields],
    record_s: str,
    origin: Origin | None = None,
    records: int = 0,
) -> bytes:
    """`width` is 2 for EDF and 3 for BDF. Without `origin`, the header is of the plain format."""
    count, kind = len(signals), "EDF" if width == 2 else "BDF"
    start = (origin and origin.start) or datetime.combine(NO_DATE, datetime.min.time())
    fields: list[tuple[int, Sequence[object]]] = [
        (80, _identification(origin or Origin())),
        (16, [f"{start:%d.%m.%y%H.%M.%S}"]),
        (8, [256 * (count + 1)]),
        (44, [f"{kind}+C" if origin else ""]),
        (8, [records, record_s]),
        (4, [count]),
        (16, [signal.label for signal in signals]),
        (80, [signal.transducer for signal in signals]),
        (8, [signal.unit.replace("µ", "u").replace("°", "deg") for signal in signals]),
        (8, [field_number(signal.physical[end]) for end in (0, 1) for signal in signals]),
        (8, [signal.digital[end] for end in (0, 1) for signal in signals]),
        (80, [signal.prefiltering for signal in signals]),
        (8, [signal.per_record for signal in signals]),
        (32, [""] * count),
    ]
    text = "".join(_ascii(str(x))[:size].ljust(size) for size, values in fields for x in values)
    return (EDF_MAGIC if width == 2 else BDF_MAGIC) + text.encode("ascii")


def _identification(origin: Origin) -> list[str]:
    """The patient and recording fields. Free text goes after the subfields that EDF+ demands."""
    patient, session, start = origin.patient, origin.session, origin.dated_start
    if not re.match(r"\S+ [FMX] (X|\d\d-[A-Z]{3}-\d{4}) \S", patient):
        patient = f"X X X X {patient}"
    subfields = re.match(r"Startdate \S+ (\S+ \S+ \S.*)", session)
    session = subfields[1] if subfields else f"X X unblink {session}"
    day = f"{start:%d}-{_MONTHS[3 * start.month - 3 :][:3]}-{start.year:04}" if start else "X"
    return [patient, f"Startdate {day} {session}"]


def field_number(value: float) -> str:
    """As near as 8 characters come, and without an exponent where they can."""
    plain = (np.format_float_positional(value, digits, trim="-") for digits in range(7, -1, -1))
    texts = [text for text in plain if len(text) <= 8][:1]
    texts += [f"{value:.{digits}e}" for digits in (2, 1)]
    return min((text for text in texts if len(text) <= 8), key=lambda x: abs(float(x) - value))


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

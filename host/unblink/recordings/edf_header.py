"""The header of an EDF or BDF file, read as forgivingly as real files need, and repaired."""

import math
import re
from dataclasses import dataclass
from datetime import datetime

from ..errors import RecordingError
from . import edf_format as edf
from .choices import Choices
from .origin import NO_DATE
from .source import no_samples

_MAX_RECORD_BYTES = 1 << 26
_FIELD_SIZES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_MICRO = {b"\x83\xcaV": "cp932", b"\xa6\xccV": "gbk"}  # µV gives the code page away


@dataclass(frozen=True)
class Signal:
    label: str
    transducer: str
    prefiltering: str
    unit: str
    physical: tuple[float, float]
    digital: tuple[int, int]
    per_record: int

    @property
    def is_scaled(self) -> bool:
        return self.digital[0] != self.digital[1] and self.physical[0] != self.physical[1]

    @property
    def step(self) -> float:
        """The physical size of a count."""
        if not self.is_scaled:
            return 1.0
        return (self.physical[1] - self.physical[0]) / (self.digital[1] - self.digital[0])

    @property
    def offset(self) -> float:
        return self.physical[0] - self.digital[0] * self.step if self.is_scaled else 0.0


def is_edf(start: bytes) -> bool:
    """By its first bytes or, where those are odd, by the shape of the fields after them."""
    if start.startswith(edf.BDF_MAGIC):
        return True
    if len(start) < 256 or b"\n" in start[168:256]:
        return False
    shape = rb"([ \d]\d\D[ \d]\d\D[ \dy][\dy]){2}[ \d\0]{8}.{44}[-\d \0]{8}[\d., \0]{8}[ \d\0]{4}"
    return start.startswith(edf.EDF_MAGIC) or bool(re.fullmatch(shape, start[168:256], re.DOTALL))


class Header:
    """
    Attributes:
        signals: those that hold samples.
        texts: where the annotation signals lie in a record.
        width: bytes in a sample.
        size: where the records begin.
    """

    def __init__(self, choices: Choices) -> None:
        self._choices = choices
        try:
            self._read()
        except (ValueError, ArithmeticError):
            raise self.damaged() from None

    def damaged(self) -> RecordingError:
        path = self._choices.path
        return RecordingError(f"the header of {path} is damaged. Export the recording again.")

    def plain(self, records: int) -> bytes:
        """A faultless header for some of the records, under which the values are the counts."""
        top = edf.largest_count(self.width)
        signals = [
            edf.SignalFields(f"S{n}", "", (-top - 1, top), (-top - 1, top), signal.per_record)
            for n, signal in enumerate(self._all)
        ]
        return edf.header(self.width, signals, "1", records=records)

    def _read(self) -> None:
        path = self._choices.path
        with open(path, "rb") as file:
            fixed = file.read(256)
            count = int(_number(fixed[252:256]))
            rest = file.read(256 * max(count, 0))
        if count <= 0 or len(rest) != 256 * count:
            raise self.damaged()
        self._encoding = next((name for mark, name in _MICRO.items() if mark in rest), "utf-8")
        self.patient, self.session = self._text(fixed[8:88]), self._text(fixed[88:168])
        self.start = _start(self._text(fixed[168:184]), self.session)
        self.discontinuous = fixed[192:197].endswith(b"+D")
        self.record_s = _number(fixed[244:252])
        self._all = [signal for signal in self._signals(rest, count) if signal.per_record]
        self.positions = [
            n for n, x in enumerate(self._all) if x.label not in edf.ANNOTATION_LABELS
        ]
        self.signals = [self._all[n] for n in self.positions]
        if not self.signals:
            raise no_samples(path)
        if not self.record_s:
            self.record_s = 1.0
            self._choices.note("its records have no duration, so 1 s was assumed. See --rate.")
        if not 1e-6 < self.record_s < 1e8 or min(x.per_record for x in self._all) < 0:
            raise self.damaged()
        self._find_records(fixed, 256 * (count + 1), path.stat().st_size)

    def _signals(self, data: bytes, count: int) -> list[Signal]:
        fields, at = [], 0
        for size in _FIELD_SIZES:
            fields.append([data[at + size * n :][:size] for n in range(count)])
            at += size * count
        return [
            Signal(
                self._text(label),
                self._text(transducer),
                self._text(filters),
                re.sub(r"^([^ -~]+|\?+)V$", "uV", self._text(unit)),  # µ, in whatever code page
                (_number(low), _number(high)),
                (int(_number(least)), int(_number(most))),
                int(_number(samples)),
            )
            for label, transducer, unit, low, high, least, most, filters, samples, _ in zip(
                *fields, strict=True
            )
        ]

    def _find_records(self, fixed: bytes, size: int, file_size: int) -> None:
        stated, stated_size = (
            int(field) if re.fullmatch(rb" *-?\d+ *", field) else -1
            for field in (fixed[edf.COUNT_FIELD].replace(b"\0", b" "), fixed[184:192])
        )
        samples = sum(signal.per_record for signal in self._all)
        fits = [width for width in (2, 3) if stated * samples * width == file_size - size]
        claims_24 = b"BIOSEMI" in fixed[:8].upper() or fixed[192:195] in (b"24B", b"BDF")
        if fixed.startswith((edf.EDF_MAGIC, edf.BDF_MAGIC)) and not fits:
            self.width = 3 if fixed.startswith(edf.BDF_MAGIC) else 2
        else:
            self.width = fits[0] if fits else 3 if claims_24 else 2
        self.record_bytes = samples * self.width
        if self.record_bytes > _MAX_RECORD_BYTES:
            raise self.damaged()
        padded = stated_size > size and file_size - stated_size == stated * self.record_bytes
        self.size = stated_size if padded else size
        self.records, surplus = divmod(file_size - self.size, self.record_bytes)
        if self.records <= 0:
            raise no_samples(self._choices.path)
        if stated not in (-1, self.records) or surplus:
            self._choices.note(
                f"it was not closed properly, or is cut short. Read the {self.records} whole "
                f"records in it; its header counts {stated}."
            )
        self.texts, at = [], 0
        for signal in self._all:
            if signal.label in edf.ANNOTATION_LABELS:
                self.texts.append(slice(at, at + signal.per_record * self.width))
            at += signal.per_record * self.width

    def _text(self, field: bytes) -> str:
        field = field.split(b"\0")[0].strip()
        try:
            return field.decode(self._encoding)
        except UnicodeDecodeError:
            return field.decode("latin-1")


def _number(field: bytes) -> float:
    number = float(field.split(b"\0")[0].replace(b",", b".").replace(b" ", b"") or b"0")
    if not math.isfinite(number):
        raise ValueError(field)
    return number


def _start(field: str, session: str) -> datetime | None:
    """None for what anonymisers and writers without a clock put there, and for nonsense."""
    parts = re.findall(r"\d\d?|yy", field)
    full_year = re.match(r"Startdate \d\d-[A-Za-z]{3}-(\d{4})", session)
    try:
        day, month, year, *clock = (0 if part == "yy" else int(part) for part in parts)
        year = int(full_year[1]) if full_year else year + (1900 if year >= 85 else 2000)
        start = datetime(year, month, day, clock[0], clock[1], clock[2])
    except (ValueError, IndexError):
        return None
    return None if start == datetime.combine(NO_DATE, datetime.min.time()) else start

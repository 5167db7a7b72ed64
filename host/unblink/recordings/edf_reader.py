"""EDF(+) and BDF(+) input. edfio decodes the file a few records at a time."""

import json
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import edfio
import numpy as np

from ..blocks import Event
from ..errors import RecordingError
from ..wording import listed
from . import edf_format as edf
from .choices import Choices, is_auxiliary, microvolts_per
from .source import Chunk, Source, no_samples, split_at_gaps

_BATCH_BYTES = 1 << 19
_MAX_RECORD_BYTES = 1 << 26
_DAMAGE = (ValueError, IndexError, ArithmeticError)


class EdfReader:
    def __init__(self, choices: Choices) -> None:
        self._choices, self._path = choices, choices.path
        try:
            self._read_header()
            self._signals = self._decode(next(self._batches())).signals
        except _DAMAGE:
            raise self._damaged() from None

    def open(self) -> Source:
        jumps, annotations = self._annotations()
        names, ours = self._names(annotations)
        self._picks = self._pick(names)
        first = self._signals[self._picks[0]]
        self._per_record = first.samples_per_data_record
        stated = float(f"{self._per_record / self._record_s:.9g}")
        rate = self._choices.settle_rate(stated)
        self._gaps = {at * self._per_record: round(jump * stated) for at, jump in jumps.items()}
        units = [microvolts_per(self._signals[i].physical_dimension) for i in self._picks]
        self._scales = self._choices.scales(units, next(self._arrays()))
        skips = [event for event in annotations if ours and event.label == edf.SKIP]
        spans = [(round(e.onset * stated), round((e.onset + e.duration) * stated)) for e in skips]
        self._skips = np.array(spans, np.int64).reshape(-1, 2)
        markers = [event for event in annotations if not (ours and event.label == edf.SKIP)]
        markers += self._triggers(names)
        stretch = stated / rate
        markers = [
            replace(e, onset=e.onset * stretch, duration=e.duration * stretch) for e in markers
        ]
        markers.sort(key=lambda event: event.onset)
        stored = self._records * self._per_record
        samples = stored - int(np.diff(self._skips.clip(0, stored)).sum())
        if samples <= 0:
            raise no_samples(self._path)
        picked, notes = [names[i] for i in self._picks], self._choices.notes
        return Source(self._path, rate, picked, samples, self._chunks, markers, (), notes)

    def _damaged(self) -> RecordingError:
        return RecordingError(f"the header of {self._path} is damaged. Export the recording again.")

    def _read_header(self) -> None:
        """Only where the records and their annotations lie; edfio reads the rest."""
        with open(self._path, "rb") as file:
            fixed = file.read(256)
            count = int(fixed[252:256])
            self._header = fixed + file.read(256 * max(count, 0))
        self._width = 3 if fixed.startswith(edf.BDF_MAGIC) else 2
        self._record_s = float(fixed[244:252])
        labels = [self._header[256 + 16 * i :][:16].decode("latin-1").strip() for i in range(count)]
        at = 256 + 216 * count
        sizes = [self._width * int(self._header[at + 8 * i :][:8]) for i in range(count)]
        self._record_bytes = sum(sizes)
        if min(sizes) <= 0 or self._record_bytes > _MAX_RECORD_BYTES:
            raise self._damaged()
        spans = zip(labels, np.cumsum(sizes).tolist(), sizes, strict=True)
        self._texts = [slice(end - n, end) for x, end, n in spans if x in edf.ANNOTATION_LABELS]
        data = self._path.stat().st_size - len(self._header)
        self._records, stated = data // self._record_bytes, int(fixed[edf.COUNT_FIELD])
        if self._records <= 0 or len(self._texts) == count:
            raise no_samples(self._path)
        if not 1e-6 < self._record_s < 1e8 or len(self._header) != 256 * (count + 1):
            raise self._damaged()
        if stated not in (-1, self._records) or data % self._record_bytes:
            self._choices.note(
                f"it was not closed properly, or is cut short. Read the {self._records} whole "
                f"records in it; its header counts {stated}."
            )

    def _batches(self) -> Iterator[bytes]:
        step = max(1, _BATCH_BYTES // self._record_bytes)
        with open(self._path, "rb") as file:
            file.seek(len(self._header))
            for done in range(0, self._records, step):
                yield file.read(min(step, self._records - done) * self._record_bytes)

    def _decode(self, records: bytes) -> Any:
        header = bytearray(self._header)
        header[184:192] = b"%-8d" % len(header)
        header[edf.COUNT_FIELD] = b"%-8d" % (len(records) // self._record_bytes)
        read = edfio.read_bdf if self._width == 3 else edfio.read_edf
        try:
            header.decode()
            encoding = "utf-8"
        except UnicodeDecodeError:
            encoding = "latin-1"
        return read(bytes(header) + records, header_encoding=encoding)

    def _annotations(self) -> tuple[dict[int, float], list[Event]]:
        """The records that do not follow on from the one before, with the jump; the annotations."""
        jumps: dict[int, float] = {}
        found: list[Event] = []
        origin = expected = None
        record = 0
        for batch in self._batches() if self._texts else ():
            for at in range(0, len(batch), self._record_bytes):
                data = batch[at : at + self._record_bytes]
                events = list(edf.decode_annotations(b"\0".join(data[s] for s in self._texts)))
                found += [event for event in events if event.label]
                if events and not events[0].label and self._header[192:197].endswith(b"+D"):
                    if expected is not None and events[0].onset - expected > 1e-4:
                        jumps[record] = events[0].onset - expected
                    expected = events[0].onset + self._record_s
                if origin is None:
                    origin = events[0].onset if events and not events[0].label else 0.0
                record += 1
        return jumps, [replace(event, onset=event.onset - (origin or 0)) for event in found]

    def _names(self, annotations: list[Event]) -> tuple[list[str], bool]:
        """The signals' names, and whether unblink wrote them. Takes out unblink's description."""
        names = [signal.label for signal in self._signals]
        match = edf.DESCRIPTION.fullmatch(annotations[0].label) if annotations else None
        if match:
            if int(match[1]) > edf.VERSION:
                raise RecordingError(f"a later unblink wrote {self._path}. Upgrade to read it.")
            del annotations[0]
            try:
                full = json.loads(match[2]).get("names", names)
                names = full if edf.labels_for(full) == names else names
            except (ValueError, TypeError, RecursionError):
                self._choices.note("its description is damaged, so long names are cut short.")
        return self._choices.distinct(names), bool(match)

    def _pick(self, names: list[str]) -> list[int]:
        usable = [i for i, name in enumerate(names) if not is_auxiliary(name)]
        volts = [i for i in usable if microvolts_per(self._signals[i].physical_dimension)]
        default = volts or [i for i in usable if not self._signals[i].physical_dimension.strip()]
        self._choices.note_left_out([name for i, name in enumerate(names) if i not in default])
        by_rate: dict[float, list[int]] = {}
        for i in self._choices.pick(names, default):
            by_rate.setdefault(round(self._signals[i].sampling_frequency, 6), []).append(i)
        if len(by_rate) == 1:
            return by_rate.popitem()[1]
        if self._choices.rate in by_rate and not self._choices.channels:
            self._choices.note(f"read only the signals at {self._choices.rate:g} Hz.")
            return by_rate[self._choices.rate]
        groups = [f"{listed([names[i] for i in g], 4)} at {r:g} Hz" for r, g in by_rate.items()]
        raise RecordingError(
            f"the signals in {self._path} have different rates: {'; '.join(groups[:8])}. Choose "
            "signals of one rate with --channels or --rate."
        )

    def _triggers(self, names: list[str]) -> list[Event]:
        """BioSemi keeps its trigger inputs in the low 16 bits of a signal called Status."""
        if self._width != 3 or "Status" not in names or names.index("Status") in self._picks:
            return []
        index, events, done, last = names.index("Status"), [], 0, 0
        for batch in self._batches():
            signal = self._decode(batch).signals[index]
            codes = signal.digital & 0xFFFF
            for at in np.flatnonzero((np.diff(codes, prepend=last) != 0) & (codes != 0)):
                events.append(Event((done + at) / signal.sampling_frequency, 0.0, str(codes[at])))
            done, last = done + len(codes), codes[-1]
        return events

    def _arrays(self) -> Iterator[np.ndarray]:
        for batch in self._batches():
            try:
                with warnings.catch_warnings(action="error"):  # edfio warns of an empty range
                    signals = self._decode(batch).signals
                    data = np.column_stack([signals[i].data for i in self._picks])
            except (*_DAMAGE, Warning):
                raise self._damaged() from None
            yield data

    def _chunks(self) -> Iterator[Chunk]:
        """The stretches that unblink filled in become gaps again."""
        for first, uv in split_at_gaps(self._arrays(), self._gaps):
            real = np.ones(len(uv), bool)
            spans = (self._skips - first).clip(0, len(uv))
            for start, stop in spans[spans[:, 0] < spans[:, 1]]:
                real[start:stop] = False
            edges = np.flatnonzero(np.diff(real, prepend=False, append=False))
            for start, stop in edges.reshape(-1, 2).tolist():
                yield first + start, uv[start:stop] * self._scales

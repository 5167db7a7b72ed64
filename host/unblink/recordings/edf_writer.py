"""EDF+ and BDF+ output, a record at a time. (edfio writes only what fits in memory, at once.)"""

import math
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from unblink_core.config import FULL_SCALE_UV

from ..blocks import Block, Event
from ..errors import RecordingError
from . import edf_format as edf
from .recording import GAP
from .sink import Sink

_LIVE_RECORD_S = 0.5
_LIVE_EDF_UV = 3276  # steps of 0.1 µV
_LIVE_ANNOTATION_BYTES = 240
_RESERVED_BYTES = 72  # a record's start time, and the annotation of the final padding
_LARGEST_UV = 9_999_999  # the most that the header's 8 characters hold, with a sign
_COARSE_UV = 0.5
_LONGEST_GAP_S = 3600


class _EdfWriter:
    """Fills gaps, which EDF+C cannot leave out, and packs records."""

    def __init__(
        self,
        sink: Sink,
        rate: float,
        names: Sequence[str],
        settings: dict[str, Any],
        markers: Sequence[Event],
        start: datetime | None,
    ) -> None:
        self._start = start
        self.notes: list[str] = []
        self._sink, self._rate, self._names = sink, rate, names
        self._width = 3 if sink.path.suffix.lower() == ".bdf" else 2
        self._annotations: deque[bytes] = deque()
        self._annotate([edf.description(settings, names), *markers])
        self._samples = self._records = 0
        self._last: np.ndarray | None = None
        self._waiting = np.zeros((0, len(names)))
        self._prepare(settings)

    def _prepare(self, settings: dict[str, Any]) -> None:
        raise NotImplementedError

    def _annotate(self, events: Iterable[Event]) -> None:
        self._annotations.extend(map(edf.encode_annotation, events))

    def _continuous(self, block: Block) -> Iterator[np.ndarray]:
        """The block's samples, after the last sample repeated across any gap before them."""
        self._annotate(event for event in block.events if event.label != GAP)
        if not len(block.uv):
            return
        uv = np.nan_to_num(block.uv, posinf=_LARGEST_UV + 1, neginf=-_LARGEST_UV - 1)
        missing = max(0, block.first_sample - self._samples)
        if missing > _LONGEST_GAP_S * self._rate:
            raise RecordingError(
                f"{self._sink.path} would have to fill a gap of {missing / self._rate:.0f} s. "
                "Write .csv, which leaves gaps out."
            )
        if missing:
            self._annotate([Event(self._samples / self._rate, missing / self._rate, edf.SKIP)])
        held = uv[:1] if self._last is None else self._last
        self._samples += missing + len(uv)
        self._last = uv[-1:].copy()
        for done in range(0, missing, 4096):
            yield np.repeat(held, min(4096, missing - done), axis=0)
        yield uv

    def _begin(
        self, ranges: list[tuple[int, int]], shape: tuple[int, str], room: int, now: datetime | None
    ) -> None:
        """`room` is the bytes of annotations that a record takes on top of the longest one."""
        self._low, self._high = np.array(ranges, float).T
        self._record_samples, self._record_s = shape[0], float(shape[1])
        longest = max(map(len, self._annotations))
        self._room = math.ceil((room + longest + _RESERVED_BYTES) / 6) * 6
        self._sink.append(edf.header(self._width, self._names, ranges, shape, self._room, now))

    def _store(self, uv: np.ndarray) -> None:
        self._waiting = np.concatenate([self._waiting, uv])
        while len(self._waiting) >= self._record_samples:
            record, self._waiting = np.split(self._waiting, [self._record_samples])
            self._append_record(record)

    def _end(self) -> None:
        """Pad the last record, and add more while annotations wait for room."""
        while self._last is not None and (len(self._waiting) or self._annotations):
            padding = self._record_samples - len(self._waiting)
            start = self._records * self._record_s + len(self._waiting) / self._rate
            skip = Event(start, padding / self._rate, edf.SKIP)
            self._annotations.appendleft(edf.encode_annotation(skip))
            self._store(np.repeat(self._last, padding, axis=0))

    def _append_record(self, uv: np.ndarray) -> None:
        start = self._records * self._record_s
        kept = np.clip(uv, self._low, self._high)
        self._report_clipping((kept != uv).any(axis=0), start)
        share = (kept - self._low) / (self._high - self._low)
        counts = np.rint((2 * share - 1) * edf.largest_count(self._width))
        text = edf.encode_annotation(Event(start, 0, ""))
        while self._annotations:
            if len(self._annotations[0]) > self._room - _RESERVED_BYTES:
                cut = self._annotations[0][: self._room - _RESERVED_BYTES - 2]
                self._annotations[0] = cut.decode(errors="ignore").encode() + b"\x14\0"
                self._note("a very long label was cut short.")
            if len(text) + len(self._annotations[0]) > self._room:
                break
            text += self._annotations.popleft()
        self._sink.append(edf.packed(counts, self._width) + text.ljust(self._room, b"\0"))
        self._records += 1
        self._sink.overwrite(edf.COUNT_FIELD.start, b"%-8d" % self._records)

    def _report_clipping(self, clipped: np.ndarray, start: float) -> None:
        if not clipped.any():
            return
        self._annotations.appendleft(
            edf.encode_annotation(Event(start, self._record_s, "BAD_clipped"))
        )
        for channel in np.flatnonzero(clipped).tolist():
            self._note(
                f"{self._names[channel]} left the range of {self._low[channel]:.0f} to "
                f"{self._high[channel]:.0f} µV and was clipped, as BAD_clipped marks. "
                f"{'A .bdf' if self._width == 2 else 'A .csv'} file holds more."
            )

    def _note(self, text: str) -> None:
        if (note := f"{self._sink.path}: {text}") not in self.notes:
            self.notes.append(note)


class LiveEdfWriter(_EdfWriter):
    """Writes each half second as it completes, in a range that is fixed beforehand."""

    def _prepare(self, settings: dict[str, Any]) -> None:
        # A high-pass turns a step from rail to rail into twice the ADC's full scale.
        widest = math.ceil(2 * FULL_SCALE_UV * 24 / settings.get("gain", 24))
        top = widest if self._width == 3 else _LIVE_EDF_UV
        shape = edf.record_shape(self._rate, _LIVE_RECORD_S)
        self._begin(
            [(-top, top)] * len(self._names),
            shape,
            _LIVE_ANNOTATION_BYTES,
            self._start or datetime.now(),
        )

    def write(self, block: Block) -> None:
        for uv in self._continuous(block):
            self._store(uv)

    def close(self) -> None:
        self._end()


class FittedEdfWriter(_EdfWriter):
    """Spools the samples to disk, then writes them in the narrowest range that holds them."""

    def _prepare(self, settings: dict[str, Any]) -> None:
        self._spool = tempfile.TemporaryFile(dir=self._sink.path.parent)  # noqa: SIM115
        self._extremes = np.repeat([[np.inf], [-np.inf]], len(self._names), axis=1)

    def write(self, block: Block) -> None:
        for uv in self._continuous(block):
            both = (
                np.concatenate([uv, self._extremes[:1]]),
                np.concatenate([uv, self._extremes[1:]]),
            )
            self._extremes = np.array([both[0].min(axis=0), both[1].max(axis=0)])
            self._spool.write(uv.astype(np.float64).tobytes())

    def close(self) -> None:
        if not self._samples:
            raise RecordingError(f"there are no samples to write to {self._sink.path}.")
        lows = np.clip(np.floor(self._extremes[0]), -_LARGEST_UV, _LARGEST_UV - 1)
        highs = np.clip(np.ceil(self._extremes[1]), lows + 1, _LARGEST_UV)
        step = np.max(highs - lows) / (2 * edf.largest_count(self._width))
        if step > _COARSE_UV and self._width == 2:
            self._note(f"16 bits give steps of up to {step:.1f} µV here. A .bdf file is finer.")
        shape = edf.record_shape(self._rate, 1, self._samples)
        room = sum(map(len, self._annotations)) // math.ceil(self._samples / shape[0])
        self._begin(
            [(int(a), int(b)) for a, b in zip(lows, highs, strict=True)], shape, room, self._start
        )
        with self._spool as spool:
            spool.seek(0)
            while data := spool.read(4096 * 8 * len(self._names)):
                self._store(np.frombuffer(data).reshape(-1, len(self._names)))
        self._end()

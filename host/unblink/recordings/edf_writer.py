"""EDF+ and BDF+ output, a record at a time. (edfio writes only what fits in memory, at once.)"""

import math
import tempfile
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from unblink_core.config import FULL_SCALE_UV

from ..blocks import Event
from ..wording import listed
from . import edf_format as edf
from .continuous import ContinuousWriter
from .kinds import Channel
from .origin import SideSignal
from .plan import Plan
from .signals import SKIP
from .sink import Sink

_LIVE_RECORD_S = 0.5
_LIVE_EDF_UV = 3276  # steps of 0.1 µV
_LIVE_MOTION = {"g": 16, "m/s2": 160, "m/s^2": 160, "m/s²": 160}  # the range of common sensors
# For other signals, by bytes a sample: the range over the first samples' peak, and the least range.
_LIVE_OTHER = {2: (4, 512), 3: (16, 4096)}
_LIVE_ANNOTATION_BYTES = 600  # 20 markers a second, each with a label of 40 characters
_RESERVED_BYTES = 72  # a record's start time, and the annotation of the final padding
_LARGEST_UV = 9_999_999  # the most that the header's 8 characters hold, with a sign
_COARSE_UV = 0.5


class _EdfWriter(ContinuousWriter):
    """Packs records. Signals at other rates follow the channels, with their counts unchanged."""

    def __init__(self, sink: Sink, plan: Plan) -> None:
        super().__init__(sink.path, plan)
        self._sink, self._rate, self._names = sink, plan.rate, plan.names
        self._width = 3 if sink.path.suffix.lower() == ".bdf" else 2
        self._sides = [(side, side.records()) for side in plan.origin.sides]
        # The header holds whole seconds. EDF+ counts all times from there.
        self._offset = plan.origin.start.microsecond / 1e6 if plan.origin.start else 0.0
        whole = replace(plan, channels=[*plan.channels, *(x.channel for x in plan.origin.sides)])
        self._labels = edf.labels_for(whole.names)
        self._sensors = [plan.origin.sensors.get(name, ("", "")) for name in whole.names]
        if changed := [
            f"{a[:20]} is {b}" for a, b in zip(whole.names, self._labels, strict=True) if a != b
        ]:
            self._note(
                f"labels hold 16 ASCII characters, so {listed(changed, 8)}. An annotation keeps "
                "the full names."
            )
        self._annotations: deque[bytes] = deque()
        self._annotate([edf.description(whole.description(), whole.names), *plan.markers])
        self._records = 0
        self._waiting = np.zeros((0, len(self._names)))

    def _encode(self, event: Event) -> bytes:
        return edf.encode_annotation(replace(event, onset=event.onset + self._offset))

    def _annotate(self, events: Iterable[Event]) -> None:
        self._annotations.extend(map(self._encode, events))

    def _begin(
        self, ranges: Sequence[tuple[float, float]], shape: tuple[int, str], room: int
    ) -> None:
        """`room` is the bytes of annotations that a record takes on top of the longest one."""
        self._low, self._high = np.array(ranges, float).T
        self._record_samples, self._record_s = shape[0], float(shape[1])
        longest, top = max(map(len, self._annotations)), edf.largest_count(self._width)
        self._room = math.ceil((room + longest + _RESERVED_BYTES) / 6) * 6
        fields = [
            (channel.unit, limits, (-top, top), shape[0])
            for channel, limits in zip(self._plan.channels, ranges, strict=True)
        ]
        fields += [
            (side.channel.unit, side.physical, self._digital(side), side.per_record)
            for side, _ in self._sides
        ]
        described = zip(self._labels, fields, self._sensors, strict=True)
        signals = [edf.SignalFields(label, *x, *sensor) for label, x, sensor in described]
        signals.append(edf.annotation_signal(self._width, self._room))
        self._sink.append(edf.header(self._width, signals, shape[1], self._plan.origin))

    def _digital(self, side: SideSignal) -> tuple[int, int]:
        top = edf.largest_count(self._width)
        return (
            side.digital
            if -top - 1 <= min(side.digital) <= max(side.digital) <= top
            else (-top, top)
        )

    def _side_counts(self) -> bytes:
        data = b""
        for side, records in self._sides:
            counts = next(records, np.full(side.per_record, side.digital[0]))
            if self._digital(side) != side.digital:
                counts = np.rint(np.interp(counts, side.digital, self._digital(side)))
            data += edf.packed(counts, self._width)
        return data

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
            skip = Event(start, padding / self._rate, SKIP)
            self._annotations.appendleft(self._encode(skip))
            self._store(np.repeat(self._last, padding, axis=0))

    def _append_record(self, uv: np.ndarray) -> None:
        start = self._records * self._record_s
        kept = np.clip(uv, self._low, self._high)
        self._report_clipping((kept != uv).any(axis=0), start)
        share = (kept - self._low) / (self._high - self._low)
        counts = np.rint((2 * share - 1) * edf.largest_count(self._width))
        text = self._encode(Event(start, 0, ""))
        while self._annotations:
            if len(self._annotations[0]) > self._room - _RESERVED_BYTES:
                cut = self._annotations[0][: self._room - _RESERVED_BYTES - 2]
                self._annotations[0] = cut.decode(errors="ignore").encode() + b"\x14\0"
                self._note("a very long label was cut short.")
            if len(text) + len(self._annotations[0]) > self._room:
                break
            text += self._annotations.popleft()
        self._sink.append(
            edf.packed(counts, self._width) + self._side_counts() + text.ljust(self._room, b"\0")
        )
        self._records += 1
        self._sink.overwrite(edf.COUNT_FIELD.start, b"%-8d" % self._records)

    def _report_clipping(self, clipped: np.ndarray, start: float) -> None:
        if not clipped.any():
            return
        self._annotations.appendleft(self._encode(Event(start, self._record_s, "BAD_clipped")))
        for channel in np.flatnonzero(clipped).tolist():
            unit = self._plan.channels[channel].unit.replace("uV", "µV")
            self._note(
                f"{self._names[channel]} left the range of {self._low[channel]:.0f} to "
                f"{self._high[channel]:.0f} {unit} and was clipped, as BAD_clipped marks. "
                f"{'A .bdf' if self._width == 2 else 'A .csv'} file holds more."
            )


class LiveEdfWriter(_EdfWriter):
    """Writes each half second as it completes, in a range that is fixed by the first samples."""

    def _take(self, values: np.ndarray) -> None:
        if not self._records and not len(self._waiting):
            self._begin_from(np.abs(values).max(axis=0))
        self._store(values)

    def close(self) -> None:
        if not self._records and not len(self._waiting):
            self._begin_from(np.zeros(len(self._names)))
        self._end()

    def _begin_from(self, peaks: np.ndarray) -> None:
        tops = list(map(self._top, self._plan.channels, peaks))
        shape = edf.record_shape(self._rate, _LIVE_RECORD_S)
        self._begin([(-top, top) for top in tops], shape, _LIVE_ANNOTATION_BYTES)

    def _top(self, channel: Channel, peak: float) -> int:
        if channel.unit.lower() in _LIVE_MOTION:
            return _LIVE_MOTION[channel.unit.lower()]
        if channel.unit != "uV":
            headroom, least = _LIVE_OTHER[self._width]
            return min(max(math.ceil(headroom * peak), least), _LARGEST_UV)
        # A high-pass turns a step from rail to rail into twice the ADC's full scale.
        widest = math.ceil(2 * FULL_SCALE_UV * 24 / self._plan.settings.get("gain", 24))
        return widest if self._width == 3 else _LIVE_EDF_UV


class FittedEdfWriter(_EdfWriter):
    """Spools the samples to disk, then writes them in the narrowest range that holds them."""

    def __init__(self, sink: Sink, plan: Plan) -> None:
        super().__init__(sink, plan)
        self._spool = tempfile.TemporaryFile(dir=sink.path.parent)  # noqa: SIM115
        self._least = np.full(len(self._names), np.inf)
        self._most = -self._least

    def _take(self, values: np.ndarray) -> None:
        self._least = np.minimum(self._least, values.min(axis=0))
        self._most = np.maximum(self._most, values.max(axis=0))
        self._spool.write(values.astype(np.float64).tobytes())

    def close(self) -> None:
        self._check_not_empty()
        channels = self._plan.channels
        ranges = list(map(_range, channels, self._least, self._most))
        spans = (b - a for x, (a, b) in zip(channels, ranges, strict=True) if x.is_cleaned)
        step = max(spans, default=0) / (2 * edf.largest_count(self._width))
        if step > _COARSE_UV and self._width == 2:
            self._note(f"16 bits give steps of up to {step:.1f} µV here. A .bdf file is finer.")
        shape = edf.record_shape(self._rate, 1, self._samples)
        for side, _ in self._sides[:1]:  # only the input's own records suit every rate
            record_s = side.per_record / side.rate
            shape = round(record_s * self._rate), edf.field_number(record_s)
        room = sum(map(len, self._annotations)) // math.ceil(self._samples / shape[0])
        self._begin(ranges, shape, room)
        with self._spool as spool:
            spool.seek(0)
            while data := spool.read(max(4096, shape[0]) * 8 * len(self._names)):
                self._store(np.frombuffer(data).reshape(-1, len(self._names)))
        self._end()


def _range(channel: Channel, least: float, most: float) -> tuple[float, float]:
    """Limits that the header holds exactly, and that enclose the values."""
    peak = max(abs(least), abs(most))
    if channel.is_cleaned or 100 <= peak < _LARGEST_UV or not peak:
        low = min(max(math.floor(least), -_LARGEST_UV), _LARGEST_UV - 1)
        return low, min(max(math.ceil(most), low + 1), _LARGEST_UV)
    top = float(f"{1.1 * max(peak, 1e-30):.1e}")
    return -top, top

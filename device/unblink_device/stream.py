"""A host's stream: blocks packed into frames and queued for its link."""

import struct

from unblink_core import kernels as k
from unblink_core import wire
from unblink_core.acquisition import microvolts_per_count
from unblink_core.config import block_size
from unblink_core.errors import SettingError

from .chain import Origin, Sink
from .links import Link

_OUTPUTS = {"cleaned": wire.CLEANED, "raw": wire.RAW, "both": wire.CLEANED | wire.RAW}
_BODY = wire.HEADER_BYTES + wire.BLOCK_HEADER_BYTES
_EVENT_BYTES, _LONGEST_LABEL = struct.calcsize(wire.EVENT), 255
_EVENTS_ROOM = _EVENT_BYTES + _LONGEST_LABEL  # those that do not fit go with the next block
_FILLER = bytes(64)


def choose_parts(wanted: int, settings: dict, capacity: float, roomy: float) -> int:
    """What a block will hold. Cleaned data is sent as int16 if float32 needs more than `roomy`."""
    parts = wanted
    # Without the high-pass, electrode offsets would leave int16 too coarse.
    if parts & wire.CLEANED and settings["highpass"] and bytes_per_second(parts, settings) > roomy:
        parts |= wire.COMPACT
    needed = bytes_per_second(parts, settings)
    if needed > capacity:
        output = [name for name in _OUTPUTS if _OUTPUTS[name] == wanted & _OUTPUTS["both"]]
        raise SettingError(
            "%d channels at %g Hz (%s) need %d bytes a second, but the link carries %d. Lower the "
            "rate, name fewer channels, or stream only cleaned data with the high-pass on."
            % (len(settings["names"]), settings["rate"], output[0], needed, capacity)
        )
    return parts


def frame_bytes(parts: int, settings: dict) -> int:
    """Of a whole block, with flags and without events."""
    channels, block = len(settings["names"]), block_size(settings["rate"])
    size = wire.OVERHEAD + wire.BLOCK_HEADER_BYTES + channels
    if parts & wire.RAW:
        size += 4 + 3 * channels * block
    if parts & wire.CLEANED:
        size += 4 + 2 * channels * block if parts & wire.COMPACT else 4 * channels * block
    return size + (block if parts & wire.TRIGGERS else 0)


def bytes_per_second(parts: int, settings: dict) -> float:
    return frame_bytes(parts, settings) * settings["rate"] / block_size(settings["rate"])


class _Steps:
    """A block as multiples of `step`, which brings its largest value to the limit of int16."""

    def __init__(self, block: int, channels: int) -> None:
        self.step, self.values = step, values = k.zeros(1, 1), k.zeros(block, channels)
        self._find_step = k.plan(
            [
                (k.largest, step, values),
                (k.maximum, step, step, k.matrix([[1]])),
                (k.multiply, step, step, k.matrix([[1 / 32767]])),
            ]
        )

    def of(self, samples: k.Matrix) -> k.Matrix:
        k.absolute(self.values, samples)
        k.run(self._find_step)
        k.divide(self.values, samples, self.step)
        return self.values


class Stream(Sink):
    """With `paced`, it is refused if the link could not keep up with the ADC."""

    def __init__(
        self,
        link: Link,
        number: int,
        output: object,
        settings: dict,
        triggers: bool = False,
        paced: bool = True,
    ) -> None:
        if not isinstance(output, str) or output not in _OUTPUTS:
            raise SettingError("output cannot be %s. Use cleaned, raw or both." % repr(output)[:40])
        self.link, self.number = link, number
        self._wanted = _OUTPUTS[output] | (wire.TRIGGERS if triggers else 0)
        self.parts = self.parts_for(settings) if paced else self._wanted
        self.wants_counts, self.wants_triggers = bool(self.parts & wire.RAW), triggers
        self._block, self._channels = block_size(settings["rate"]), len(settings["names"])
        size = frame_bytes(self._wanted, settings) + 4 + link.granule
        self._frame = bytearray(size + _EVENTS_ROOM)
        padding = link.granule * settings["rate"] / self._block
        link.reserve(len(self._frame), bytes_per_second(self.parts, settings) + padding)
        self._steps: _Steps | None = None
        self._unflagged = bytes(self._channels)
        self._raw_scale = struct.pack("<f", microvolts_per_count(settings["gain"]))
        self._sealed = self._padded = 0  # the length for which the frame has header and padding

    def parts_for(self, settings: dict) -> int:
        return choose_parts(self._wanted, settings, *self.link.capacity())

    def send(self, origin: Origin, cleaned: k.Matrix, flags: bytes, events: list) -> None:
        if self.parts & wire.COMPACT:
            self._steps = self._steps or _Steps(self._block, self._channels)
            cleaned = self._steps.of(cleaned)
        if origin.runs is None:
            self._send_run(origin, 0, self._block, origin.first, cleaned, flags, events)
        else:
            for row, length, index in origin.runs:
                rows = cleaned if length == self._block else k.rows(cleaned, row, row + length)
                self._send_run(origin, row, length, index, rows, flags, events)

    def _send_run(
        self,
        origin: Origin,
        row: int,
        length: int,
        index: int,
        cleaned: k.Matrix,
        flags: bytes,
        events: list,
    ) -> None:
        frame, parts, channels, at, count = self._frame, self.parts, self._channels, _BODY, 0
        if flags != self._unflagged:
            parts |= wire.FLAGS
            at = self._copy(at, flags, 0, channels)
        if parts & wire.RAW:
            at = self._copy(at, self._raw_scale, 0, 4)
            at = self._copy(at, origin.counts, 3 * channels * row, 3 * channels * length)
        if parts & wire.COMPACT:
            k.pack(frame, at, 4, self._steps.step, k.FLOAT32)  # type: ignore[union-attr]
            k.pack(frame, at + 4, 2 * channels, cleaned, k.INT16)
            at += 4 + 2 * channels * length
        elif parts & wire.CLEANED:
            k.pack(frame, at, 4 * channels, cleaned, k.FLOAT32)
            at += 4 * channels * length
        if events:
            at, count = self._pack_events(at, events, index)
        if parts & wire.TRIGGERS:
            at = self._copy(at, origin.triggers, row, length)
        struct.pack_into(
            wire.BLOCK_HEADER, frame, wire.HEADER_BYTES,
            self.number, index, length, channels, parts, count,
        )  # fmt: skip
        if at != self._sealed:
            self._seal(at)
        k.append_crc(frame, 0, at)
        self.link.queue(frame, self._padded)

    def _seal(self, end: int) -> None:
        wire.pack_header(self._frame, wire.BLOCK, end - wire.HEADER_BYTES)
        self._sealed = end
        self._padded = self._copy(end + 4, _FILLER, 0, -(end + 4) % self.link.granule)

    def _copy(self, at: int, data: "bytes | bytearray | None", start: int, count: int) -> int:
        k.copy_bytes(self._frame, at, 0, data, start, 0, 1, count)  # type: ignore[arg-type]
        return at + count

    def _pack_events(self, at: int, events: list, index: int) -> tuple:
        """Take as many as fit. Returns where they end, and how many they are."""
        limit, count = at + _EVENTS_ROOM, 0
        while events:
            label, onset, duration, amplitude = events[0]
            text, start = label.encode()[:_LONGEST_LABEL], wire.index_distance(int(onset), index)
            if at + _EVENT_BYTES + len(text) > limit:
                break
            length = min(int(duration), 0xFFFF)
            struct.pack_into(wire.EVENT, self._frame, at, start, length, amplitude, len(text))
            at, count = self._copy(at + _EVENT_BYTES, text, 0, len(text)), count + 1
            events.pop(0)
        return at, count

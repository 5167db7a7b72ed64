"""A host's stream: blocks packed into frames and queued for its link."""

import struct

from unblink_core import kernels as k
from unblink_core import wire
from unblink_core.acquisition import microvolts_per_count
from unblink_core.config import block_size
from unblink_core.errors import SettingError

from .chain import Sink
from .links import Link
from .sampler import Origin

_OUTPUTS = {"cleaned": wire.CLEANED, "raw": wire.RAW, "both": wire.CLEANED | wire.RAW}
_INDEX_AT = wire.HEADER_BYTES + 1
_BODY = wire.HEADER_BYTES + wire.BLOCK_HEADER_BYTES
_EVENT_BYTES, _LONGEST_LABEL = struct.calcsize(wire.EVENT), 255
_EVENTS_ROOM = _EVENT_BYTES + _LONGEST_LABEL  # those that do not fit go with the next block
_FILLER = bytes(64)
_ONE, _PER_STEP = k.matrix([[1]]), k.matrix([[1 / 32767]])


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
        parts = self.parts_for(settings) if paced else self._wanted
        self.wants_counts, self.wants_triggers = bool(parts & wire.RAW), triggers
        self._block, self._channels = block_size(settings["rate"]), len(settings["names"])
        size = frame_bytes(self._wanted, settings) + 4 + link.granule
        self._frame = bytearray(size + _EVENTS_ROOM)
        padding = link.granule * settings["rate"] / self._block
        link.reserve(len(self._frame), bytes_per_second(parts, settings) + padding)
        self._samples = k.zeros(self._block, self._channels)
        self._counts = bytearray(3 * self._channels * self._block * self.wants_counts)
        self._triggers = bytearray(self._block * triggers)
        self._raw_scale = struct.pack("<f", microvolts_per_count(settings["gain"]))
        self.set_parts(parts)

    def parts_for(self, settings: dict) -> int:
        return choose_parts(self._wanted, settings, *self.link.capacity())

    def set_parts(self, parts: int) -> None:
        self._parts = parts
        self._laid_out_for: bytes | None = None  # the flags, if for a whole block without events
        self._step = self._sizes = None
        if parts & wire.COMPACT:
            self._step, self._sizes = k.zeros(1, 1), k.zeros(self._block, self._channels)

    def send(self, origin: Origin, cleaned: k.Matrix, flags: bytes, events: list) -> None:
        k.copy(self._samples, cleaned)
        if origin.counts or origin.triggers:
            self._take_raw(origin)
        # Most blocks differ from the last in nothing but their index and samples.
        if flags is not self._laid_out_for or origin.runs or events:
            self._send_afresh(origin, flags, events)
            return
        if self.link.borrowed:
            self.link.give_back()
        struct.pack_into("<I", self._frame, _INDEX_AT, origin.first)
        k.run(self._finish)

    def _take_raw(self, origin: Origin) -> None:
        if origin.counts:
            k.copy_run(self._counts, 0, origin.counts, 0, len(self._counts))
        if origin.triggers:
            k.copy_run(self._triggers, 0, origin.triggers, 0, len(self._triggers))

    def _send_afresh(self, origin: Origin, flags: bytes, events: list) -> None:
        for row, length, index in origin.runs or ((0, self._block, origin.first),):
            self.link.give_back()
            whole = length == self._block and not events
            if not (whole and flags is self._laid_out_for):
                self._lay_out(row, length, index, flags, events)
            self._laid_out_for = flags if whole else None
            struct.pack_into("<I", self._frame, _INDEX_AT, index)
            k.run(self._finish)

    def _lay_out(self, row: int, length: int, index: int, flags: bytes, events: list) -> None:
        """Write all of the frame that is not samples, and plan the rest."""
        frame, parts, channels, at = self._frame, self._parts, self._channels, _BODY
        waiting = len(events)
        steps: list = []
        if any(flags):
            parts |= wire.FLAGS
            at = self._copy(at, flags, channels)
        if parts & wire.RAW:
            at = self._copy(at, self._raw_scale, 4)
            counts = (self._counts, 3 * channels * row, 3 * channels * length)
            steps.append((k.copy_run, frame, at) + counts)
            at += 3 * channels * length
        if parts & wire.CLEANED:
            steps += self._packing(at, row, length)
            at += 4 + 2 * channels * length if parts & wire.COMPACT else 4 * channels * length
        at = self._pack_events(at, events, index)
        if parts & wire.TRIGGERS:
            steps.append((k.copy_run, frame, at, self._triggers, row, length))
            at += length
        wire.pack_header(frame, wire.BLOCK, at - wire.HEADER_BYTES)
        header = (self.number, index, length, channels, parts, waiting - len(events))
        struct.pack_into(wire.BLOCK_HEADER, frame, wire.HEADER_BYTES, *header)
        end = self._copy(at + 4, _FILLER, -(at + 4) % self.link.granule)
        self._finish = k.plan(steps + [(k.append_crc, frame, 0, at), (self.link.queue, frame, end)])

    def _packing(self, at: int, row: int, length: int) -> list:
        frame, samples, step = self._frame, k.rows(self._samples, row, row + length), self._step
        if step is None or self._sizes is None:
            return [(k.pack, frame, at, 4 * self._channels, samples, k.FLOAT32)]
        sizes = k.rows(self._sizes, 0, length)
        return [
            (k.absolute, sizes, samples),
            (k.largest, step, sizes),
            (k.maximum, step, step, _ONE),
            (k.multiply, step, step, _PER_STEP),
            (k.divide, samples, samples, step),
            (k.pack, frame, at, 4, step, k.FLOAT32),
            (k.pack, frame, at + 4, 2 * self._channels, samples, k.INT16),
        ]

    def _copy(self, at: int, data: bytes, count: int) -> int:
        k.copy_run(self._frame, at, data, 0, count)
        return at + count

    def _pack_events(self, at: int, events: list, index: int) -> int:
        """Take as many as fit, and return where they end."""
        limit = at + _EVENTS_ROOM
        while events:
            label, onset, duration, amplitude = events[0]
            text, start = label.encode()[:_LONGEST_LABEL], wire.index_distance(int(onset), index)
            if at + _EVENT_BYTES + len(text) > limit:
                break
            length = min(int(duration), 0xFFFF)
            struct.pack_into(wire.EVENT, self._frame, at, start, length, amplitude, len(text))
            at = self._copy(at + _EVENT_BYTES, text, len(text))
            events.pop(0)
        return at

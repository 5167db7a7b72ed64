"""A host's stream: blocks packed into frames and queued for its link."""

import struct
from array import array

from unblink_core import wire
from unblink_core.acquisition import microvolts_per_count
from unblink_core.arrays import Array, np, zeros
from unblink_core.config import block_size
from unblink_core.errors import SettingError

from .chain import Sink
from .links import Link

_OUTPUTS = {"cleaned": wire.CLEANED, "raw": wire.RAW, "both": wire.CLEANED | wire.RAW}
_NATIVE_FLOAT32 = zeros(1).itemsize == 4  # WebAssembly and Unix builds have 64-bit floats
_MAX_EVENTS = 8
_QUEUED_S, _MOST_QUEUED_BYTES = 0.45, 24_000


def choose_parts(output: object, settings: dict, capacity: float, roomy: float) -> int:
    """What a block will hold. Cleaned data is sent as int16 if float32 needs more than `roomy`."""
    if not isinstance(output, str) or output not in _OUTPUTS:
        raise SettingError("output cannot be %s. Use cleaned, raw or both." % repr(output)[:40])
    parts = _OUTPUTS[output]
    # Without the high-pass, electrode offsets would leave int16 too coarse.
    if parts & wire.CLEANED and settings["highpass"] and bytes_per_second(parts, settings) > roomy:
        parts |= wire.COMPACT
    needed = bytes_per_second(parts, settings)
    if needed > capacity:
        raise SettingError(
            "%d channels at %g Hz (%s) need %d bytes a second, but the link carries %d. Lower the "
            "rate, name fewer channels, or stream only cleaned data with the high-pass on."
            % (len(settings["names"]), settings["rate"], output, needed, capacity)
        )
    return parts


def bytes_per_second(parts: int, settings: dict) -> float:
    channels, block = len(settings["names"]), block_size(settings["rate"])
    size = wire.OVERHEAD + wire.BLOCK_HEADER_BYTES + channels
    if parts & wire.RAW:
        size += 4 + 3 * channels * block
    if parts & wire.CLEANED:
        size += 4 + 2 * channels * block if parts & wire.COMPACT else 4 * channels * block
    return size * settings["rate"] / block


def _compact(samples: Array) -> bytes:
    scale = max(float(np.max(abs(samples))), 1.0) / 32767
    rounded = np.array(np.around(samples * (1 / scale)), dtype=np.int16)
    return struct.pack("<f", scale) + rounded.tobytes()


def _float32(samples: Array) -> bytes:
    return samples.tobytes() if _NATIVE_FLOAT32 else bytes(array("f", samples.flatten().tolist()))


def _packed_events(events: list, index: int) -> bytes:
    packed = b""
    for label, onset, duration, amplitude in events:
        text, start = label.encode(), wire.index_distance(int(onset), index)
        length = min(int(duration), 0xFFFF)
        packed += struct.pack(wire.EVENT, start, length, amplitude, len(text)) + text
    return packed


class Stream(Sink):
    def __init__(self, link: Link, number: int, output: str, settings: dict) -> None:
        self.link, self.number, self.output = link, number, output
        self.parts = self.parts_for(settings)
        needed = bytes_per_second(self.parts, settings) * _QUEUED_S
        link.outbox.reserve(min(int(needed), _MOST_QUEUED_BYTES))
        self.wants_counts = bool(self.parts & wire.RAW)
        self._unflagged = bytes(len(settings["names"]))
        self._raw_scale = struct.pack("<f", microvolts_per_count(settings["gain"]))

    def parts_for(self, settings: dict) -> int:
        return choose_parts(self.output, settings, *self.link.capacity())

    def send(
        self, runs: list, cleaned: Array, counts: bytearray, flags: bytes, events: list
    ) -> None:
        if self.wants_counts and not counts:
            return  # it entered the pipeline before this stream began
        channels = len(flags)
        parts = self.parts if flags == self._unflagged else self.parts | wire.FLAGS
        events = events[:_MAX_EVENTS]
        for row, length, index in runs:
            head = struct.pack(
                wire.BLOCK_HEADER, self.number, index, length, channels, parts, len(events)
            )
            if parts & wire.FLAGS:
                head += flags
            if parts & wire.RAW:
                head += self._raw_scale + counts[3 * channels * row : 3 * channels * (row + length)]
            rest = b""
            if parts & wire.CLEANED:
                samples = cleaned if length == len(cleaned) else cleaned[row : row + length]
                rest = _compact(samples) if parts & wire.COMPACT else _float32(samples)
            if events:
                rest, events = bytes(rest) + _packed_events(events, index), []
            self.link.queue(wire.encode(wire.BLOCK, head, rest))

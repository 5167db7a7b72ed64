"""The payload of a BLOCK frame, decoded."""

import struct

import numpy as np

from unblink_core import wire

from ..source import Packet


def from_int24(data: bytes | np.ndarray) -> np.ndarray:
    """Big-endian two's complement words, as the ADS1299 sends them."""
    words = np.frombuffer(data, np.uint8).reshape(-1, 3).astype(np.int32)
    return (words[:, 0] << 24 | words[:, 1] << 16 | words[:, 2] << 8) >> 8


class _Cursor:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def take(self, size: int) -> bytes:
        self._at += size
        if self._at > len(self._data):
            raise ValueError("the block is cut short")
        return self._data[self._at - size : self._at]

    def unpack(self, layout: str) -> tuple:
        return struct.unpack(layout, self.take(struct.calcsize(layout)))


def decode_block(payload: bytes) -> Packet:
    """Raises ValueError if the parts do not add up. Bytes after the last of them are ignored."""
    cursor = _Cursor(payload)
    stream, first, samples, channels, parts, event_count = cursor.unpack(wire.BLOCK_HEADER)
    shape, size = (samples, channels), samples * channels
    if not size or not parts & (wire.RAW | wire.CLEANED):
        raise ValueError("the block is empty")
    flags = cursor.take(channels) if parts & wire.FLAGS else bytes(channels)
    raw = cleaned = None
    with np.errstate(invalid="ignore"):
        if parts & wire.RAW:
            raw = cursor.unpack("<f")[0] * from_int24(cursor.take(3 * size)).reshape(shape)
        if parts & wire.CLEANED:
            scale, kind = (cursor.unpack("<f")[0], "<i2") if parts & wire.COMPACT else (1, "<f4")
            values = np.frombuffer(cursor.take(np.dtype(kind).itemsize * size), kind)
            cleaned = scale * values.astype(float).reshape(shape)
    events = []
    for _ in range(event_count):
        onset, duration, amplitude, length = cursor.unpack(wire.EVENT)
        events.append((cursor.take(length).decode(errors="replace"), onset, duration, amplitude))
    pins = np.frombuffer(cursor.take(samples), np.uint8) if parts & wire.TRIGGERS else None
    by_sample = np.tile(np.frombuffer(flags, np.uint8), (samples, 1))
    return Packet(
        stream=stream,
        first=first,
        flags=by_sample,
        raw=raw,
        cleaned=cleaned,
        pins=pins,
        events=tuple(events),
    )

"""The kernels on bytes, for NumPy and ulab.

A buffer holds a table: its first row starts at byte `offset`, and each other `stride` bytes on.
"""

import struct
from binascii import crc32

from .portable import _FLOAT, Matrix, np

_UINT8, _INT8, _INT16, _INT24, _FLOAT32 = range(5)
_SIZES = (1, 1, 2, 3, 4)
_RANGES = ((0, 255), (-128, 127), (-32768, 32767), (-8388608, 8388607))
_SINGLE = np.zeros(1, dtype=_FLOAT).itemsize == 4  # WebAssembly and Unix builds have 64-bit floats


def from_bytes(data: bytes, offset: int, height: int, width: int) -> Matrix:
    """A matrix, never to be written, of the float32 values from byte `offset`. It is no copy."""
    count = height * width
    if offset < 0 or offset + 4 * count > len(data):
        raise ValueError("out of range")
    if _SINGLE:
        values = np.frombuffer(data, dtype=_FLOAT, count=count, offset=offset)
    else:
        values = np.array(struct.unpack_from("<%df" % count, data, offset))
    return values.reshape((height, width))


def unpack(out: Matrix, data: bytes, offset: int, stride: int, kind: int) -> None:
    """Read a table of numbers of one `kind`, such as INT24, in the shape of `out`."""
    height, width = out.shape
    size = _SIZES[kind]
    dense = bytearray(height * width * size)
    copy_bytes(dense, 0, width * size, data, offset, stride, height, width * size)
    if kind == _FLOAT32:
        values = from_bytes(dense, 0, height, width)  # type: ignore[arg-type]
    elif kind == _INT24:
        unsigned = np.frombuffer(dense, dtype=np.uint8)
        values = np.frombuffer(dense, dtype=np.int8)[::3] * 256.0
        values += unsigned[1::3]
        values *= 256.0
        values += unsigned[2::3]
    else:
        values = np.frombuffer(dense, dtype=(np.uint8, np.int8, np.int16)[kind])
    out[:] = values.reshape((height, width))


def pack(data: bytearray, offset: int, stride: int, a: Matrix, kind: int) -> None:
    """The reverse of `unpack`. Integers are rounded, halves upwards, and saturate. NaN gives 0."""
    values = a.flatten()
    if kind == _FLOAT32:
        dense = values.tobytes() if _SINGLE else struct.pack("<%df" % len(values), *values)
    else:
        if not np.all(np.isfinite(values)):
            values = np.array([x if x == x else 0 for x in values])  # ulab's where can crash
        values = np.floor(np.clip(values, *_RANGES[kind]) + 0.5)
        dense = _integers(values, kind).tobytes()
    width = a.shape[1] * _SIZES[kind]
    copy_bytes(data, offset, stride, dense, 0, width, a.shape[0], width)


def _integers(values: Matrix, kind: int) -> Matrix:
    if kind != _INT24:
        return np.array(values, dtype=(np.uint8, np.int8, np.int16)[kind])
    digits = np.zeros(3 * len(values))
    for byte in (2, 1, 0):  # flooring gives two's complement
        above = np.floor(values * (1 / 256))
        digits[byte::3] = values - above * 256
        values = above
    return np.array(digits, dtype=np.uint8)


def copy_bytes(
    out: bytearray,
    out_offset: int,
    out_stride: int,
    data: "bytes | bytearray",
    offset: int,
    stride: int,
    height: int,
    width: int,
) -> None:
    """Copy `height` rows of `width` bytes from one table to another. Either count may be 0."""
    if min(out_offset, out_stride, offset, stride, height, width) < 0:
        raise ValueError("out of range")
    if not height or not width:
        return
    if stride == out_stride == width:
        height, width = 1, height * width
    last = height - 1
    if out_offset + last * out_stride + width > len(out) or offset + last * stride + width > len(
        data
    ):
        raise ValueError("out of range")
    target, source = memoryview(out), memoryview(data)
    for _ in range(height):
        target[out_offset : out_offset + width] = source[offset : offset + width]
        out_offset += out_stride
        offset += stride


def append_crc(data: bytearray, start: int, stop: int) -> None:
    """Write the CRC-32 of data[start:stop] into the four bytes from `stop`, little-endian."""
    if not 0 <= start <= stop <= len(data) - 4:
        raise ValueError("out of range")
    struct.pack_into("<I", data, stop, crc32(memoryview(data)[start:stop]))

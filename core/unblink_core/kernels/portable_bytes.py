"""The kernels on bytes, for NumPy and ulab.

A buffer holds a table: its first row starts at byte `offset`, and each other `stride` bytes on.
"""

import struct
from binascii import crc32

from .portable import BACK_END, FLOAT, Matrix, assign, dot, finite, np

_UINT8, _INT8, _INT16, _INT24, _FLOAT32 = range(5)
_SIZES = (1, 1, 2, 3, 4)
_RANGES = ((0, 255), (-128, 127), (-32768, 32767), (-8388608, 8388607))
_BYTE = np.array([256], dtype=FLOAT)
_SINGLE = np.zeros(1, dtype=FLOAT).itemsize == 4  # WebAssembly and Unix builds have 64-bit floats


def from_bytes(data: bytes, offset: int, height: int, width: int) -> Matrix:
    """A matrix, never to be written, of the float32 values from byte `offset`. It is no copy."""
    count = height * width
    if offset < 0 or offset + 4 * count > len(data):
        raise ValueError("out of range")
    if _SINGLE:
        values = np.frombuffer(data, dtype=FLOAT, count=count, offset=offset)
    else:
        values = np.array(struct.unpack_from("<%df" % count, data, offset))
    return values.reshape((height, width))


def layer(data: bytes, outputs: int, inputs: int) -> tuple:
    """Prepare `apply_layer`, for up to 256 inputs. A board keeps no second copy of the weights.

    `data` is a row of signed bytes for each output, then each row's scale, then each row's bias.
    """
    count = outputs * inputs
    if len(data) != count + 8 * outputs:
        raise ValueError("shapes differ")
    weights = np.frombuffer(data, dtype=np.int8, count=count).reshape((outputs, inputs)).transpose()
    floats = from_bytes(data[count:], 0, 2, outputs).copy()
    return weights.astype(FLOAT) if BACK_END == "numpy" else weights, floats[0], floats[1]


def apply_layer(out: Matrix, x: Matrix, prepared: tuple) -> None:
    """As `dense`. Natively each row of `x` is first rounded to 16 bits of its largest element."""
    assign(out, dot(x, prepared[0]))
    out *= prepared[1]
    out += prepared[2]


def unpack(out: Matrix, data: bytes, offset: int, stride: int, kind: int) -> None:
    """Read a table of numbers of one `kind`, such as INT24, in the shape of `out`."""
    height, width = out.shape
    if kind == _INT24:
        table = _table(data, offset, stride, height, 3 * width, np.uint8)
        assign(out, _table(data, offset, stride, height, 3 * width, np.int8)[:, ::3])
        for byte in (1, 2):
            out *= _BYTE
            out += table[:, byte::3]
        return
    size = width * _SIZES[kind]
    dense = bytearray(height * size)
    copy_bytes(dense, 0, size, data, offset, stride, height, size)
    if kind == _FLOAT32:
        values = from_bytes(dense, 0, height, width)  # type: ignore[arg-type]
    else:
        values = np.frombuffer(dense, dtype=(np.uint8, np.int8, np.int16)[kind])
    assign(out, values.reshape((height, width)))


def _table(data: bytes, offset: int, stride: int, height: int, width: int, kind: type) -> Matrix:
    """The bytes as a matrix. It is a view if the buffer is long enough to be cut into rows."""
    start = min(offset, len(data) - height * stride)
    if start < 0 or offset - start + width > stride:
        dense = bytearray(height * width)
        copy_bytes(dense, 0, width, data, offset, stride, height, width)
        return np.frombuffer(dense, dtype=kind).reshape((height, width))
    whole: Matrix = np.frombuffer(data, dtype=kind, count=height * stride, offset=start)
    return whole.reshape((height, stride))[:, offset - start : offset - start + width]


def pack(data: bytearray, offset: int, stride: int, a: Matrix, kind: int) -> None:
    """The reverse of `unpack`. Integers are rounded, halves upwards, and saturate. NaN gives 0."""
    height, width = a.shape
    if kind == _FLOAT32:
        values = a.flatten()
        dense = values.tobytes() if _SINGLE else struct.pack("<%df" % len(values), *values)
    else:
        dense = _integers(_rounded(a, *_RANGES[kind]), kind).tobytes()
    width *= _SIZES[kind]
    copy_bytes(data, offset, stride, dense, 0, width, height, width)


def _rounded(a: Matrix, lowest: int, highest: int) -> Matrix:
    values = a.flatten()
    if not (finite(values) and lowest <= np.min(values) and np.max(values) <= highest):
        # Rare, and ulab's `where` can crash.
        values[:] = np.array([min(max(x, lowest), highest) if x == x else 0 for x in values])
    values += 0.5
    return np.floor(values)


def _integers(values: Matrix, kind: int) -> Matrix:
    if kind != _INT24:
        return np.array(values, dtype=(np.uint8, np.int8, np.int16)[kind])
    # There is no int32, so it goes as two halves. Flooring gives two's complement.
    high = np.floor(values * (1 / 65536))
    values -= high * 65536
    low = np.frombuffer(np.array(values, dtype=np.uint16).tobytes(), dtype=np.uint8)
    digits = np.zeros(3 * len(values), dtype=np.uint8)
    digits[::3] = np.frombuffer(np.array(high, dtype=np.int8).tobytes(), dtype=np.uint8)
    digits[1::3], digits[2::3] = low[1::2], low[::2]
    return digits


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
    if last * out_stride + width > len(out) - out_offset:
        raise ValueError("out of range")
    if last * stride + width > len(data) - offset:
        raise ValueError("out of range")
    if width == 1:  # slices would cost more than their bytes
        for row in range(height):
            out[out_offset + row * out_stride] = data[offset + row * stride]
        return
    target, source = memoryview(out), memoryview(data)
    for _ in range(height):
        target[out_offset : out_offset + width] = source[offset : offset + width]
        out_offset += out_stride
        offset += stride


def copy_run(
    out: bytearray, out_offset: int, data: "bytes | bytearray", offset: int, count: int
) -> None:
    """`copy_bytes` for one row. Its few arguments keep a caller's frame off MicroPython's heap."""
    if min(out_offset, offset, count) < 0:
        raise ValueError("out of range")
    if count > min(len(out) - out_offset, len(data) - offset):
        raise ValueError("out of range")
    memoryview(out)[out_offset : out_offset + count] = memoryview(data)[offset : offset + count]


def append_crc(data: bytearray, start: int, stop: int) -> None:
    """Write the CRC-32 of data[start:stop] into the four bytes from `stop`, little-endian."""
    if not 0 <= start <= stop <= len(data) - 4:
        raise ValueError("out of range")
    struct.pack_into("<I", data, stop, crc32(memoryview(data)[start:stop]))

"""A one-against-one RBF support vector machine, read from a profile's packed arrays.

The arrays stay as base64 text in the profile, which the firmware holds anyway, and are decoded
a class at a time. A decoded copy would nearly double the model's share of the heap.
"""

from .. import kernels as k
from ..profile import damaged, integer, number

try:  # some builds hide the built-in decoder behind a slow one written in Python
    from ubinascii import a2b_base64
except ImportError:
    from binascii import a2b_base64

MAX_LABELS = 16
MAX_LABEL_BYTES = 32
MAX_DIMENSIONS = 16
MAX_VECTORS = 320
MAX_AXES_BYTES = 3072

_UNIT = 1024  # of the fixed-point centre and spread
_CHUNK = 24  # support vectors at a time, which bounds the memory and the work of a step


def _packed(text: object, key: str, least: int, most: int) -> bytes:
    """The bytes of base64 `text`, if they number from `least` to `most`."""
    if isinstance(text, str) and len(text) <= (most + 2) // 3 * 4:
        try:
            raw = a2b_base64(text)
        except ValueError:
            raise damaged(key)
        if least <= len(raw) <= most:
            return raw
    raise damaged(key)


def _checked_floats(text: object, key: str, count: int) -> k.Matrix:
    values = k.from_bytes(_packed(text, key, 4 * count, 4 * count), 0, 1, count)
    highest, lowest = k.matrix([[1e12]]), k.zeros(1, 1)
    k.smallest(lowest, values)
    if not k.finite(values) or k.exceeds(values, highest) or k.get(lowest) < -1e12:
        raise damaged(key)
    return values


def _listed(section: dict, key: str, least: int, most: int) -> list:
    items = section.get(key)
    if not isinstance(items, list) or not least <= len(items) <= most:
        raise damaged(key)
    return items


def _is_label(label: object) -> bool:
    try:
        return isinstance(label, str) and 0 < len(label.encode()) <= MAX_LABEL_BYTES
    except UnicodeError:  # JSON can spell half of a surrogate pair
        return False


class Machine:
    """Call `clear`, `project` for each channel, `weigh` for each of `chunks`, then `vote`."""

    def __init__(self, section: dict, channels: int, features: int) -> None:
        self.labels = _listed(section, "labels", 2, MAX_LABELS)
        classes = len(self.labels)
        if not all(_is_label(label) for label in self.labels):
            raise damaged("labels")
        most = min(MAX_DIMENSIONS, MAX_AXES_BYTES // (channels * features))
        self.dimensions = integer(section, "dimensions", 1, most)
        self._gain = k.matrix([[number(section, "gain", 1e-9, 1e3)]])
        self._decay = k.matrix([[-number(section, "gamma", 1e-12, 1e3)]])
        self._features, size = features, channels * features
        self._centre = _packed(section.get("centre"), "centre", 2 * size, 2 * size)
        self._spread = _packed(section.get("spread"), "spread", 2 * size, 2 * size)
        size *= self.dimensions
        self._axes = _packed(section.get("axes"), "axes", size, size)
        self._bias = _checked_floats(section.get("bias"), "bias", classes * (classes - 1) // 2)
        self._vectors = _listed(section, "vectors", classes, classes)
        self._weights = _listed(section, "weights", classes, classes)
        self.chunks = self._checked_chunks()

        self._standard, self._fixed = k.zeros(1, features), k.zeros(1, features)
        self._table = k.zeros(max(_CHUNK, features), self.dimensions)  # unpacked axes or vectors
        self._kernel, self._point = k.zeros(_CHUNK, 1), k.zeros(1, self.dimensions)
        self._sums = k.zeros(classes, classes - 1)
        self._unit, least = k.matrix([[_UNIT]]), k.zeros(1, 1)
        for channel in range(channels):
            k.smallest(least, self._fixed_point(self._spread, channel))
            if k.get(least) < 1:
                raise damaged("spread")

    def _fixed_point(self, packed: bytes, channel: int) -> k.Matrix:
        stride = 2 * self._features
        k.unpack(self._fixed, packed, channel * stride, stride, k.INT16)
        return self._fixed

    def _checked_chunks(self) -> list:
        chunks, room, width = [], MAX_VECTORS, self.dimensions
        for label, text in enumerate(self._vectors):
            count, rest = divmod(len(_packed(text, "vectors", width, room * width)), width)
            if rest:
                raise damaged("vectors")
            _checked_floats(self._weights[label], "weights", count * (len(self.labels) - 1))
            chunks += [(label, n, min(_CHUNK, count - n)) for n in range(0, count, _CHUNK)]
            room -= count
        return chunks

    def clear(self) -> None:
        zero = k.zeros(1, 1)
        k.copy(self._point, zero)
        k.copy(self._sums, zero)

    def project(self, channel: int, features: k.Matrix) -> None:
        """Add this channel's share to the point to classify. A channel at rest adds about 0."""
        standard, width = self._standard, self.dimensions
        k.multiply(standard, features, self._unit)
        k.subtract(standard, standard, self._fixed_point(self._centre, channel))
        k.divide(standard, standard, self._fixed_point(self._spread, channel))
        k.multiply(standard, standard, self._gain)
        axes = k.rows(self._table, 0, self._features)
        k.unpack(axes, self._axes, channel * self._features * width, width, k.INT8)
        k.add_product(self._point, standard, axes)

    def weigh(self, label: int, start: int, count: int) -> None:
        """Add a chunk of one class's support vectors to its contest with each other class."""
        width, others = self.dimensions, len(self.labels) - 1
        away, kernel = k.rows(self._table, 0, count), k.rows(self._kernel, 0, count)
        k.unpack(away, a2b_base64(self._vectors[label]), start * width, width, k.INT8)
        k.subtract(away, away, self._point)
        k.total_product(kernel, away, away)
        k.multiply(kernel, kernel, self._decay)
        k.exp(kernel, kernel)
        weights = k.from_bytes(a2b_base64(self._weights[label]), 4 * start * others, count, others)
        k.add_product(k.rows(self._sums, label, label + 1), k.transposed(kernel), weights)

    def vote(self) -> str:
        """As in LIBSVM, the first of equals wins."""
        rows, bias = k.tolist(self._sums), iter(k.tolist(self._bias)[0])
        votes = [0] * len(rows)
        for i, row in enumerate(rows):
            for j in range(i + 1, len(rows)):
                votes[i if row[j - 1] + rows[j][i] + next(bias) > 0 else j] += 1
        return self.labels[votes.index(max(votes))]

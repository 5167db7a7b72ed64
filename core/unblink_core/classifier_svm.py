"""A one-against-one RBF support vector machine, read from a profile's packed arrays.

The arrays stay as base64 text in the profile, which the firmware holds anyway, and are decoded
a class at a time. A decoded copy would nearly double the model's share of the heap.
"""

import struct

from .arrays import FLOAT, Array, array, np, zeros
from .profile import damaged, integer, number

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
_CHUNK = 40  # support vectors at a time, which bounds temporaries and the work in a step
_SINGLE_PRECISION = zeros(1).itemsize == 4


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


def _floats(raw: bytes) -> Array:
    if _SINGLE_PRECISION:
        return np.frombuffer(raw, dtype=FLOAT)
    return array(struct.unpack("<%df" % (len(raw) // 4), raw))


def _checked_floats(text: object, key: str, count: int) -> Array:
    values = _floats(_packed(text, key, 4 * count, 4 * count))
    if not np.all(np.isfinite(values)) or np.max(abs(values)) > 1e12:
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
    """Call `project` for each channel, `weigh` for each of `chunks`, then `vote`."""

    def __init__(self, section: dict, channels: int, features: int) -> None:
        self.labels = _listed(section, "labels", 2, MAX_LABELS)
        classes = len(self.labels)
        if not all(_is_label(label) for label in self.labels):
            raise damaged("labels")
        most = min(MAX_DIMENSIONS, MAX_AXES_BYTES // (channels * features))
        self.dimensions = integer(section, "dimensions", 1, most)
        self._gain = number(section, "gain", 1e-9, 1e3)
        self._gamma = number(section, "gamma", 1e-12, 1e3)
        self._centre = self._fixed_point(section, "centre", channels, features)
        self._spread = self._fixed_point(section, "spread", channels, features)
        if np.min(self._spread) < 1:
            raise damaged("spread")
        size = channels * features * self.dimensions
        axes = np.frombuffer(_packed(section.get("axes"), "axes", size, size), dtype=np.int8)
        self._axes = axes.reshape((channels * features, self.dimensions))
        self._bias = _checked_floats(section.get("bias"), "bias", classes * (classes - 1) // 2)
        self._vectors = _listed(section, "vectors", classes, classes)
        self._weights = _listed(section, "weights", classes, classes)
        self.chunks = self._checked_chunks()

    @staticmethod
    def _fixed_point(section: dict, key: str, channels: int, features: int) -> Array:
        size = 2 * channels * features
        values = np.frombuffer(_packed(section.get(key), key, size, size), dtype=np.int16)
        return values.reshape((channels, features))

    def _checked_chunks(self) -> list:
        chunks, room, width = [], MAX_VECTORS, self.dimensions
        for label, text in enumerate(self._vectors):
            count, rest = divmod(len(_packed(text, "vectors", width, room * width)), width)
            if rest:
                raise damaged("vectors")
            _checked_floats(self._weights[label], "weights", count * (len(self.labels) - 1))
            chunks += [(label, start) for start in range(0, count, _CHUNK)]
            room -= count
        return chunks

    def project(self, channel: int, features: Array) -> Array:
        """This channel's share of the point to classify. A channel at rest adds about 0."""
        standard = (features * _UNIT - self._centre[channel]) / self._spread[channel]
        size = len(features)
        axes = self._axes[channel * size : (channel + 1) * size]
        return np.dot(axes.transpose(), standard) * self._gain

    def weigh(self, point: Array, label: int, start: int) -> Array:
        """What a chunk of one class's support vectors adds to its contest with each other class."""
        vectors = np.frombuffer(a2b_base64(self._vectors[label]), dtype=np.int8)
        count = len(vectors) // self.dimensions
        away = vectors.reshape((count, self.dimensions))[start : start + _CHUNK] - point
        kernel = np.exp(np.sum(away * away, axis=1) * -self._gamma)
        weights = _floats(a2b_base64(self._weights[label])).reshape((count, len(self.labels) - 1))
        return np.dot(weights[start : start + _CHUNK].transpose(), kernel)

    def vote(self, sums: list) -> str:
        """`sums` holds each class's total from `weigh`. As in LIBSVM, the first of equals wins."""
        rows, bias = [row.tolist() for row in sums], iter(self._bias)
        votes = [0] * len(rows)
        for i, row in enumerate(rows):
            for j in range(i + 1, len(rows)):
                votes[i if row[j - 1] + rows[j][i] + next(bias) > 0 else j] += 1
        return self.labels[votes.index(max(votes))]

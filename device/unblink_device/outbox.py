"""A bounded queue of frames that also remembers those already sent, so they can be resent."""

from unblink_core.kernels import copy_bytes


class Outbox:
    """Frames lie end to end in one buffer, each behind its length. New ones overwrite the oldest.

    Positions count back from the write position, so that none grows without bound.
    """

    def __init__(self, size: int) -> None:
        self._buffer = bytearray(size)
        self.size = size
        self._write = 0
        self._kept = 0
        self.unsent = 0

    def reserve(self, size: int) -> None:
        """Grow to `size` bytes, forgetting every frame, unless it is that large already."""
        if size > self.size:
            self._buffer, self.size = bytearray(size), size
            self._write = self._kept = self.unsent = 0

    def put(self, frame: bytearray, length: int) -> None:
        """Add the first `length` bytes of `frame`."""
        buffer, size, at = self._buffer, self.size, self._write
        if length + 2 > size:
            return
        while self._kept + length + 2 > size:
            self._kept -= 2 + self._length_at(self._kept)
        self.unsent = min(self.unsent, self._kept) + length + 2
        self._kept += length + 2
        buffer[at], buffer[(at + 1) % size] = length & 0xFF, length >> 8
        at = (at + 2) % size
        before_end = min(length, size - at)
        copy_bytes(buffer, at, 0, frame, 0, 0, 1, before_end)
        if before_end < length:
            copy_bytes(buffer, 0, 0, frame, before_end, 0, 1, length - before_end)
        self._write = (at + length) % size

    def take(self, out: bytearray) -> int:
        """Copy the oldest unsent frame, and return its length. There must be one."""
        length = self._length_at(self.unsent)
        at = (self._write - self.unsent + 2) % self.size
        self.unsent -= 2 + length
        before_end = min(length, self.size - at)
        copy_bytes(out, 0, 0, self._buffer, at, 0, 1, before_end)
        if before_end < length:
            copy_bytes(out, before_end, 0, self._buffer, 0, 0, 1, length - before_end)
        return length

    def rewind(self) -> None:
        """Count every frame still kept as unsent."""
        self.unsent = self._kept

    def clear(self) -> None:
        self._kept = self.unsent = 0

    def _length_at(self, back: int) -> int:
        at = self._write - back
        return self._buffer[at % self.size] | self._buffer[(at + 1) % self.size] << 8

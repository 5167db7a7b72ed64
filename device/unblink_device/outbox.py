"""A bounded queue of frames that also remembers those already sent, so they can be resent."""

from unblink_core.kernels import copy_run


class Outbox:
    """Frames lie end to end in one buffer, each behind its length. New ones overwrite the oldest.

    Positions count back from the write position, so that none grows without bound.
    """

    def __init__(self, size: int) -> None:
        self._buffer = bytearray(size)
        self._length = bytearray(2)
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
        if length + 2 > self.size:
            return
        while self._kept + length + 2 > self.size:
            self._kept -= 2 + self._length_at(self._kept)
        self.unsent = min(self.unsent, self._kept) + length + 2
        self._kept += length + 2
        self._length[0], self._length[1] = length & 0xFF, length >> 8
        self._append(self._length, 2)
        self._append(frame, length)

    def take(self, out: bytearray) -> int:
        """Copy the oldest unsent frame, and return its length. There must be one."""
        length = self._length_at(self.unsent)
        at = (self._write - self.unsent + 2) % self.size
        self.unsent -= 2 + length
        before_end = min(length, self.size - at)
        copy_run(out, 0, self._buffer, at, before_end)
        if before_end < length:
            self._take_rest(out, before_end, length - before_end)
        return length

    def rewind(self) -> None:
        """Count every frame still kept as unsent."""
        self.unsent = self._kept

    def clear(self) -> None:
        self._kept = self.unsent = 0

    def _append(self, data: bytearray, count: int) -> None:
        before_end = min(count, self.size - self._write)
        copy_run(self._buffer, self._write, data, 0, before_end)
        if before_end < count:
            copy_run(self._buffer, 0, data, before_end, count - before_end)
        self._write = (self._write + count) % self.size

    def _take_rest(self, out: bytearray, at: int, count: int) -> None:
        copy_run(out, at, self._buffer, 0, count)

    def _length_at(self, back: int) -> int:
        at = self._write - back
        return self._buffer[at % self.size] | self._buffer[(at + 1) % self.size] << 8

"""A bounded queue of frames that also remembers those already sent, so they can be resent."""


class Outbox:
    """Frames lie end to end in one buffer, each behind its length. New ones overwrite the oldest.

    Positions count back from the write position, so that none grows without bound.
    """

    def __init__(self, size: int) -> None:
        self._buffer = memoryview(bytearray(size))
        self._write = 0
        self._kept = 0
        self.unsent = 0

    def reserve(self, size: int) -> None:
        """Grow to `size` bytes, forgetting every frame, unless it is that large already."""
        if size > len(self._buffer):
            self._buffer = memoryview(bytearray(size))
            self._write = self._kept = self.unsent = 0

    def put(self, frame: bytes) -> None:
        record = bytes((len(frame) & 0xFF, len(frame) >> 8)) + frame
        size = len(self._buffer)
        if len(record) > size:
            return
        while self._kept + len(record) > size:
            self._kept -= 2 + self._length_at(self._kept)
        self.unsent = min(self.unsent, self._kept) + len(record)
        self._kept += len(record)
        room = size - self._write
        if len(record) <= room:
            self._buffer[self._write : self._write + len(record)] = record
        else:
            self._buffer[self._write :] = record[:room]
            self._buffer[: len(record) - room] = record[room:]
        self._write = (self._write + len(record)) % size

    def take(self) -> bytes:
        """The oldest unsent frame, or nothing."""
        if not self.unsent:
            return b""
        length = self._length_at(self.unsent)
        start = (self._write - self.unsent + 2) % len(self._buffer)
        self.unsent -= 2 + length
        frame = bytes(self._buffer[start : start + length])
        return frame if len(frame) == length else frame + bytes(self._buffer[: length - len(frame)])

    def rewind(self) -> None:
        """Count every frame still kept as unsent."""
        self.unsent = self._kept

    def clear(self) -> None:
        self._kept = self.unsent = 0

    def _length_at(self, back: int) -> int:
        buffer, at = self._buffer, self._write - back
        return buffer[at % len(buffer)] | buffer[(at + 1) % len(buffer)] << 8

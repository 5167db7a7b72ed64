"""Links to a host. What they share: frames in; replies and queued blocks out."""

import struct

from unblink_core import wire
from unblink_core.kernels import copy_run

from ..outbox import Outbox

_QUEUED_S, _MOST_QUEUED_BYTES = 0.45, 24_000


class Link:
    """A link never waits: it sends what fits now, and the rest on a later poll.

    `client` and `lease_ms` are what the host at the other end said in `hello`.
    """

    name = ""
    resends = False  # whether blocks are kept after they have been sent
    trusted = True  # whether the host at the other end may have data and give commands
    granule = 1  # what is queued must be a multiple of this many bytes

    def __init__(self, outbox_bytes: int) -> None:
        self.outbox = Outbox(outbox_bytes)
        self.paused = False  # holds back blocks, but not replies
        self._staged = bytearray()  # the block being sent, where no newer one can overwrite it
        self.forget_host()

    def forget_host(self) -> None:
        self.client: str | None = None
        self.lease_ms = 0
        self.parser = wire.Parser(wire.MAX_REQUEST)
        self.upload = bytearray()
        self.answered: tuple = (b"", b"")  # the last request and its reply, in case it is repeated
        self._reply = b""
        self._sending: bytes | bytearray = b""
        self._at = self._end = 0  # what is left of it
        self.borrowed = False

    def receive(self) -> "list | tuple":
        """The (type, payload) of each frame that has arrived."""
        raise NotImplementedError

    def transmit(self) -> None:
        raise NotImplementedError

    def capacity(self) -> tuple:
        """Bytes a second: the most that the link carries, and the most worth using for float32."""
        raise NotImplementedError

    def info(self) -> dict:
        return {"name": self.name, "bytes_per_second": int(self.capacity()[0])}

    def reserve(self, longest: int, bytes_per_second: float) -> None:
        """Make room for a stream whose frames have up to `longest` bytes."""
        if longest > len(self._staged):
            self._staged = bytearray(longest)
        self.outbox.reserve(min(int(bytes_per_second * _QUEUED_S), _MOST_QUEUED_BYTES))

    def reply(self, data: bytes) -> None:
        """Send `data` ahead of the queued blocks."""
        self._reply = data if len(self._reply) > wire.MAX_REQUEST else self._reply + data

    def queue(self, frame: bytearray, length: int) -> None:
        """Send a block after those before it. If too many wait, the oldest are dropped.

        While `borrowed`, the link is still reading `frame`: call `give_back` before changing it.
        """
        if self._at < self._end or self.outbox.unsent or self._reply or self.resends:
            self.outbox.put(frame, length)
        else:
            self._sending, self._at, self._end = frame, 0, length
            self.borrowed = True

    def give_back(self) -> None:
        if self.borrowed:
            copy_run(self._staged, 0, self._sending, 0, self._end)
            self._sending, self.borrowed = self._staged, False

    def resume_from(self, index: int) -> None:
        """Send again the blocks that are still kept, from the one that holds that sample."""
        outbox, frame = self.outbox, bytearray(len(self._staged))
        outbox.rewind()
        while outbox.unsent:
            unsent = outbox.unsent
            outbox.take(frame)
            _, first, count = struct.unpack_from("<BIB", frame, wire.HEADER_BYTES)
            if wire.index_distance(first + count, index) > 0:
                outbox.unsent = unsent
                break
        self.paused = False

    def _load(self) -> bool:
        """Begin on the next thing to send, if there is one."""
        self.borrowed = False
        if self._reply:
            self._sending, self._end, self._reply = self._reply, len(self._reply), b""
        elif self.outbox.unsent and not self.paused:
            self._sending, self._end = self._staged, self.outbox.take(self._staged)
        else:
            return False
        self._at = 0
        return True

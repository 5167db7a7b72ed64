"""Links to a host. What they share: frames in; replies and queued blocks out."""

from unblink_core import wire

from ..outbox import Outbox


class Link:
    """A link never waits: it sends what fits now, and the rest on a later poll."""

    name = ""
    resends = False  # whether blocks are kept after they have been sent
    trusted = True  # whether the host at the other end may have data and give commands

    def __init__(self, outbox_bytes: int) -> None:
        self.outbox = Outbox(outbox_bytes)
        self.paused = False  # holds back blocks, but not replies
        self.forget_host()

    def forget_host(self) -> None:
        self.parser = wire.Parser(wire.MAX_REQUEST)
        self.upload = bytearray()
        self.answered: tuple = (b"", b"")  # the last request and its reply, in case it is repeated
        self._reply = self._sending = b""

    def receive(self) -> list:
        """The (type, payload) of each frame that has arrived."""
        raise NotImplementedError

    def transmit(self) -> None:
        raise NotImplementedError

    def capacity(self) -> tuple:
        """Bytes a second: the most that the link carries, and the most worth using for float32."""
        raise NotImplementedError

    def info(self) -> dict:
        return {"name": self.name, "bytes_per_second": int(self.capacity()[0])}

    def reply(self, data: bytes) -> None:
        """Send `data` ahead of the queued blocks."""
        self._reply = data if len(self._reply) > wire.MAX_REQUEST else self._reply + data

    def queue(self, frame: bytes) -> None:
        """Send a block after those before it. If too many wait, the oldest are dropped."""
        if self.resends or self.paused or self.busy():
            self.outbox.put(frame)
        else:
            self._sending = frame

    def busy(self) -> bool:
        return bool(self._sending or self._reply or (self.outbox.unsent and not self.paused))

    def _peek(self, size: int) -> bytes:
        """Up to `size` bytes to send, from as many frames as it takes."""
        while len(self._sending) < size and (self._reply or self.outbox.unsent):
            frame = self._reply or (b"" if self.paused else self.outbox.take())
            if not frame:
                break
            self._sending += frame
            self._reply = b""
        return self._sending[:size]

    def _sent(self, count: int) -> None:
        self._sending = self._sending[count:]

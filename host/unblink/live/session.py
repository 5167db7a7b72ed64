"""A conversation with a board: a thread that reads, and a bounded queue of what it streams."""

import threading
from collections import deque
from typing import Any

from ..errors import BoardError
from .packets import Packet
from .transport import Transport

_QUEUED_PACKETS = 3000  # two minutes. Beyond that the oldest are dropped, and counted as lost.


class Session:
    """Subclasses speak a protocol. `corrupt` counts the damaged frames that were discarded."""

    corrupt = 0

    def __init__(self, transport: Transport) -> None:
        self.transport = transport
        self._packets: deque[Packet] = deque(maxlen=_QUEUED_PACKETS)
        self._news = threading.Condition()
        self._failure: BoardError | None = None
        self._closing = False
        self._reader = threading.Thread(target=self._read, name="board reader", daemon=True)

    def command(self, do: str, **fields: Any) -> dict[str, Any]:
        """Carry out a command of docs/protocol.md, and return its reply."""
        raise NotImplementedError

    def next_packet(self, timeout_s: float) -> Packet | None:
        """Everything that arrived is handed out before a failure is raised."""
        with self._news:
            self._news.wait_for(lambda: self._packets or self._failure, timeout_s)
            if self._packets:
                return self._packets.popleft()
            self._check()
            return None

    def discard_packets(self) -> None:
        with self._news:
            self._packets.clear()

    def close(self) -> None:
        self._closing = True
        self._fail(BoardError("the board has been closed. Open it again."))
        if self._reader.is_alive():
            self._reader.join(2)
        self.transport.close()

    def _receive(self) -> None:
        """Read from the transport once, and act on what came."""
        raise NotImplementedError

    def _deliver(self, packet: Packet) -> None:
        with self._news:
            self._packets.append(packet)
            self._news.notify_all()

    def _check(self) -> None:
        if self._failure:
            raise BoardError(str(self._failure))

    def _fail(self, failure: BoardError) -> None:
        with self._news:
            self._failure = self._failure or failure
            self._news.notify_all()

    def _read(self) -> None:
        try:
            while not self._closing:
                self._receive()
        except BoardError as error:
            self._fail(error)
        finally:
            self._fail(BoardError("reading from the board failed. Open it again."))

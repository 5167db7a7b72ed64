"""A session that outlives its link, and its form for a serial port."""

import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from unblink_core import wire

from ...errors import BoardError
from .. import transport as links
from ..transport import LinkLost, SerialTransport, Transport
from .session import FramedSession

_LEASE_S = 10  # after so long a silence, a client on the board's other link may take it over


@contextmanager
def refusable() -> Iterator[None]:
    """For a command that the board may refuse. A lost link still raises."""
    try:
        yield
    except LinkLost:
        raise
    except BoardError:
        pass


class ReconnectingSession(FramedSession):
    """The reader thread makes each connection. Other threads' requests wait until it has."""

    def __init__(self, transport: Transport) -> None:
        self.connected = self._met = False
        self._hello = {"client": secrets.token_hex(4), "lease_s": _LEASE_S}
        super().__init__(transport)
        try:
            self._wait_until_connected()
        except BaseException:
            self.close()
            raise

    def greet(self) -> None:
        """Say who this is, so that the board drops what an earlier client left behind."""
        with refusable():  # the first firmware has no such command
            is_reader = threading.current_thread() is self._reader
            (self._ask if is_reader else self.command)("hello", **self._hello)

    def _connect(self) -> None:
        """One attempt, which includes `greet`. Raises LinkLost if another may succeed."""
        raise NotImplementedError

    def _wait_until_connected(self) -> None:
        with self._news:
            self._news.wait_for(lambda: self.connected or self.packets.ending)
        self.packets.check()

    def _send(self, frame: bytes) -> None:
        if threading.current_thread() is self._reader:
            self.transport.write(frame)
            return
        self._wait_until_connected()
        with suppress(LinkLost):  # the request is repeated on the next connection
            self.transport.write(frame)

    def _receive(self) -> None:
        deadline = time.monotonic() + links.RETURN_S
        while not self.connected:
            self.packets.check()
            self._parser = wire.Parser()
            try:
                self._connect()
            except LinkLost:
                if not self._met or time.monotonic() > deadline:
                    raise
                time.sleep(links.LOOK_EVERY_S)
                continue
            with self._news:
                self.connected = self._met = True
                self._news.notify_all()
        try:
            super()._receive()
        except LinkLost:
            self.connected = False


class SerialSession(ReconnectingSession):
    """A native USB port vanishes whenever its board is reset, as does any whose cable is pulled."""

    transport: SerialTransport
    _serial_number = None

    def _connect(self) -> None:
        if self._met:
            self.transport.reopen()
        self.greet()
        serial_number = self._ask("info")["serial"]
        if self._met and serial_number != self._serial_number:
            raise BoardError(
                f"board {self._serial_number} went away, and {serial_number} is on "
                f"{self.transport.name} in its place. Open that one, or plug the first back in."
            )
        self._serial_number = serial_number

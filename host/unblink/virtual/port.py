"""The virtual board's end of its serial port: a pty, or a loopback socket where there is none."""

import os
import select
import socket
import time
from contextlib import suppress
from typing import Protocol

_READ_BYTES = 4096


class Port(Protocol):
    """Neither call waits for the host."""

    name: str

    def read(self, timeout_s: float) -> bytes: ...
    def write(self, data: bytes) -> int: ...
    def close(self) -> None: ...


class PtyPort:
    def __init__(self) -> None:
        import tty

        # The far end stays open here, so that hosts may come and go.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.name = os.ttyname(self._far)

    def read(self, timeout_s: float) -> bytes:
        if select.select([self._near], [], [], timeout_s)[0]:
            with suppress(BlockingIOError):
                return os.read(self._near, _READ_BYTES)
        return b""

    def write(self, data: bytes) -> int:
        try:
            return os.write(self._near, data)
        except BlockingIOError:
            return 0

    def close(self) -> None:
        os.close(self._near)
        os.close(self._far)


class SocketPort:
    """Serves one host at a time; the next waits until it has left."""

    def __init__(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._host: socket.socket | None = None
        self.name = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def read(self, timeout_s: float) -> bytes:
        if not select.select([self._host or self._listener], [], [], timeout_s)[0]:
            return b""
        if not self._host:
            self._host = self._listener.accept()[0]
            self._host.setblocking(False)
            self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return b""
        with suppress(ConnectionError):
            if data := self._host.recv(_READ_BYTES):
                return data
        self._host.close()
        self._host = None
        return b""

    def write(self, data: bytes) -> int:
        try:
            return self._host.send(data) if self._host else len(data)
        except BlockingIOError:
            return 0
        except ConnectionError:
            return len(data)

    def close(self) -> None:
        for each in filter(None, (self._host, self._listener)):
            each.close()


class Unplugged:
    name = ""

    def read(self, timeout_s: float) -> bytes:
        time.sleep(timeout_s)
        return b""

    def write(self, data: bytes) -> int:
        return len(data)

    def close(self) -> None:
        pass


def open_port() -> Port:
    return PtyPort() if hasattr(os, "openpty") else SocketPort()

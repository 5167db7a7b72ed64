"""Bytes to and from a board. This is the serial transport; ble.py has the other."""

import errno
from contextlib import suppress
from typing import Protocol

import serial

from ..errors import BoardError

READ_TIMEOUT_S = 0.1
_BAUD = 115200
_ADVICE = {
    errno.ENOENT: "there is no such port. Plug the board in, and list the ports with unblink scan.",
    errno.EACCES: "permission denied. On Linux, join the dialout group and log in again.",
    errno.EAGAIN: "another program is using it. Close that program.",
    errno.EBUSY: "another program is using it. Close that program.",
}
_OTHER_ADVICE = "it is not a serial port, or is in use. List the ports with unblink scan."


class LinkLost(BoardError):
    """The port or the connection went away."""


class Transport(Protocol):
    name: str

    def read(self) -> bytes:
        """What has arrived, or nothing after READ_TIMEOUT_S."""

    def write(self, data: bytes) -> None: ...
    def close(self) -> None: ...


class SerialTransport:
    """`port` is a device, or a socket:// address. `?baud=N` after it sets another speed."""

    def __init__(self, port: str) -> None:
        self.name, _, baud = port.partition("?baud=")
        try:
            self._port = serial.serial_for_url(
                self.name,
                int(baud or _BAUD),
                timeout=READ_TIMEOUT_S,
                write_timeout=2,
                exclusive=True,
            )
        except (OSError, ValueError) as error:
            advice = _ADVICE.get(getattr(error, "errno", 0), _OTHER_ADVICE)
            raise BoardError(f"cannot open {port}: {advice}") from error
        self._is_socket = "://" in port

    def read(self) -> bytes:
        try:
            data = self._port.read(1)
            return data and data + self._read_waiting()
        except OSError as error:
            raise self._lost() from error

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except OSError as error:
            raise self._lost() from error

    def close(self) -> None:
        with suppress(OSError):  # RTS first, or an ESP32 resets
            self._port.rts = False
            self._port.dtr = False
        self._port.close()

    def _read_waiting(self) -> bytes:
        if not self._is_socket:
            return self._port.read(self._port.in_waiting)
        self._port.timeout = 0  # a socket cannot tell how much is waiting
        try:
            return self._port.read(65536)
        finally:
            self._port.timeout = READ_TIMEOUT_S

    def _lost(self) -> LinkLost:
        return LinkLost(f"the board on {self.name} went away. Check its cable and power.")

"""Bytes to and from a board. This is the serial transport; firmware/ble.py has the other."""

import errno
import os
import threading
import time
from contextlib import suppress
from typing import Protocol

import serial
from serial.tools import list_ports

from ..errors import BoardError

READ_TIMEOUT_S = 0.1
RETURN_S = 60.0  # how long a board or a sender that has gone is waited for
LOOK_EVERY_S = 0.1
_BAUD = 115200
_ADVICE = {
    errno.ENOENT: "there is no such port. Plug the board in, and list the ports with unblink scan.",
    errno.EACCES: "permission denied. On Linux, join the dialout group and log in again.",
    errno.EAGAIN: "another program is using it. Close that program.",
    errno.EBUSY: "another program is using it. Close that program.",
}
_OTHER_ADVICE = "it is not a serial port, or is in use. List the ports with unblink scan."

try:
    import termios

    # pyserial lets the last through from a port that vanishes while it is being opened.
    _OPEN_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError, termios.error)
except ImportError:
    _OPEN_ERRORS = (OSError, ValueError)


class LinkLost(BoardError):
    """The port or the connection went away."""


class Transport(Protocol):
    name: str

    def read(self) -> bytes:
        """What has arrived, or nothing after READ_TIMEOUT_S."""

    def write(self, data: bytes) -> None: ...
    def close(self) -> None: ...


class PortIdentity:
    """Knows a serial port again, whatever name it comes back under. Make it while it is there.

    Only that USB device is ever named, so that no other is opened and written to.
    """

    def __init__(self, port: str) -> None:
        self._name, mark, baud = port.partition("?baud=")
        self._options = mark + baud
        names = (self._name.lower(), os.path.realpath(self._name).lower())
        listed = next(
            (each for each in list_ports.comports() if each.device.lower() in names), None
        )
        self._usb = listed if listed and listed.vid is not None else None
        # The name of a pseudo-terminal passes to whoever opens the next one.
        self.can_return = (
            bool(listed) or os.path.islink(self._name) or not os.path.isabs(self._name)
        )
        self._made = _made_at(self._name)

    def find(self) -> str | None:
        """The port's name now, or None while it is away."""
        usb = self._usb
        if usb is None:
            made = _made_at(self._name)
            is_gone = os.path.isabs(self._name) and not (
                made and (self.can_return or made == self._made)
            )
            return None if is_gone else self._name + self._options
        alike = [
            each
            for each in list_ports.comports()
            if (each.vid, each.pid, each.serial_number) == (usb.vid, usb.pid, usb.serial_number)
        ]
        # A CH340 has no serial number, and cheap adapters share one. The socket tells them apart.
        in_place = [each for each in alike if each.location == usb.location]
        if not usb.serial_number:
            alike = in_place
        found = [each for each in in_place if each.device == usb.device] or in_place or alike
        return found[0].device + self._options if found else None

    def wait(self, seconds: float) -> str:
        deadline = time.monotonic() + seconds
        while (port := self.find()) is None:
            if time.monotonic() > deadline:
                raise _went_away(self._name)
            time.sleep(LOOK_EVERY_S)
        return port


class SerialTransport:
    """`port` is a device, or a socket:// address. `?baud=N` after it sets another speed."""

    def __init__(self, port: str) -> None:
        self._in_use = threading.RLock()  # no write may meet a port that is being closed
        self._open(port)
        self._identity = PortIdentity(port)

    def read(self) -> bytes:
        try:
            data = self._port.read(1)
            return data and data + self._read_waiting()
        except OSError as error:
            raise _went_away(self.name) from error

    def write(self, data: bytes) -> None:
        try:
            with self._in_use:
                self._port.write(data)
        except OSError as error:
            raise _went_away(self.name) from error

    def close(self) -> None:
        with self._in_use:
            if self._port.is_open:
                with suppress(OSError):  # RTS first, or an ESP32 resets
                    self._port.rts = False
                    self._port.dtr = False
                with suppress(OSError):
                    self._port.close()

    def reopen(self) -> None:
        """Let go of the port, which frees its name, and look once. LinkLost means: look again."""
        self.close()
        port, name = self._identity.find(), self.name
        if not self._identity.can_return:
            raise BoardError(*_went_away(name).args)
        # A new port may for a moment belong to root, or be held by a modem manager.
        with suppress(BoardError), self._in_use:
            if port:
                self._open(port)
                return
        raise _went_away(name)

    def _open(self, port: str) -> None:
        name, _, baud = port.partition("?baud=")
        try:
            self._port = serial.serial_for_url(
                name, int(baud or _BAUD), timeout=READ_TIMEOUT_S, write_timeout=2, exclusive=True
            )
        except _OPEN_ERRORS as error:
            advice = _ADVICE.get(getattr(error, "errno", 0), _OTHER_ADVICE)
            raise BoardError(f"cannot open {port}: {advice}") from error
        self.name = name
        # An FTDI adapter otherwise holds bytes back for 16 ms. Only Linux offers this.
        with suppress(AttributeError, NotImplementedError, ValueError):
            self._port.set_low_latency_mode(True)

    def _read_waiting(self) -> bytes:
        if "://" not in self.name:
            return self._port.read(self._port.in_waiting)
        self._port.timeout = 0  # a socket cannot tell how much is waiting
        try:
            return self._port.read(65536)
        finally:
            self._port.timeout = READ_TIMEOUT_S


def _made_at(path: str) -> int | None:
    try:
        return os.stat(path).st_ctime_ns
    except OSError:
        return None


def _went_away(name: str) -> LinkLost:
    return LinkLost(f"the board on {name} went away. Check its cable and power.")

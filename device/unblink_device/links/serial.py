"""The serial link: standard input and output, which it shares with the REPL."""

import select
import sys
from time import ticks_add, ticks_diff, ticks_ms, ticks_us  # type: ignore[attr-defined]

from . import Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import Any

_CTRL_A, _CTRL_C, _CTRL_D = 1, 3, 4
_QUIET_MS, _AFTER_CTRL_C_MS = 100, 20
_MAX_READ = 300
_USB_BYTES_PER_SECOND, _USB_PACKET = 150_000, 64
_UART_FIFO, _LEAST_WRITE = 128, 32
_STALE_US = 100_000  # no FIFO takes this long to empty: the ticks have wrapped


class SerialLink(Link):
    """Besides frames it collects `typed`: text that begins after a pause or a whole frame.

    The remains of a damaged frame are never text in that sense, so they cannot pass for a Cyton
    command or for Ctrl-C.
    """

    name = "serial"

    def __init__(self, baud: "int | None") -> None:
        super().__init__(0)
        self._capacity = 0.097 * baud if baud else _USB_BYTES_PER_SECOND
        self._byte_us = -(-10_000_000 // baud) if baud else 0
        self._empty_us = ticks_us()  # when the UART will have sent all that it was given
        self.granule = 1 if baud else _USB_PACKET
        self._input: Any = sys.stdin.buffer
        self._output: Any = sys.stdout.buffer
        self._readable: Any = select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._fill: Callable = self._fill_uart
        if not baud:
            self._fill = self._usb_filler().send
            self._fill(None)
        self._byte = bytearray(1)
        self._heard_ms = ticks_ms()
        self._interrupted = False
        self.typing = True
        self.typed = b""

    def capacity(self) -> tuple:
        return self._capacity, self._capacity

    def quiet_ms(self) -> int:
        # Negative after days of silence, when the ticks have wrapped.
        return abs(ticks_diff(ticks_ms(), self._heard_ms))

    def receive(self) -> "list | tuple":
        for _ in self._readable.ipoll(0):  # `poll` would allocate a list
            return self._read()
        # What came in during a reset may begin anywhere in a frame, so what follows must tell.
        if self._interrupted and self.quiet_ms() >= _AFTER_CTRL_C_MS:
            raise KeyboardInterrupt
        if self.typing or self.quiet_ms() < _QUIET_MS:
            return ()
        self.typing = True
        return self.parser.feed(b"", ended=True)

    def transmit(self) -> None:
        # `typed` may be BrainFlow's greeting, whose answer must be among the next 500 bytes.
        if not self.typed and (self._at < self._end or self._load()):
            self._fill(None)

    def _usb_filler(self) -> "Generator":
        """A generator, as a function with this many names would be slow to call."""
        writable: Any = select.poll()
        writable.register(sys.stdout, select.POLLOUT)
        poll, output, size = writable.ipoll, self._output, _USB_PACKET
        while True:
            yield
            data, at, end = self._sending, self._at, self._end
            # POLLOUT promises one free byte, and a longer write may wait for 500 ms. But the FIFO
            # empties by whole packets: while only those go in, one free byte means a free packet.
            while at < end:
                for _ in poll(0):
                    output.write(data, at, size)
                    at += size
                    break
                else:
                    break
            self._at, self.borrowed = at, at < end and self.borrowed

    def _fill_uart(self, _nothing: None) -> None:
        """Write no more than the FIFO has room for: a write that waits serves no DRDY."""
        while self._at < self._end or self._load():
            left = self._end - self._at
            count = min(left, _UART_FIFO - 1 - self._backlog_us(ticks_us()) // self._byte_us)
            if count < min(left, _LEAST_WRITE):
                return
            self._output.write(self._sending, self._at, count)
            self._at += count
            now = ticks_us()
            self._empty_us = ticks_add(now, self._backlog_us(now) + count * self._byte_us)

    def _backlog_us(self, now: int) -> int:
        ahead = ticks_diff(self._empty_us, now)
        return ahead if 0 < ahead < _STALE_US else 0

    def _read(self) -> list:
        binary, room = bytearray(), _MAX_READ
        # A byte at a time: a longer read would wait until it is full.
        while room:
            self._input.readinto(self._byte)
            self._sort(self._byte[0], binary)
            left, room = room - 1, 0
            for _ in self._readable.ipoll(0):
                room = left
        self._heard_ms = ticks_ms()
        frames = self.parser.feed(bytes(binary))
        if frames and not self.parser.waiting():
            self.typing = True
        return frames

    def _sort(self, byte: int, binary: bytearray) -> None:
        if self.typing and (32 <= byte < 127 or byte in (10, 13)):
            self.typed += bytes(self._byte)
        elif self.typing and (
            byte == _CTRL_C or (self._interrupted and _CTRL_A <= byte <= _CTRL_D)
        ):
            self._interrupted = True
        else:
            self.typing = self._interrupted = False
            binary.append(byte)

"""The serial port, offered to the firmware as `sys.stdin`, `sys.stdout` and `select`.

It follows MicroPython's ports/esp32/uart.c and shared/tinyusb/mp_usbd_cdc.c.
"""

import io
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .clock import Clock

_UART_INPUT_RING, _UART_FIFO = 260, 128
_TICK_US = 10_000  # of an ESP32's scheduler
_USB_FIFO, _USB_PACKET, _USB_TIMEOUT_US = 256, 64, 500_000
_READY = ((None, 0),)
_ON_MICROPYTHON = sys.implementation.name == "micropython"


class _Poll:
    def register(self, console: "Console", event: int) -> None:
        self.ipoll: Callable = console.pollout.get if event == Console.POLLOUT else console.pollin


class Console:
    """An ESP32's UART if it has a `baud` rate, and TinyUSB if it is `native`; an S3 has both.

    `mask(us)` lets time pass in C, where no scheduled callback runs. `waited_us` adds up how long
    writes have kept the firmware waiting. Reading, polling for output and a write that cannot
    wait are built-in functions, as on a board, so that they add little to the measured cost.
    """

    POLLIN, POLLOUT = 1, 4
    poll = _Poll

    def __init__(
        self, baud: "int | None", native: bool, clock: "Clock", mask: "Callable[[int], None]"
    ) -> None:
        self.stdin = self.stdout = self.buffer = self
        self.interrupt_char = 3
        self.waited_us = 0
        self._baud, self._native, self._clock, self._mask = baud, native or not baud, clock, mask
        self.pollout: dict = {0: _READY}  # by timeout
        self._outgoing = io.BytesIO(bytes(2048))
        self._hold(b"")
        self._fifo, self._room = b"", 0
        self._line_free_ns = 0
        self.set_host_reads(True)

    def kbd_intr(self, char: int) -> None:
        self.interrupt_char = char

    def set_host_reads(self, reads: bool) -> None:
        self._host_reads = reads
        direct = reads and not self._baud and _ON_MICROPYTHON
        self.write: Callable = self._outgoing.write if direct else self._write
        if reads:
            self._outgoing.write(self._fifo)
            self._fifo, self.pollout[0] = b"", _READY

    def arrive(self, data: bytes) -> None:
        if data:
            self._hold((self.read() + data)[: None if self._native else _UART_INPUT_RING])

    def _hold(self, incoming: bytes) -> None:
        stream = io.BytesIO(incoming)
        self._incoming, self._at = incoming, stream.tell
        self.read, self.readinto = stream.read, stream.readinto

    def check_interrupt(self) -> None:
        if self.interrupt_char >= 0 and self.interrupt_char in self._incoming[self._at() :]:
            self.read()
            raise KeyboardInterrupt

    def collect(self) -> bytes:
        count = self._outgoing.tell()
        self._outgoing.seek(0)
        data = self._outgoing.read(count)
        self._outgoing.seek(0)
        return data

    def readable(self) -> bool:
        return self._at() < len(self._incoming)

    def pollin(self, _timeout_ms: int) -> tuple:
        return _READY if self._at() < len(self._incoming) else ()

    def is_sending(self) -> bool:
        return self._line_free_ns > 0 and self._line_free_ns // 1000 > self._clock.now

    def _write(self, buffer: bytes, start: int = 0, count: int = 1 << 20) -> int:
        data = bytes(buffer[start : start + count])
        if self._baud:
            self._write_uart(len(data), self._baud)
        if self._host_reads:
            self._outgoing.write(data)
        elif self._native:
            taken = self._write_usb(data)
            return len(data) if self._baud else taken
        return len(data)

    def _write_uart(self, count: int, baud: int) -> None:
        now_ns, byte_ns = self._clock.now * 1000, 10_000_000_000 // baud
        self._line_free_ns = max(self._line_free_ns, now_ns) + count * byte_ns
        wait_us = (self._line_free_ns - _UART_FIFO * byte_ns - now_ns) // 1000
        if wait_us > 0:
            wait_us += -wait_us % _TICK_US
            self.waited_us += wait_us
            self._mask(wait_us)

    def _write_usb(self, data: bytes) -> int:
        if not self._fifo:  # one packet goes on to the endpoint, and waits there
            self._room = _USB_FIFO + min(len(data), _USB_PACKET)
        taken = data[: self._room - len(self._fifo)]
        self._fifo += taken
        if len(self._fifo) == self._room and not self._baud:  # an ESP32 is always writable
            self.pollout[0] = ()
        if len(taken) < len(data):  # callbacks do run during this wait
            self.waited_us += _USB_TIMEOUT_US
            self._clock.sleep_us(_USB_TIMEOUT_US)
        return len(taken)

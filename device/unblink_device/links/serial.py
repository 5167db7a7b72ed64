"""The serial link: standard input and output, which it shares with the REPL."""

import select
import sys
from time import ticks_diff, ticks_ms  # type: ignore[attr-defined]

from . import Link

_CTRL_C = 3
_QUIET_MS = 100
_MAX_READ = 300
_USB_BYTES_PER_SECOND = 150_000
_OUTBOX_BYTES = 4_000


class SerialLink(Link):
    """Besides frames it collects `typed`: text that begins after a pause or a whole frame.

    The remains of a damaged frame are never text in that sense, so they cannot pass for a Cyton
    command or for Ctrl-C.
    """

    name = "serial"

    def __init__(self, baud: "int | None") -> None:
        super().__init__(_OUTBOX_BYTES)
        self._capacity = 0.097 * baud if baud else _USB_BYTES_PER_SECOND
        self._chunk = 128 if baud else 256  # the transmit FIFO, so that a write hardly waits
        self._input, self._output = sys.stdin.buffer, sys.stdout.buffer
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable.register(sys.stdout, select.POLLOUT)
        self._heard_ms = ticks_ms()
        self.typing = True
        self.typed = b""

    def capacity(self) -> tuple:
        return self._capacity, self._capacity

    def quiet_ms(self) -> int:
        # Negative after days of silence, when the ticks have wrapped.
        return abs(ticks_diff(ticks_ms(), self._heard_ms))

    def receive(self) -> list:
        if not self._readable.poll(0):
            if self.typing or self.quiet_ms() < _QUIET_MS:
                return []
            self.typing = True
            return self.parser.feed(b"", ended=True)
        binary = bytearray()
        # A byte at a time: read(n) would wait for all n, and what follows Ctrl-C is the REPL's.
        for _ in range(_MAX_READ):
            byte = self._input.read(1)
            if self.typing and byte[0] == _CTRL_C:
                raise KeyboardInterrupt
            self.typing = self.typing and (32 <= byte[0] < 127 or byte in b"\r\n")
            if self.typing:
                self.typed += byte
            else:
                binary += byte
            if not self._readable.poll(0):
                break
        self._heard_ms = ticks_ms()
        frames = self.parser.feed(bytes(binary))
        if frames and not self.parser.waiting():
            self.typing = True
        return frames

    def transmit(self) -> None:
        if self.busy() and self._writable.poll(0):
            self._sent(self._output.write(self._peek(self._chunk)) or 0)

"""The serial port, offered to the firmware as `sys.stdin`, `sys.stdout` and `select`."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .clock import Clock

_UART_INPUT_RING, _UART_FIFO = 260, 128  # an ESP32's


class _Poll:
    def register(self, console: "Console", event: int) -> None:
        self.poll = console.readable if event == Console.POLLIN else console.writable


class Console:
    """With a `baud` rate it is a UART, whose writes wait. Without, it is USB, with flow control."""

    POLLIN, POLLOUT = 1, 4
    poll = _Poll

    def __init__(self, baud: "int | None", clock: "Clock") -> None:
        self.stdin = self.stdout = self.buffer = self
        self.host_reads = True
        self._baud, self._clock = baud, clock
        self._incoming, self._at = b"", 0
        self._outgoing: list = []
        self._line_free_us = 0

    def arrive(self, data: bytes) -> None:
        self._incoming, self._at = self._incoming[self._at :] + data, 0
        if self._baud:
            self._incoming = self._incoming[:_UART_INPUT_RING]

    def collect(self) -> bytes:
        data, self._outgoing = b"".join(self._outgoing), []
        return data

    def readable(self, _timeout_ms: int = 0) -> bool:
        return self._at < len(self._incoming)

    def writable(self, _timeout_ms: int = 0) -> bool:
        return self.host_reads or bool(self._baud)

    def read(self, count: int) -> bytes:
        self._at += count
        return self._incoming[self._at - count : self._at]

    def write(self, data: bytes) -> int:
        if self.host_reads:
            self._outgoing.append(data)
        if self._baud:
            now, byte_us = self._clock.now, 10_000_000 // self._baud + 1
            self._line_free_us = max(self._line_free_us, now) + len(data) * byte_us
            self._clock.sleep_us(max(0, self._line_free_us - _UART_FIFO * byte_us - now))
        return len(data)

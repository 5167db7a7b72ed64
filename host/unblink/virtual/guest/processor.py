"""The processor's resets and memory, offered to the firmware as `machine` and `esp32`."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .circuit import Circuit
    from .clock import Clock

UNIQUE_ID = b"\x00\x00\x12\x99"
_ROOMY_BYTES, _CRAMPED_BYTES = 160_000, 30_000


class Reset(BaseException):
    """Ends the firmware's life, wherever it is."""


class Processor:
    """With `small_ram` it is an ESP32 whose Python heap takes the radio's memory as it grows."""

    HEAP_DATA = 4

    def __init__(self, circuit: "Circuit", clock: "Clock", small_ram: bool) -> None:
        self.Pin = circuit.Pin
        self._circuit, self._clock, self._small_ram = circuit, clock, small_ram
        self.restart()

    def restart(self) -> None:
        self.cramped = False
        self._timeout_us = self._fed_us = 0

    def SPI(self, *bus: int, **options: object) -> "Circuit":
        self.cramped = self._small_ram  # by now the firmware's modules are loaded
        return self._circuit.SPI(*bus, **options)  # type: ignore[arg-type]

    def idf_heap_info(self, _capabilities: int) -> list:
        free = _CRAMPED_BYTES if self.cramped else _ROOMY_BYTES
        return [(_ROOMY_BYTES, free, free, free)]

    def unique_id(self) -> bytes:
        return UNIQUE_ID

    def reset(self) -> None:
        raise Reset

    def WDT(self, timeout: int) -> "Processor":
        self._timeout_us = 1000 * timeout
        self._fed_us = self._clock.now
        return self

    def feed(self) -> None:
        self.check_watchdog()
        self._fed_us = self._clock.now

    def check_watchdog(self) -> None:
        if self._timeout_us and self._clock.now - self._fed_us > self._timeout_us:
            raise Reset

"""The board around the chips: its pins and its SPI bus."""

from binascii import hexlify

from .chip import CONFIG1, Chip
from .drift import lag_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .clock import Clock

SETTLING_PERIODS = 4


class Pin:
    IN, OUT, IRQ_FALLING = 0, 1, 2

    def __init__(self, on_change: "Callable[[int], None] | None" = None, level: int = 0) -> None:
        self.level, self._on_change = level, on_change
        self.handler: Callable | None = None
        self.hard = False

    def value(self, level: "int | None" = None) -> int:
        if level is not None and level != self.level:
            self.level = level
            if self._on_change:
                self._on_change(level)
        return self.level

    __call__ = value

    def irq(self, handler: "Callable | None", trigger: int = 2, hard: bool = False) -> None:
        self.handler, self.hard = handler if trigger == Pin.IRQ_FALLING else None, hard


class _Pins:
    """Stands for the class `machine.Pin`."""

    IN, OUT = Pin.IN, Pin.OUT

    def __init__(self, wired: dict) -> None:
        self._wired = wired

    def __call__(self, number: object, mode: int = -1, value: "int | None" = None) -> Pin:
        pin = self._wired.setdefault(number, Pin())
        pin.value(value)
        return pin


class Circuit:
    """The host works out each conversion from the registers, and supplies it as a frame."""

    def __init__(self, wiring: dict, per_chip: int, clock: "Clock") -> None:
        self.objections: list = []
        self._clock = clock
        self.present = True
        self.oscillator = 1.0  # its frequency over the nominal one
        self.swing = 0.0
        self.chips = [Chip(per_chip, clock, self.object_to) for _ in wiring["cs"]]
        self.drdy = Pin(level=1)
        self._wiring, self._frame_bytes = wiring, (3 + 3 * per_chip) * len(self.chips)
        # A pin that the profile leaves out is tied high.
        self._pwdn = Pin(self._supply, int(wiring["pwdn"] is None))
        self._reset = Pin(self._on_reset, int(wiring["reset"] is None))
        self._start = Pin()
        wired = {wiring["pwdn"]: self._pwdn, wiring["reset"]: self._reset}
        wired.update({wiring["start"]: self._start, wiring["drdy"]: self.drdy})
        for number, chip in zip(wiring["cs"], self.chips):
            wired[number] = Pin(lambda level, chip=chip: chip.select(not level), 1)  # type: ignore[misc]
        self.Pin = _Pins(wired)
        self._run = self._converted = self._at = self._taken = self._baudrate = 0
        self._frames = self._frame = b""
        self._supply()

    def object_to(self, what: str) -> None:
        if self.present and what not in self.objections:
            self.objections.append(what)

    def set_present(self, present: bool) -> None:
        self.present = present
        self._supply()

    def SPI(self, bus: int, baudrate: int, polarity: int, phase: int, **pins: Pin) -> "Circuit":
        if (polarity, phase) != (0, 1) or baudrate > 20_000_000:
            self.object_to("the SPI bus must use mode 1, at 20 MHz or less")
        self._baudrate = baudrate
        return self

    def write_readinto(self, data: bytes, answer: bytearray) -> None:
        if len(data) > 1 and self._baudrate > 4_000_000:
            self.object_to("command bytes came faster than the chip decodes them")
        if self.drdy.handler:
            self.object_to("a command shared the bus with the DRDY handler")
        for n, byte in enumerate(data):
            heard = [chip.exchange(byte) for chip in self.chips if chip.selected]
            answer[n] = heard[0] if self.chips[0].selected else 0
        if self._start.level:
            self.object_to("the START pin must be low while commands are used")
        self._supply()

    def readinto(self, buffer: memoryview) -> None:
        first = self.chips[0]
        self.drdy.level = 1
        if first.selected and first.continuous and len(buffer) <= len(self._frame):
            # The next conversion replaces the frame even while it is being read.
            left_us = (self.next_edge_us() or 1 << 60) - self._clock.now
            whole = min(len(buffer), max(0, left_us * (self._baudrate // 1000) // 8000))
            following = self._frames[self._at : self._at + len(buffer) - whole]
            buffer[:] = (self._frame[:whole] + following + self._frame)[: len(buffer)]
            self._taken = len(buffer) - whole
        else:
            buffer[:] = bytes(len(buffer))
            self.object_to("a frame was read that the chips were not sending")

    def next_edge_us(self) -> "int | None":
        """When the next conversion ends, if there will be one."""
        first = self.chips[0]
        if not first.converting:
            return None
        if self._run != first.starts:
            self._run, self._converted, self._frames, self._at = first.starts, 0, b"", 0
            self._taken = 0
            clocks = 128 << (first.registers[CONFIG1] & 7)
            self._period_ns = int(1e9 * clocks / (self._wiring["clock_hz"] * self.oscillator))
        elapsed = (SETTLING_PERIODS + self._converted) * self._period_ns // 1000
        return first.started_us + elapsed + (int(lag_us(elapsed, self.swing)) if self.swing else 0)

    def convert(self) -> bool:
        """End a conversion, overwriting the last. False if the host has yet to supply it."""
        if self._at >= len(self._frames):
            return False
        taken, self._taken = self._taken, 0  # by a read that ran into it, and raised DRDY again
        rest = self._frames[self._at + taken : self._at + self._frame_bytes]
        self._frame = bytes(rest) + bytes(taken)
        self._at += self._frame_bytes
        self._converted += 1
        self.drdy.level = int(taken > 0)
        return True

    def supply(self, frames: bytes) -> None:
        self._frames, self._at = self._frames[self._at :] + frames, 0

    def report(self) -> "dict | None":
        """What the host needs to supply the conversions to come."""
        if self.next_edge_us() is None:
            return None
        return {
            "started_us": self.chips[0].started_us,
            "period_ns": self._period_ns,
            "converted": self._converted,
            "queued": (len(self._frames) - self._at) // self._frame_bytes,
            "registers": [
                hexlify(chip.registers).decode() if chip.converting else "" for chip in self.chips
            ],
        }

    def _supply(self, _level: int = 0) -> None:
        powered = self.present and bool(self._pwdn.level)
        first = self.chips[0]
        first.set_awake(powered)
        clocked = not self._wiring["clock_out"] or bool(first.registers[CONFIG1] & 0x20)
        for chip in self.chips[1:]:
            chip.set_awake(powered and clocked)

    def _on_reset(self, _level: int) -> None:
        for chip in self.chips:
            chip.reset()
        self._supply()

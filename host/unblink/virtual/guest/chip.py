"""The digital side of an ADS1299 (TI SBAS499). It objects to whatever the chip would ignore."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .clock import Clock

_WAKEUP, _STANDBY, _RESET, _START, _STOP, _RDATAC, _SDATAC = 2, 4, 6, 8, 0x0A, 0x10, 0x11
_RREG, _WREG = 0x20, 0x40
CONFIG1, _CONFIG2, _CONFIG3, _CH1SET = 1, 2, 3, 5
_AFTER_RESET = b"\x00\x96\xc0\x60\x00" + b"\x61" * 8 + bytes(7) + b"\x0f" + bytes(3)
_READ_ONLY = (0x00, 0x12, 0x13)
# Address: (the bits that are reserved, the value that they must be given).
_RESERVED = {1: (0x98, 0x90), 2: (0xE8, 0xC0), 3: (0x60, 0x60), 4: (0x10, 0), 0x15: (0xDF, 0),
             0x16: (0xFF, 0), 0x17: (0xF5, 0)}  # fmt: skip
_POWER_UP_US, _RESET_US, _REFERENCE_US = 128_000, 9, 150_000


class Chip:
    """`starts` counts the times that conversions began; the last was at `started_us`."""

    def __init__(self, channels: int, clock: "Clock", object_to: "Callable[[str], None]") -> None:
        self._id = 0x3C + (channels - 4) // 2
        self._clock, self._object_to = clock, object_to
        self.selected = False
        self.starts = self.started_us = 0
        self._awake_us: int | None = None
        self._remaining = self._address = 0
        self._writing = False
        self._restart()

    def set_awake(self, awake: bool) -> None:
        """Awake is powered, with PWDN high and a clock."""
        if awake != (self._awake_us is not None):
            self._awake_us = self._clock.now + _POWER_UP_US if awake else None
            self._restart()

    def reset(self) -> None:
        self._restart()
        if self._awake_us is not None:
            self._awake_us = max(self._awake_us, self._clock.now + _RESET_US)

    def select(self, selected: bool) -> None:
        if self._remaining and not selected:
            self._object_to("CS rose in the middle of a register command")
            self._remaining = 0
        self.selected = selected

    def exchange(self, byte: int) -> int:
        """Take a byte from DIN, and return the one that was on DOUT meanwhile."""
        if self._awake_us is None or self._clock.now < self._awake_us:
            self._object_to("a command came before the chip was ready")
            return 0
        if not self._remaining:
            self._obey(byte)
            return 0
        if self._remaining < 0:
            self._remaining = (byte & 0x1F) + 1
            return 0
        address, self._address = self._address, self._address + 1
        self._remaining -= 1
        if self.continuous:
            return 0
        if address >= len(self.registers):
            self._object_to("there is no register %02X" % address)
        elif self._writing:
            self._write(address, byte)
        else:
            return self.registers[address]
        return 0

    def _restart(self) -> None:
        self.registers = bytearray(_AFTER_RESET)
        self.registers[0] = self._id
        self.continuous, self.converting = True, False
        self._remaining = self._address = self._reference_us = 0
        self._writing = False

    def _obey(self, opcode: int) -> None:
        if self.continuous and opcode not in (0, _SDATAC):
            self._object_to("opcode %02X was sent in RDATAC mode" % opcode)
        if opcode & 0xE0 in (_RREG, _WREG):
            self._writing, self._address, self._remaining = opcode >= _WREG, opcode & 0x1F, -1
        elif opcode in (_RDATAC, _SDATAC):
            self.continuous = opcode == _RDATAC
        elif self.continuous or not opcode:
            pass
        elif opcode == _RESET:
            self.reset()
        elif opcode == _START:
            self._start()
        elif opcode in (_STOP, _STANDBY):
            self.converting = False
        elif opcode != _WAKEUP:
            self._object_to("opcode %02X is not modelled" % opcode)

    def _start(self) -> None:
        if not self.registers[_CONFIG3] & 0x80 or self._clock.now < self._reference_us:
            self._object_to("conversions began before the reference had settled")
        self.converting, self.started_us = True, self._clock.now
        self.starts += 1

    def _write(self, address: int, value: int) -> None:
        reserved, required = _RESERVED.get(address, (0, 0))
        is_channel = _CH1SET <= address < _CH1SET + 8
        if (
            address in _READ_ONLY
            or value & reserved != required
            or (address == CONFIG1 and value & 7 == 7)
            or (address == _CONFIG2 and value & 3 == 2)
            or (is_channel and value & 0x70 == 0x70)
        ):
            self._object_to("register %02X cannot be given %02X" % (address, value))
            return
        if address == _CONFIG3 and value & ~self.registers[address] & 0x80:
            self._reference_us = self._clock.now + _REFERENCE_US
        self.registers[address] = value
        if address == CONFIG1 and self.converting:  # this resets the filter
            self._start()

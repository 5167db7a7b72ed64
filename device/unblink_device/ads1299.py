"""The ADS1299's commands and registers (TI SBAS499), for one chip or a daisy chain."""

from time import sleep_ms, sleep_us  # type: ignore[attr-defined]

from unblink_core.acquisition import GAINS, INPUTS
from unblink_core.errors import UnblinkError

from .boards import BoardProfile

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import SPI, Pin

_RESET, _START, _STOP, _RDATAC, _SDATAC, _RREG, _WREG = 0x06, 0x08, 0x0A, 0x10, 0x11, 0x20, 0x40
_ID, _CONFIG1, _CONFIG3, _CH1SET, _BIAS_SENSP, _MISC1, _CONFIG4 = 0, 1, 3, 5, 0x0D, 0x15, 0x17
_CHANNELS_BY_ID = {0x1C: 4, 0x1D: 6, 0x1E: 8}
_SHORTED = 1
TEST_SLOW, TEST_FAST, TEST_DC, TEST_DOUBLE = 0xD0, 0xD1, 0xD3, 0x04  # values for CONFIG2


class AdcError(UnblinkError):
    """The ADS1299 is absent, or does not do as it is told."""


class Input:
    """How one channel is set up. `mux` is the multiplexer's code; `sense` is lead-off (P, N)."""

    def __init__(self, on: bool, gain: int, mux: int, bias: bool, sense: tuple) -> None:
        self.on, self.gain, self.mux, self.bias, self.sense = on, gain, mux, bias, sense


def electrode_sides(reference: str) -> tuple:
    """Whether a channel's own electrodes are on its (P, N) pins."""
    return (reference != "srb2", reference != "srb1")


def inputs_for(settings: dict) -> list:
    mux = INPUTS.index(settings["input"])
    sense = electrode_sides(settings["reference"]) if settings["lead_off"] != "off" else (0, 0)
    return [Input(True, settings["gain"], mux, mux == 0, sense) for _ in settings["names"]]


class Ads1299:
    """`selects` has a chip select per chip. Pins that are tied off on the board are None."""

    def __init__(
        self,
        profile: BoardProfile,
        spi: "SPI",
        selects: list,
        drdy: "Pin",
        reset: "Pin | None",
        pwdn: "Pin | None",
    ) -> None:
        self.spi, self.selects, self.drdy = spi, selects, drdy
        self._profile, self._reset, self._pwdn = profile, reset, pwdn
        self.id = 0
        self.per_chip = 8

    def power_up(self) -> None:
        """Reset the chips and identify them. Takes over a second."""
        self.id = 0
        for pin in (self._pwdn, self._reset):
            if pin:
                pin.value(1)
        sleep_ms(1000)  # 2^18 clocks, and VCAP1 must pass 1.1 V
        first, others = self.selects[:1], self.selects[1:]
        if self._reset:
            self._reset.value(0)
            sleep_us(10)
            self._reset.value(1)
            sleep_us(20)
        else:
            self._reset_by_command(first)
        self._command(first, _SDATAC)  # the chip wakes in RDATAC, where it ignores RREG
        found = self.read(_ID, 1)[0]
        if found & 0x1F not in _CHANNELS_BY_ID:
            raise AdcError(
                "no ADS1299 answers (its ID reads %02X). Check its power, the wiring, and that "
                "the board profile is the right one." % found
            )
        if others:
            self._write(first, _CONFIG1, [self._config1(0, 6)])
            sleep_ms(150)  # the other chips may only now have a clock
            self._reset_by_command(others)
            self._command(others, _SDATAC)
        self._write(self.selects, _CONFIG3, [0xE0])
        sleep_ms(150)  # for the reference to settle
        self.id, self.per_chip = found, _CHANNELS_BY_ID[found & 0x1F]

    def configure(self, settings: dict, inputs: list, test_signal: int = TEST_SLOW) -> None:
        """Write every register, with the chips stopped. Channels beyond `inputs` are off."""
        for chip, select in enumerate(self.selects):
            own = inputs[chip * self.per_chip : (chip + 1) * self.per_chip]
            for address, values in self._registers(chip, settings, own, test_signal):
                self._write([select], address, values)
                # In a chain only the first chip's output reaches the microcontroller.
                if chip == 0:
                    self._verify(address, values)

    def start(self) -> None:
        self._command(self.selects, _START)
        self._command(self.selects, _RDATAC)

    def stop(self) -> None:
        self._command(self.selects, _SDATAC)
        self._command(self.selects, _STOP)

    def read_us(self, channels: int) -> int:
        """How long a frame with so many channels takes on the bus."""
        chips = (channels - 1) // self.per_chip + 1
        return int(8e6 * chips * (3 + 3 * self.per_chip) / self._profile.spi_hz)

    def read(self, address: int, count: int) -> bytes:
        request = bytes([_RREG | address, count - 1]) + bytes(count)
        return bytes(self._transfer(self.selects[:1], request)[2:])

    def _registers(self, chip: int, settings: dict, inputs: list, test_signal: int) -> tuple:
        """(first address, values) for each run of writable registers."""
        reference, lead_off = settings["reference"], settings["lead_off"]
        config3 = 0xE0
        if settings["bias"]:
            config3 |= 0x08 if chip else 0x0C  # only one bias amplifier may be on
        if any(each.mux == INPUTS.index("bias") for each in inputs):
            config3 |= 0x10
        channels = [0xE0 | _SHORTED] * self.per_chip  # a channel that is off is shorted too
        bias = sense_p = sense_n = 0
        for n, each in enumerate(inputs):
            if each.on:
                srb2 = 0x08 if reference == "srb2" else 0
                channels[n] = GAINS.index(each.gain) << 4 | srb2 | each.mux
                bias |= (each.bias and settings["bias"]) << n
                sense_p |= each.sense[0] << n
                sense_n |= each.sense[1] << n
        bias_sense = [bias if side else 0 for side in electrode_sides(reference)]
        if bias and self._profile.bias_sense:
            bias_sense = list(self._profile.bias_sense)
        config1 = self._config1(chip, self._profile.rates()[settings["rate"]])
        return (
            (_CONFIG1, [config1, test_signal, config3, 0x00 if lead_off == "dc" else 0x02]),
            (_CH1SET, channels),
            (_BIAS_SENSP, bias_sense + [sense_p, sense_n, 0]),
            (_MISC1, [0x20 if reference == "srb1" else 0]),
            (_CONFIG4, [0x02 if lead_off == "dc" else 0]),
        )

    def _config1(self, chip: int, rate_code: int) -> int:
        return 0x90 | (0x20 if chip == 0 and self._profile.clock_out else 0) | rate_code

    def _verify(self, address: int, values: list) -> None:
        for offset, found in enumerate(self.read(address, len(values))):
            read_only = 0x01 if address + offset == _CONFIG3 else 0
            if found & ~read_only != values[offset]:
                raise AdcError(
                    "ADS1299 register %02X reads %02X after writing %02X. Check the wiring, or "
                    "lower spi_hz in the board profile." % (address + offset, found, values[offset])
                )

    def _reset_by_command(self, selects: list) -> None:
        self._command(selects, _SDATAC)
        self._command(selects, _RESET)
        sleep_us(20)

    def _command(self, selects: list, opcode: int) -> None:
        self._transfer(selects, bytes([opcode]))

    def _write(self, selects: list, address: int, values: list) -> None:
        self._transfer(selects, bytes([_WREG | address, len(values) - 1] + values))

    def _transfer(self, selects: list, data: bytes) -> bytearray:
        answer, byte = bytearray(data), bytearray(1)
        for select in selects:
            select.value(0)
        # A pause after each byte gives the chip its 4 clocks to decode, at any SPI speed.
        for n in range(len(data)):
            self.spi.write_readinto(data[n : n + 1], byte)
            answer[n] = byte[0]
            sleep_us(4)
        for select in selects:
            select.value(1)
        sleep_us(2)
        return answer

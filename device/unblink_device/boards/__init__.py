"""Board profiles. Each is a module that defines BOARD; a user's own is one more such file."""

from unblink_core.config import MAX_RATE, MIN_RATE

NOMINAL_CLOCK_HZ = 2_048_000


class BoardProfile:
    """How the ADS1299 is wired. Pins are GPIO numbers; None is a pin that is not connected.

    Args:
        cs: chip select, or a tuple with one for each chip of a daisy chain, the first chip first.
        references: what the `reference` setting may be; the first is the default.
        bias_sense: fixed values for BIAS_SENSP and BIAS_SENSN, where the circuit needs them.
        clock_out: the first chip's oscillator drives its CLK pin, for the other chips.
        clock_hz: the chips' clock, if it is not the usual 2.048 MHz. The rates scale with it.
        baud: the speed of the serial link, or None for native USB.
        hard_irq: whether `Pin.irq` takes `hard=True`.
        series_ohms: the resistance between an electrode and the chip, left out of impedances.
    """

    def __init__(
        self,
        name: str,
        *,
        spi: int,
        sck: int,
        mosi: int,
        miso: int,
        cs: "int | tuple",
        drdy: int,
        reset: "int | None" = None,
        start: "int | None" = None,
        pwdn: "int | None" = None,
        led: "int | str | None" = None,
        spi_hz: int = 4_000_000,
        references: tuple = ("srb1",),
        bias_sense: "tuple | None" = None,
        clock_out: bool = False,
        clock_hz: float = NOMINAL_CLOCK_HZ,
        baud: "int | None" = 115200,
        hard_irq: bool = False,
        series_ohms: float = 0,
    ) -> None:
        self.name = name
        self.spi, self.spi_hz = spi, spi_hz
        self.sck, self.mosi, self.miso = sck, mosi, miso
        self.cs = cs if isinstance(cs, tuple) else (cs,)
        self.drdy, self.reset, self.start, self.pwdn, self.led = drdy, reset, start, pwdn, led
        self.references, self.bias_sense = references, bias_sense
        self.clock_out, self.clock_hz = clock_out, clock_hz
        self.baud, self.hard_irq, self.series_ohms = baud, hard_irq, series_ohms

    def rates(self) -> dict:
        """The sample rates that can be cleaned, each with its DR code for CONFIG1."""
        rates = {self.clock_hz / (128 << code): code for code in range(7)}
        return {rate: code for rate, code in rates.items() if MIN_RATE <= rate <= MAX_RATE}

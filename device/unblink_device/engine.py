"""Acquisition and cleaning under the current settings. It runs whether or not a host listens."""

from time import ticks_diff, ticks_ms, ticks_us  # type: ignore[attr-defined]

from unblink_core.acquisition import ACQUISITION, ALL_SETTINGS, full_scale_uv
from unblink_core.config import Config
from unblink_core.errors import SettingError
from unblink_core.pipeline import Pipeline
from unblink_core.settings import defaults, updated

from .ads1299 import TEST_SLOW, AdcError, Ads1299, inputs_for
from .boards import BoardProfile
from .chain import Chain, Sink
from .headroom import check_sustainable
from .heap import Packing
from .sampler import Sampler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_SILENT_MS, _SILENT_POLLS = 1_000, 100
_LOAD_BLOCKS = 25
_MOST_BUS_US = 600_000  # of each second


def config_for(settings: dict, profile: "dict | None") -> Config:
    scale = full_scale_uv(settings["gain"])
    return Config(settings["rate"], settings["names"], settings, profile, scale)


class Engine:
    """`fault` says why nothing is being acquired; it is empty while all is well.

    A soft DRDY handler also calls `meanwhile` if it breaks into cleaning, which lasts longer than
    a UART's FIFO.
    """

    def __init__(
        self, board: BoardProfile, adc: Ads1299, meanwhile: "Callable[[], None] | None"
    ) -> None:
        self.board, self.adc, self._meanwhile = board, adc, meanwhile
        self.sink = Sink()
        self.chain: Chain | None = None
        self._read: Callable | None = None
        self.fault = ""
        self._fed_ms = self._busy_us = self._silent_polls = 0
        try:
            adc.power_up()
        except AdcError as error:
            self.fault = str(error)
        self.settings = self.defaults()
        self.profile: dict | None = None

    def inputs(self) -> int:
        return self.adc.per_chip * len(self.board.cs)

    def load(self) -> float:
        """The share of time spent on blocks, over about the last second."""
        if not self.chain:
            return 0.0
        config = self.chain.pipeline.config
        return self._busy_us * 1e-6 / _LOAD_BLOCKS * config.rate / config.block

    def defaults(self) -> dict:
        # The rate that is 250 Hz on the usual clock, unless it is too low to clean.
        own = {"rate": min(self.board.rates()), "reference": self.board.references[0]}
        own["names"] = ["CH%d" % (n + 1) for n in range(self.inputs())]
        return updated(defaults(ALL_SETTINGS), own, ALL_SETTINGS)

    def checked(self, base: dict, changes: dict, profile: "dict | None") -> dict:
        """`base` with `changes`, if this board could run that. Nothing is changed yet."""
        settings = updated(base, changes, ALL_SETTINGS)
        rates = sorted(self.board.rates())
        close = [rate for rate in rates if abs(rate - settings["rate"]) < 1e-3]
        if not close:
            choices = ", ".join(["%g" % rate for rate in rates])
            raise SettingError(
                "rate cannot be %g on this board. Use %s." % (settings["rate"], choices)
            )
        settings["rate"] = close[0]
        if not 1 <= len(settings["names"]) <= self.inputs():
            raise SettingError(
                "names has %d entries, but this board has %d inputs. Name 1 to %d of them."
                % (len(settings["names"]), self.inputs(), self.inputs())
            )
        if self.adc.read_us(len(settings["names"])) * settings["rate"] > _MOST_BUS_US:
            raise SettingError(
                "the SPI bus is too slow for so many channels at %g Hz. Lower the rate, or raise "
                "spi_hz in the board profile." % settings["rate"]
            )
        if settings["reference"] not in self.board.references:
            raise SettingError(
                "reference cannot be %s with this board's wiring. Use %s."
                % (settings["reference"], " or ".join(self.board.references))
            )
        config_for(settings, profile)
        return settings

    def changes_acquisition(self, settings: dict) -> bool:
        return any(settings[each.name] != self.settings[each.name] for each in ACQUISITION)

    def apply(self, settings: dict, profile: "dict | None", timed: bool = True) -> None:
        """Switch to checked settings. Unless acquisition changes, no sample is lost.

        With `timed`, settings that this processor cannot sustain are refused.
        """
        sampler = None
        if self.chain and not self.changes_acquisition(settings):
            sampler = self.chain.sampler
            self.chain.drain()
            self.chain = None  # two pipelines may not fit the heap
        else:
            self.stop()
        try:
            if timed:
                check_sustainable(config_for(settings, profile))
            self.settings, self.profile = settings, profile
        finally:
            if sampler:
                with Packing():
                    self._connect(sampler, self.settings)
            elif not self.fault:
                self.start()

    def start(
        self,
        first: int = 0,
        settings: "dict | None" = None,
        inputs: "list | None" = None,
        test_signal: int = TEST_SLOW,
    ) -> None:
        """Acquire afresh from sample `first`. The other arguments hold until the next start."""
        self.stop()
        adc, settings = self.adc, settings or self.settings
        inputs = inputs or inputs_for(settings)
        try:
            if self.fault:
                adc.power_up()
            adc.configure(settings, inputs, test_signal)
        except AdcError as error:
            self.fault = str(error)
            raise
        gains = [each.gain for each in inputs]
        with Packing():
            soft, lead_off = not self.board.hard_irq, settings["lead_off"] == "dc"
            sampler = Sampler(adc, settings["rate"], gains, soft, lead_off, first)
            self._connect(sampler, settings)
        self.fault, self._fed_ms, self._silent_polls = "", ticks_ms(), 0
        adc.start()
        self._read = sampler.on_data_ready
        if self.board.hard_irq:
            adc.drdy.irq(self._read, adc.drdy.IRQ_FALLING, hard=True)
        else:
            handler = self._read_and_send if self._meanwhile else self._read
            adc.drdy.irq(handler, adc.drdy.IRQ_FALLING)

    def set_sink(self, sink: Sink) -> None:
        """One that wants counts or triggers must be set before `start`."""
        self.sink = sink
        if self.chain:
            self.chain.sink = sink

    def stop(self) -> None:
        self.adc.drdy.irq(None)  # first, as the handler shares the bus
        self.chain = self._read = None
        if not self.fault:
            self.adc.stop()

    def poll(self) -> bool:
        """Clean a block if one is ready."""
        chain = self.chain
        if chain is None:
            return False
        if not chain.sampler.oldest.full:
            if self._silent_polls < 0:
                self._fed_ms, self._silent_polls = ticks_ms(), 0
            elif ticks_diff(ticks_ms(), self._fed_ms) > _SILENT_MS:
                self._note_silence()
            return False
        started = ticks_us()
        chain.step()
        self._busy_us += ticks_diff(ticks_us(), started) - self._busy_us // _LOAD_BLOCKS
        self._silent_polls = -1  # the next idle poll notes the time
        return True

    def _connect(self, sampler: Sampler, settings: dict) -> None:
        self.chain = Chain(sampler, Pipeline(config_for(settings, self.profile)), self.sink)

    def _read_and_send(self, pin: object) -> None:
        if self._read:  # it may have been scheduled just before `stop`
            self._read(pin)
            if self.chain and self.chain.cleaning:
                self._meanwhile()  # type: ignore[misc]

    def _note_silence(self) -> None:
        """Time alone could be this processor's own long pause, so it must go on over many polls."""
        self._silent_polls += 1
        if self._silent_polls > _SILENT_POLLS:
            self.fault = "the ADS1299 stopped sending data. Check its power and wiring."
            self.stop()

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

_SILENT_MS = 1_000


def config_for(settings: dict, profile: "dict | None") -> Config:
    scale = full_scale_uv(settings["gain"])
    return Config(settings["rate"], settings["names"], settings, profile, scale)


class Engine:
    """`fault` says why nothing is being acquired; it is empty while all is well."""

    def __init__(self, board: BoardProfile, adc: Ads1299) -> None:
        self.board, self.adc = board, adc
        self.sink = Sink()
        self.chain: Chain | None = None
        self.fault = ""
        self.load = 0.0  # the share of time spent on blocks, over about the last second
        self._fed_ms = 0
        try:
            adc.power_up()
        except AdcError as error:
            self.fault = str(error)
        self.settings = self.defaults()
        self.profile: dict | None = None

    def inputs(self) -> int:
        return self.adc.per_chip * len(self.board.cs)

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
        if settings["reference"] not in self.board.references:
            raise SettingError(
                "reference cannot be %s with this board's wiring. Use %s."
                % (settings["reference"], " or ".join(self.board.references))
            )
        config_for(settings, profile)
        return settings

    def changes_acquisition(self, settings: dict) -> bool:
        return any(settings[each.name] != self.settings[each.name] for each in ACQUISITION)

    def apply(self, settings: dict, profile: "dict | None") -> None:
        """Switch to checked settings. Unless acquisition changes, no sample is lost."""
        sampler = None
        if self.chain and not self.changes_acquisition(settings):
            sampler = self.chain.sampler
            self.chain.drain(self.sink)
            self.chain = None  # two pipelines may not fit the heap
        else:
            self.stop()
        try:
            check_sustainable(config_for(settings, profile))
            self.settings, self.profile = settings, profile
        finally:
            if sampler:
                with Packing():
                    self.chain = Chain(sampler, Pipeline(config_for(self.settings, self.profile)))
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
            sampler = Sampler(adc, settings["rate"], gains, settings["lead_off"] == "dc", first)
            self.chain = Chain(sampler, Pipeline(config_for(settings, self.profile)))
        self.fault, self._fed_ms = "", ticks_ms()
        adc.start()
        options = {"hard": True} if self.board.hard_irq else {}
        adc.drdy.irq(sampler.ring.on_data_ready, adc.drdy.IRQ_FALLING, **options)

    def stop(self) -> None:
        self.adc.drdy.irq(None)  # first, as the handler shares the bus
        self.chain = None
        if not self.fault:
            self.adc.stop()

    def poll(self) -> bool:
        """Clean a block if one is ready."""
        chain = self.chain
        if chain is None:
            return False
        if not chain.sampler.ready():
            if ticks_diff(ticks_ms(), self._fed_ms) > _SILENT_MS and self._starved(chain):
                self.fault = "the ADS1299 stopped sending data. Check its power and wiring."
                self.stop()
            return False
        started = ticks_us()
        chain.step(self.sink)
        spent = ticks_diff(ticks_us(), started) * 1e-6
        self.load += 0.04 * (spent * chain.pipeline.config.rate / chain.sampler.block - self.load)
        self._fed_ms = ticks_ms()
        return True

    def _starved(self, chain: Chain) -> bool:
        """Whether the silence is the chip's, rather than this processor's own long pause."""
        ring = chain.sampler.ring
        return abs(ticks_diff(ticks_us(), ring.stamps[ring.head - 1])) > 1000 * _SILENT_MS

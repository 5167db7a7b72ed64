"""Condition, clean and find events, a block at a time."""

from . import methods
from .arrays import Array, is_finite, zeros
from .conditioning import Conditioner
from .config import Config
from .quality import NOT_FINITE


class Pipeline:
    """Output lags input by `delay` samples; the first `delay` samples out mean nothing.

    After each `process`, `flags` describes the block that came out, a byte per channel, and
    `events` holds what was found, as `methods.Method.process` describes.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        self._conditioner = Conditioner(config)
        self._method = methods.create(config)
        self._classifier = None
        if "classifier" in config.profile:
            from .classifier import Classifier

            self._classifier = Classifier(config)
        self.delay = self._method.delay_blocks * config.block
        self.flags = bytes(config.channels)
        self.events: list = []
        self.restarts = 0
        self._waiting_flags = [self.flags] * self._method.delay_blocks

    def process(self, raw: Array, detached: tuple = ()) -> Array:
        """(config.block, config.channels) of microvolts in and out. Read the result at once."""
        monitor = self._conditioner.monitor
        monitor.detached = detached
        block = self._conditioner.process(raw)
        found = self.events = []
        if self._classifier:
            self._classifier.process(block, monitor.bad, self.events)
            if self._classifier.names_blinks:
                found = []  # or each blink would be reported twice
        try:
            cleaned = self._method.process(block, monitor.bad, found)
        except (ValueError, ArithmeticError):  # such as a matrix that rounding has made singular
            return self._restart()
        self._waiting_flags.append(monitor.flags)
        self.flags = self._waiting_flags.pop(0)
        return cleaned if is_finite(cleaned) else self._restart()

    def padding(self) -> Array:
        """A block that holds the last sample, to push out what the method still has."""
        return zeros(self.config.block, self.config.channels) + self._conditioner.level

    def _restart(self) -> Array:
        """The last defence against NaN: start the method afresh, and flag what it held."""
        self.restarts += 1
        self._method = methods.Method()  # frees the old state before the new is made
        self._method = methods.create(self.config)
        self.flags = bytes([NOT_FINITE] * self.config.channels)
        self._waiting_flags = [self.flags] * self._method.delay_blocks
        return zeros(self.config.block, self.config.channels)

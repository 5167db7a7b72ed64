"""Condition, clean and find events, a block at a time."""

from . import kernels as k
from . import methods
from .conditioning import Conditioner
from .config import Config
from .quality import NOT_FINITE


class Pipeline:
    """Output lags input by `delay` samples; the first `delay` samples out mean nothing.

    After each `process`, `flags` describes the block that came out, a byte per channel, and
    `events` holds what was found, as `methods.Method.process` describes. The list is used again.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        self._conditioner = Conditioner(config)
        self._block, self._monitor = self._conditioner.samples, self._conditioner.monitor
        self._method = methods.create(config)
        self._classifier = None
        self.events: list = []
        self._method_events = self.events
        if "classifier" in config.profile:
            from .classifier import Classifier

            self._classifier = Classifier(config)
            if self._classifier.names_blinks:
                self._method_events = []  # or each blink would be reported twice
        self.delay = self._method.delay_blocks * config.block
        self.flags = bytes(config.channels)
        self.restarts = 0
        self._waiting_flags = [self.flags] * (self._method.delay_blocks + 1)
        self._unsettled_blocks = 0  # until all of those are the monitor's

    def process(self, raw: k.Matrix, detached: tuple = ()) -> k.Matrix:
        """(config.block, config.channels) of microvolts in and out. Read the result at once."""
        self._conditioner.process(raw, detached)
        if self.events or self._method_events:
            self.events.clear()
            self._method_events.clear()
        if self._classifier:
            self._classifier.process(self._block, self._monitor.bad, self.events)
        if self._unsettled_blocks or self._monitor.flags is not self.flags:
            self._pass_flags_on()
        cleaned = self._clean()
        return cleaned if cleaned is not None and k.finite(cleaned) else self._restart()

    def _pass_flags_on(self) -> None:
        waiting, newest = self._waiting_flags, self._monitor.flags
        changed = newest is not waiting[-1]
        self._unsettled_blocks = len(waiting) - 1 if changed else self._unsettled_blocks - 1
        waiting.pop(0)
        waiting.append(newest)
        self.flags = waiting[0]

    def _clean(self) -> "k.Matrix | None":
        # Apart from `process`, because MicroPython takes a larger function's frame from the heap.
        try:
            return self._method.process(self._block, self._monitor.bad, self._method_events)
        except (ValueError, ArithmeticError):  # such as a matrix that rounding has made singular
            return None

    def padding(self) -> k.Matrix:
        """A block that holds the last sample, to push out what the method still has."""
        block = k.zeros(self.config.block, self.config.channels)
        k.copy(block, self._monitor.level)
        return block

    def _restart(self) -> k.Matrix:
        """The last defence against NaN: start the method afresh, and flag what it held."""
        self.restarts += 1
        self._method = methods.Method()  # frees the old state before the new is made
        self._method = methods.create(self.config)
        self.flags = bytes([NOT_FINITE] * self.config.channels)
        self._waiting_flags = [self.flags] * len(self._waiting_flags)
        return k.zeros(self.config.block, self.config.channels)

"""High-pass and mains removal, bridging over samples that cannot be used.

The filters are trapezoidal state-variable ones. They have the response of the bilinear transform,
and unlike direct forms they keep their precision in float32 at low corners.
"""

import math

from . import kernels as k
from .config import Config
from .quality import UNUSABLE, Monitor

_NOTCH_WIDTH_HZ = 3.0


def _sections(config: Config) -> list:
    """As `kernels.cascade` takes them. The high-pass comes last."""
    settings, rate = config.settings, config.rate
    notch, highpass = settings["notch"], settings["highpass"]
    mains = (50, 60) if notch == "auto" else (notch,) if notch else ()
    multiples = {hertz * (n + 1) for hertz in mains for n in range(settings["harmonics"] + 1)}
    width = 2 * math.tan(math.pi * _NOTCH_WIDTH_HZ / rate)
    angles = [math.pi * hertz / rate for hertz in sorted(multiples) if hertz < rate / 2 - 1]
    sections = [[math.tan(angle), width / math.sin(2 * angle), 1] for angle in angles]
    if highpass:
        sections.append([math.tan(math.pi * highpass / rate), math.sqrt(2), 0])  # Butterworth
    return sections


class Conditioner:
    """`process` leaves its result in `samples`."""

    def __init__(self, config: Config) -> None:
        self.samples = samples = k.zeros(config.block, config.channels)
        self.monitor = Monitor(samples, config.full_scale_uv)
        self._flags: bytes | None = None  # those that `_steps` were made for
        self._adrift = list(range(config.channels))  # channels whose offset is not known
        self._steps = self._filter = k.plan(self._filter_steps(config))

    def _filter_steps(self, config: Config) -> list:
        """Each block is filtered relative to its last sample.

        Shifting the input by a constant shifts every low-pass state by the same, as only the last
        section blocks DC. So the states stay as small as the EEG, whatever the electrode offset.
        """
        samples, level, sections = self.samples, self.monitor.level, _sections(config)
        last = k.rows(samples, config.block - 1, config.block)
        if not sections:
            return [(k.copy, level, last)]
        states = k.zeros(2 * len(sections), config.channels)
        low_states = k.rows(states, len(sections), 2 * len(sections))
        steps: list = [
            (k.subtract, level, level, last),
            (k.add, low_states, low_states, level),
            (k.copy, level, last),
            (k.subtract, samples, samples, level),
            (k.biquads, samples, k.cascade(sections, config.block), states),
        ]
        return steps if config.settings["highpass"] else steps + [(k.add, samples, samples, level)]

    def process(self, raw: k.Matrix, detached: tuple) -> None:
        monitor = self.monitor
        k.copy(self.samples, raw)
        if self._flags is None:
            self._start()
        monitor.check(detached)
        if monitor.flags is not self._flags:
            self._bridge()
        k.run(self._steps)

    def _start(self) -> None:
        k.copy(self.monitor.level, k.rows(self.samples, 0, 1))

    def _bridge(self) -> None:
        """Hold unusable channels at their last value, and let the others rejoin without a step."""
        monitor, steps = self.monitor, []
        held = [channel for channel in monitor.bad if monitor.flags[channel] & UNUSABLE]
        for channel in set(held + self._adrift):
            column = k.columns(self.samples, channel, channel + 1)
            level = k.columns(monitor.level, channel, channel + 1)
            if channel not in held:
                _set_to_mean(level, column)  # unlike the first sample, it is nearly free of mains
                continue
            if self._flags is None:
                k.put(level, 0, 0, 0)  # there is no last value yet
            steps.append((k.copy, column, level))
        self._flags, self._adrift = monitor.flags, held
        self._steps = k.plan(steps + [(k.run, self._filter)])


def _set_to_mean(level: k.Matrix, column: k.Matrix) -> None:
    count, first = k.shape(column)[0], k.rows(column, 0, 1)
    deviations = k.zeros(count, 1)
    k.subtract(deviations, column, first)
    k.total_product(level, deviations, k.matrix([[1 / count]]))
    k.add(level, level, first)

"""High-pass and mains removal, bridging over samples that cannot be used."""

import math

from .arrays import Array, np, put, zeros
from .config import Config
from .filters import BUTTERWORTH_Q, HIGHPASS, NOTCH, BlockFilter, lift
from .quality import UNUSABLE, Monitor

_NOTCH_WIDTH_HZ = 3.0


def _sections(config: Config) -> list:
    notch, highpass = config.settings["notch"], config.settings["highpass"]
    mains = (50, 60) if notch == "auto" else (notch,) if notch else ()
    width = 2 * math.tan(math.pi * _NOTCH_WIDTH_HZ / config.rate)
    sections = [
        (NOTCH, hertz, math.sin(2 * math.pi * hertz / config.rate) / width)
        for hertz in mains
        if hertz < config.rate / 2 - 1
    ]
    return sections + ([(HIGHPASS, highpass, BUTTERWORTH_Q)] if highpass else [])


def _relative_to_last_sample(lifted: Array, block: int) -> Array:
    """Make the filter take each block relative to the last sample of the block before.

    Shifting the input by a constant shifts every low-pass state by the same, as only the last
    section blocks DC. So the states stay as small as the EEG, whatever the electrode offset.
    """
    for low_state in range(block + 1, len(lifted), 2):
        lifted[low_state, block - 1] -= 1
    return lifted


class Conditioner:
    def __init__(self, config: Config) -> None:
        self.monitor = Monitor(config.channels, config.full_scale_uv)
        self._keeps_offset = not config.settings["highpass"]
        self.level = zeros(config.channels)  # the last usable sample
        self._adrift = list(range(config.channels))  # channels whose offset is not known
        self._filter = None
        sections = _sections(config)
        if sections:
            lifted = lift(sections, config.rate, config.block)
            lifted = _relative_to_last_sample(lifted, config.block)
            self._filter = BlockFilter(lifted, config.block, config.channels)

    def process(self, raw: Array) -> Array:
        """(block, channels) of microvolts in; a new array of the same shape out."""
        self.monitor.check(raw, self.level)
        if self._adrift or self.monitor.bad:
            raw = self._bridged(raw)
        filtered = self._filter.process(raw, self.level) if self._filter else raw.copy()
        if self._filter and self._keeps_offset:
            filtered += self.level
        put(self.level, raw[-1])
        return filtered

    def _bridged(self, raw: Array) -> Array:
        """Hold unusable channels at their last value, and let the others rejoin without a step."""
        flags = self.monitor.flags
        held = [channel for channel in self.monitor.bad if flags[channel] & UNUSABLE]
        for channel in self._adrift:
            if channel not in held:
                # The mean of a block, unlike its first sample, is nearly free of mains.
                first = raw[0, channel]
                self.level[channel] = first + np.mean(raw[:, channel] - first)
        self._adrift = held
        if held:
            raw = raw.copy()
            for channel in held:
                raw[:, channel] = self.level[channel]
        return raw

"""Whether this processor can sustain a configuration, found by timing it."""

import random
from time import ticks_diff, ticks_us  # type: ignore[attr-defined]

from unblink_core import kernels as k
from unblink_core.config import Config
from unblink_core.errors import SettingError
from unblink_core.pipeline import Pipeline

from .heap import Packing

_BLOCKS = 8
_MOST_US = 1_000_000  # a method that is far too slow must not wake the watchdog
_MOST = 0.7  # of real time; acquisition, the link and blinks need the rest


def check_sustainable(config: Config) -> None:
    with Packing():  # the method's code is loaded here
        pipeline, times = Pipeline(config), []
    block, size = k.zeros(config.block, config.channels), config.block * config.channels
    noise = bytes([random.getrandbits(5) for _ in range(size)])
    for _ in range(_BLOCKS):
        k.unpack(block, noise, 0, config.channels, k.UINT8)
        started = ticks_us()
        pipeline.process(block)
        times.append(ticks_diff(ticks_us(), started))
        if sum(times) > _MOST_US:
            break
    # The median, so that one garbage collection cannot cause a refusal.
    load = sorted(times)[len(times) // 2] * 1e-6 * config.rate / config.block
    if load > _MOST:
        raise SettingError(
            "method %s on %d channels at %g Hz would take %d%% of this processor, and %d%% is the "
            "limit. Lower the rate, name fewer channels, or choose a lighter method."
            % (config.settings["method"], config.channels, config.rate, load * 100, _MOST * 100)
        )

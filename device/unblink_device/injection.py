"""A host's samples through the whole path, from the DRDY handler to framed bytes, timed."""

import gc
import io
from time import ticks_add, ticks_diff, ticks_us  # type: ignore[attr-defined]

from unblink_core.errors import SettingError
from unblink_core.pipeline import Pipeline

from .chain import Chain
from .engine import config_for
from .links import Link
from .sampler import Sampler
from .stream import Stream


def _allocated() -> int:
    return gc.mem_alloc() if hasattr(gc, "mem_alloc") else 0


class _Playback:
    """Stands in for the driver, its bus and its pins."""

    per_chip = 8

    def __init__(self) -> None:
        self.spi = self.drdy = self
        self.selects = [self]
        self.value = int  # int() is 0, a low DRDY, and it is about as quick as Pin.value
        self.source = io.BytesIO()
        self.readinto = self.source.readinto


class _Unhurried(Link):
    """Lends a stream the real link's queue without its limits: the host sets the pace."""

    def __init__(self, link: Link) -> None:
        self.queue = link.queue  # type: ignore[method-assign]

    def capacity(self) -> tuple:
        return 1e9, 1e9


class Injection:
    def __init__(self, link: Link, number: int, settings: dict, profile: "dict | None") -> None:
        self.link = link
        self._bus = _Playback()
        channels = len(settings["names"])
        self._frame_bytes = 27 * ((channels + 7) // 8)
        self._period_us = 1e6 / settings["rate"]
        config = config_for(settings, profile)
        sampler = Sampler(self._bus, config.rate, [settings["gain"]] * channels)  # type: ignore[arg-type]
        self.chain = Chain(sampler, Pipeline(config))
        if 4 * channels * config.block > link.outbox.size() // 2:
            raise SettingError("a block would not fit this link's queue. Inject fewer channels.")
        self._stream = Stream(_Unhurried(link), number, "cleaned", settings)
        self._pending = b""
        self._edge = 0

    def feed(self, data: bytes) -> dict:
        """Take ADS1299 frames. Once a block is whole, clean it and say what that cost."""
        self._pending += data
        sampler, size = self.chain.sampler, self._frame_bytes
        costs = []
        while len(self._pending) >= size * sampler.block:
            self._bus.source.seek(0)
            self._bus.source.write(self._pending[: size * sampler.block])
            self._bus.source.seek(0)
            self._pending = self._pending[size * sampler.block :]
            costs.append(self._run(sampler.block))
        return {"costs": costs}

    def _run(self, count: int) -> list:
        """[microseconds, bytes allocated]; the bytes are negative if the heap was collected."""
        ring = self.chain.sampler.ring
        handler, start = ring.on_data_ready, ring.head
        before, started = _allocated(), ticks_us()
        for _ in range(count):
            handler(None)
        spent = ticks_diff(ticks_us(), started)
        allocated = _allocated() - before
        for slot in range(start, start + count):  # as if the chip had set the pace
            self._edge = ring.stamps[slot] = ticks_add(self._edge, round(self._period_us))
        before, started = _allocated(), ticks_us()
        self.chain.step(self._stream)
        self.link.transmit()
        spent += ticks_diff(ticks_us(), started)
        return [spent, _allocated() - before + allocated]

"""A host's samples through the whole path, from the DRDY handler to framed bytes, timed."""

import gc
import io
from time import ticks_add, ticks_diff, ticks_us  # type: ignore[attr-defined]

from unblink_core.pipeline import Pipeline

from .chain import Chain
from .engine import config_for
from .links import Link
from .sampler import Sampler
from .stream import Stream

_WRITES = 8  # enough for a block, on a link that has room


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
        self.outbox = link.outbox
        self.queue = link.queue  # type: ignore[method-assign]

    def capacity(self) -> tuple:
        return 1e9, 1e9


class Injection:
    def __init__(
        self, link: Link, number: int, settings: dict, profile: "dict | None", batch: int
    ) -> None:
        self.link, self._batch = link, batch
        self._bus = _Playback()
        channels = len(settings["names"])
        self._frame_bytes = 27 * ((channels + 7) // 8)
        self._period_us = round(1e6 / settings["rate"])
        config = config_for(settings, profile)
        sampler = Sampler(self._bus, config.rate, [settings["gain"]] * channels)  # type: ignore[arg-type]
        self.chain = Chain(sampler, Pipeline(config))
        self._stream = Stream(_Unhurried(link), number, "cleaned", settings)
        self._pending = b""
        self._edge = 0

    def feed(self, data: bytes) -> dict:
        """Take ADS1299 frames. Once a batch of blocks is whole, clean it and say what that cost."""
        self._pending += data
        size, costs = self._frame_bytes * self.chain.sampler.block * self._batch, []
        while len(self._pending) >= size:
            source = self._bus.source
            source.seek(0)
            source.write(self._pending[:size])
            source.seek(0)
            self._pending = self._pending[size:]
            before = _allocated()
            times = [self._timed_block() for _ in range(self._batch)]
            allocated = (_allocated() - before) // self._batch
            costs += [[spent, allocated] for spent in times]
        return {"costs": costs}

    def _timed_block(self) -> int:
        ring, count = self.chain.sampler.ring, self.chain.sampler.block
        edges = [ticks_add(self._edge, self._period_us * n) for n in range(count, 0, -1)]
        self._edge, ring.now = edges[0], edges.pop  # as if the chip had set the pace
        handler, link, started = ring.on_data_ready, self.link, ticks_us()
        for _ in range(count):
            handler(None)
        self.chain.step(self._stream)
        for _ in range(_WRITES):
            if not link.busy():
                break
            link.transmit()
        return ticks_diff(ticks_us(), started)

"""A host's samples through the whole path, from the DRDY handler to framed bytes, timed."""

import gc
import io
from time import sleep_ms, ticks_add, ticks_diff, ticks_us  # type: ignore[attr-defined]

from unblink_core.pipeline import Pipeline

from .chain import Chain
from .engine import config_for
from .links import Link
from .sampler import Sampler
from .stream import Stream

_MOST_WAIT_MS = 1_000
_allocated = getattr(gc, "mem_alloc", int)


class _Playback:
    """Stands in for the driver, its bus and its pins."""

    per_chip = 8

    def __init__(self) -> None:
        self.spi = self
        # Built-in functions that are about as quick as a pin. int() is 0, a low DRDY.
        self.selects, self.drdy = [abs], int
        self.source = io.BytesIO()
        self.readinto = self.source.readinto

    def read_us(self, _channels: int) -> int:
        return 0


class Injection:
    def __init__(
        self,
        link: Link,
        number: int,
        settings: dict,
        profile: "dict | None",
        batch: int,
        soft_irq: bool,
    ) -> None:
        self.link, self._batch = link, batch
        self._bus = _Playback()
        channels = len(settings["names"])
        self._frame_bytes = 27 * ((channels + 7) // 8)
        self._period_us = round(1e6 / settings["rate"])
        config = config_for(settings, profile)
        # `int` is as quick as a board's ticks_us, where a simulated one is far slower.
        gains = [settings["gain"]] * channels
        sampler = Sampler(self._bus, config.rate, gains, soft_irq, now=int)  # type: ignore[arg-type]
        stream = Stream(link, number, "cleaned", settings, paced=False)
        self.chain = Chain(sampler, Pipeline(config), stream)
        self._pending = b""
        self._edge = 0
        self._timer_us = min([-ticks_diff(ticks_us(), ticks_us()) for _ in range(5)])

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
            times = [0] * self._batch
            before = _allocated()
            for n in range(self._batch):
                times[n] = max(0, self._timed_reads() + self._timed_block() - 2 * self._timer_us)
            allocated = (_allocated() - before) // self._batch
            for spent in times:
                costs.append([spent, allocated])
        return {"costs": costs}

    def _timed_reads(self) -> int:
        stamps, handler = self.chain.sampler.oldest.stamps, self.chain.sampler.on_data_ready
        started = ticks_us()
        for _ in stamps:
            handler(None)
        spent = ticks_diff(ticks_us(), started)
        for row in range(len(stamps)):  # as if the chip had set the pace
            self._edge = stamps[row] = ticks_add(self._edge, self._period_us)
        return spent

    def _timed_block(self) -> int:
        started = ticks_us()
        self.chain.step()
        self.link.transmit()
        spent = ticks_diff(ticks_us(), started)
        # A batch may be more than the queue holds. BLE has its history, and needs credits.
        for _ in range(0 if self.link.resends else _MOST_WAIT_MS):
            if not self.link.outbox.unsent:
                break
            sleep_ms(1)
            self.link.transmit()
        return spent

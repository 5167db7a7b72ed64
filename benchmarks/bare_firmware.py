"""The firmware streaming over USB, with nothing else in its time or heap. It runs in MicroPython.

It boots on the simulated hardware. Then built-in functions, about as quick as a board's, replace
the pins, the bus, the clock and the watchdog, and the ADC's frames come from a fixed buffer.
"""

import gc
import io
import sys
import time

from unblink_guest.world import World

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_frames = io.BytesIO()
_bench: list = []


def _in_use() -> int:
    gc.collect()
    return gc.mem_alloc()


def _make_room(size: int, fixed_heap: bool) -> None:
    """At the top of the heap, so that no search for free blocks has to pass over the frames."""
    below: list = [None] * (gc.mem_free() // 1024 if fixed_heap else 0)
    for n in range(len(below) - size // 1024 - 12):
        below[n] = bytearray(1000)
    _frames.seek(size - 1)
    _frames.write(b"0")
    _frames.seek(0)
    for n in range(len(below)):
        below[n] = None


class _Bus:
    """What the DRDY handler needs of the driver. int() is 0, a low DRDY."""

    def __init__(self) -> None:
        self.spi, self.selects, self.drdy = _frames, [abs], int


class _Bench(World):
    def _install(self, setup: dict) -> None:
        before = _in_use()
        super()._install(setup)
        self._imported = _in_use() - before - sum(map(len, self._flash.files.values()))

    def stream(self, command: bytes) -> dict:
        """Boot, and start the stream. `own` is the heap in use that is not the firmware's."""
        own = _in_use() - self._imported
        self._running = running = self._main.start(self._board)
        self._console.arrive(command)
        running.turn()
        reply, device = self._console.collect(), running._device
        if device.warning or b'"block"' not in reply:
            raise MemoryError(device.warning or reply)

        for name in ("engine", "links.serial"):
            module = sys.modules["unblink_device." + name]
            module.ticks_us, module.ticks_ms = time.ticks_us, time.ticks_ms
        running._feed, device.serial._readable.ipoll = int, {0: ()}.get
        self._sampler = sampler = device.engine.chain.sampler
        edges = iter(range(0, 1 << 29, round(1e6 / device.engine.settings["rate"])))
        filler = sys.modules["unblink_device.ring"].filler
        self._handler = filler(_Bus(), sampler.oldest, False, edges.__next__).send
        self._handler(None)
        return {"own": own, "kernels": sys.modules["unblink_core.kernels"].BACK_END}

    def run(self, blocks: int, every: int, real_us: "Callable[[], int]") -> dict:
        """Bytes are counted once in `every` blocks, as that is slow. A collection hides them."""
        handler, turn, rows = self._handler, self._running.turn, self._sampler.oldest.stamps
        total = worst = sent = allocated = counted = 0
        before = gc.mem_alloc()
        for block in range(1, blocks + 1):
            at = _frames.tell()
            _frames.seek(at % _frames.seek(0, 2))
            started = real_us()
            for _ in rows:
                handler(None)
            turn()
            spent = time.ticks_diff(real_us(), started)
            if block % every == 0:
                grown, before = gc.mem_alloc() - before, gc.mem_alloc()
                if grown >= 0:
                    allocated, counted = allocated + grown, counted + every
            total, worst = total + spent, max(worst, spent)
            sent += self._console._outgoing.tell()
            self._console._outgoing.seek(0)
        if self._sampler.clock.missed or self._running._device.engine.chain.pipeline.restarts:
            raise ValueError("the stream was not whole")
        return {
            "mean": total / blocks / len(rows),
            "worst": worst / len(rows),
            "allocated": allocated / max(counted, 1) / len(rows),
            "sent": sent,
            "used": _in_use(),
        }


def answer(request: dict, real_us: "Callable[[], int]") -> dict:
    """In order: room for the frames, those in pieces, the set-up, a command, and blocks to run."""
    if "room" in request:
        _make_room(request["room"], request["fixed_heap"])
    elif "frames" in request:
        _frames.write(bytes.fromhex(request["frames"]))
    elif "board" in request:
        _bench.append(_Bench(request, real_us))
    elif "command" in request:
        return _bench[0].stream(bytes.fromhex(request["command"]))
    else:
        return _bench[0].run(request["blocks"], request["every"], real_us)
    return {}

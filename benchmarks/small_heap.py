"""The firmware alone in a small heap. It runs in MicroPython, for `cost.py heap`.

The virtual board's messages to its host would take up and fragment that heap. So here the ADC's
frames come from a fixed buffer, and what the firmware sends is only counted.
"""

import gc
import time

from unblink_guest.world import World

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class _Bench(World):
    def __init__(self, setup: dict, real_us: "Callable[[], int]") -> None:
        self.frames = bytearray(setup["frame_bytes"])
        self._real_us, self.sent, self.spent, self.worst = real_us, 0, 0, 0
        super().__init__(setup, real_us)
        self._console.write = self._count

    def _install(self, setup: dict) -> None:
        gc.collect()
        self.own_bytes = gc.mem_alloc()
        super()._install(setup)

    def _boot(self) -> None:
        """Put off until `run`."""

    def _count(self, data: bytes) -> int:
        if b'"error"' in data:
            raise MemoryError(data)
        self.sent += len(data)
        return len(data)

    def _timed(self) -> bool:
        started = self._real_us()
        busy = self._firmware()
        spent = time.ticks_diff(self._real_us(), started)
        self.spent, self.worst = self.spent + spent * busy, max(self.worst, spent)
        return busy

    def run(self, command: bytes, seconds: int) -> dict:
        if not hasattr(self, "_firmware"):
            super()._boot()
            self._firmware, self._poll = self._poll, self._timed
        self._console.arrive(command)
        self.sent = self.spent = self.worst = 0
        circuit, until = self._circuit, self._clock.now + seconds * 1_000_000
        while self._clock.now < until:
            circuit.next_edge_us()
            if circuit._at >= len(circuit._frames):
                circuit._frames, circuit._at = memoryview(self.frames), 0
            self._run(until)
        gc.collect()
        figures = {"used": gc.mem_alloc(), "largest": _largest_free()}
        return dict(figures, sent=self.sent, spent=self.spent, worst=self.worst)


def _largest_free() -> int:
    for size in range(gc.mem_free(), 0, -512):
        try:
            return len(bytearray(size))
        except MemoryError:
            continue
    return 0


_bench: list = []


def answer(request: dict, real_us: "Callable[[], int]") -> dict:
    """First the set-up, then the frames in pieces, then commands to run with."""
    if not _bench:
        _bench.append(_Bench(request, real_us))
        return {"own": _bench[0].own_bytes}
    data = bytes.fromhex(request["data"])
    if "at" in request:
        _bench[0].frames[request["at"] : request["at"] + len(data)] = data
        return {}
    return _bench[0].run(data, request["seconds"])

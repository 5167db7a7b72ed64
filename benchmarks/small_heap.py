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
        self._real_us, self.sent, self.spent = real_us, 0, 0
        super().__init__(setup, real_us)

    def _install(self, setup: dict) -> None:
        gc.collect()
        self.own_bytes = gc.mem_alloc()
        super()._install(setup)

    def _start(self) -> bool:
        running = self._main.start(self._board)
        if running._device.warning:
            raise MemoryError(running._device.warning)
        self._turn, self._poll = running.turn, self._timed
        return True

    def _timed(self) -> bool:
        started = self._real_us()
        busy = self._turn()
        self.spent += time.ticks_diff(self._real_us(), started) * busy
        sent = self._console.collect()
        if b'"error"' in sent:
            raise MemoryError(sent)
        self.sent += len(sent)
        return busy

    def run(self, command: bytes, seconds: int) -> dict:
        self._console.arrive(command)
        self.sent = self.spent = 0
        circuit, until = self._circuit, self._clock.now + seconds * 1_000_000
        while self._clock.now < until:
            circuit.next_edge_us()
            if circuit._at >= len(circuit._frames):
                circuit._frames, circuit._at = memoryview(self.frames), 0
            self._run(until)
        gc.collect()
        return {"used": gc.mem_alloc(), "sent": self.sent, "spent": self.spent}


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

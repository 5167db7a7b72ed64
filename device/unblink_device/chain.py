"""From the sampler through the pipeline to whoever listens, keeping each sample's index."""

from array import array

from unblink_core.arrays import Array
from unblink_core.pipeline import Pipeline

from .sampler import Sampler


class Sink:
    """Takes cleaned blocks. As it stands, it discards them."""

    wants_counts = False

    def send(
        self, runs: list, cleaned: Array, counts: bytearray, flags: bytes, events: list
    ) -> None:
        """`runs` are [row, length, index]; events are (label, onset index, duration, µV)."""


class Chain:
    def __init__(self, sampler: Sampler, pipeline: Pipeline) -> None:
        self.sampler, self.pipeline = sampler, pipeline
        self._block = sampler.block
        # What is known of each block that the method holds. A whole block is known by its first
        # index alone, so that no small objects linger on the heap.
        slots = pipeline.delay // sampler.block + 1
        self._firsts, self._slot = array("I", [0] * slots), 0
        self._runs: list = [[]] * slots
        self._counts = [bytearray() for _ in range(slots)]
        self._events: list = []

    def step(self, sink: Sink) -> None:
        """Clean one block. The sampler must be ready."""
        sampler = self.sampler
        uv = sampler.take()
        if sink.wants_counts or self._counts[self._slot]:
            self._counts[self._slot][:] = sampler.counts() if sink.wants_counts else b""
        sampler.release()
        self._push(uv, sampler.runs, sink, sampler.clock.next_index)

    def drain(self, sink: Sink) -> None:
        """Get out what the method holds, before the pipeline is replaced."""
        for n in range(1, len(self._runs)):
            end = self.sampler.clock.next_index + n * self._block
            self._push(self.pipeline.padding(), [], sink, end)

    def _push(self, uv: Array, runs: list, sink: Sink, end: int) -> None:
        pipeline, slot = self.pipeline, self._slot
        cleaned = pipeline.process(uv, self.sampler.detached)
        for label, age, duration, amplitude in pipeline.events:
            self._events.append((label, end - age, duration, amplitude))
        if runs and runs[0][1] == self._block:
            self._firsts[slot], self._runs[slot] = runs[0][2], None
        else:
            self._runs[slot] = runs
        slot = self._slot = (slot + 1) % len(self._runs)
        runs = self._runs[slot]
        if runs is None:
            runs = [[0, self._block, self._firsts[slot]]]
        if runs:
            sink.send(runs, cleaned, self._counts[slot], pipeline.flags, self._events)
            self._events.clear()
        elif len(self._events) > 16:  # nothing has come out for a long while
            self._events.pop(0)

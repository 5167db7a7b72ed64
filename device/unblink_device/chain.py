"""From the sampler through the pipeline to whoever listens, keeping each sample's index."""

from unblink_core.arrays import Array, zeros
from unblink_core.pipeline import Pipeline

from .sampler import Sampler


class Sink:
    """Takes cleaned blocks. As it stands, it discards them."""

    wants_counts = False

    def send(self, runs: list, cleaned: Array, counts: bytes, flags: bytes, events: list) -> None:
        """`runs` are [row, length, index]; events are (label, onset index, duration, µV)."""


class Chain:
    def __init__(self, sampler: Sampler, pipeline: Pipeline) -> None:
        self.sampler, self.pipeline = sampler, pipeline
        self._block = sampler.block
        # What is known of the blocks that the method is still holding.
        self._held: list = [([], b"")] * (pipeline.delay // sampler.block)
        self._events: list = []
        self._last = zeros(sampler.block, pipeline.config.channels)

    def step(self, sink: Sink) -> None:
        """Clean one block. The sampler must be ready."""
        sampler = self.sampler
        self._last = sampler.take()
        counts = sampler.counts() if sink.wants_counts else b""
        sampler.release()
        self._push(sampler.runs, counts, sink, sampler.clock.next_index)

    def drain(self, sink: Sink) -> None:
        """Get out what the method holds, before the pipeline is replaced."""
        self._last[:] = self._last[-1].copy()
        for n in range(len(self._held)):
            self._push([], b"", sink, self.sampler.clock.next_index + (n + 1) * self._block)

    def _push(self, runs: list, counts: bytes, sink: Sink, end: int) -> None:
        pipeline = self.pipeline
        cleaned = pipeline.process(self._last, self.sampler.detached)
        for label, age, duration, amplitude in pipeline.events:
            self._events.append((label, end - age, duration, amplitude))
        self._held.append((runs, counts))
        runs, counts = self._held.pop(0)
        if runs:
            sink.send(runs, cleaned, counts, pipeline.flags, self._events)
            self._events = []
        elif len(self._events) > 16:  # nothing has come out for a long while
            self._events.pop(0)

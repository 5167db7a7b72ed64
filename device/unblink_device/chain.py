"""From the sampler through the pipeline to whoever listens, keeping each sample's index."""

from unblink_core.kernels import Matrix
from unblink_core.pipeline import Pipeline

from .sampler import Origin, Sampler

_MOST_WAITING_EVENTS = 16


class Sink:
    """Takes cleaned blocks. As it stands, it discards them."""

    wants_counts = wants_triggers = False

    def send(self, origin: Origin, cleaned: Matrix, flags: bytes, events: list) -> None:
        """Events are (label, onset index, duration, µV). Those left in the list come again."""
        events.clear()

    def end(self) -> None:
        """No more blocks will come."""


class Chain:
    """`cleaning` is true while the pipeline runs, when no link is in use.

    `sink` may be replaced by one that wants no more than it did.
    """

    def __init__(self, sampler: Sampler, pipeline: Pipeline, sink: Sink) -> None:
        self.sampler, self.pipeline, self.sink = sampler, pipeline, sink
        self.cleaning = False
        self._events: list = []
        block = sampler.block
        sizes = (3 * sampler.channels * block * sink.wants_counts, block * sink.wants_triggers)
        # A ring of the origins of the blocks that the method holds.
        self._newest = last = Origin(*sizes)
        for _ in range(pipeline.delay // block):
            last.following = last = Origin(*sizes)
        last.following = self._newest

    def step(self, padded: int = 0) -> None:
        """Clean the sampler's oldest slot, which must be full; or padding, to so many samples."""
        pipeline, origin = self.pipeline, self._newest
        if padded:
            origin.runs, uv = (), pipeline.padding()
        else:
            uv = self.sampler.take(origin)
        self.cleaning = True
        uv = pipeline.process(uv, self.sampler.detached)
        self.cleaning = False
        if pipeline.events:
            self._note_events(self.sampler.clock.next_index + padded)
        self._newest = origin = origin.following  # the oldest, whose place the next block takes
        if origin.runs is None or origin.runs:
            self.sink.send(origin, uv, pipeline.flags, self._events)

    def drain(self) -> None:
        """Get out what the method holds, before the pipeline is replaced."""
        block = self.sampler.block
        for padded in range(block, self.pipeline.delay + 1, block):
            self.step(padded)

    def _note_events(self, end: int) -> None:
        del self._events[:-_MOST_WAITING_EVENTS]  # if nothing has come out for a long while
        for label, age, duration, amplitude in self.pipeline.events:
            self._events.append((label, end - age, duration, amplitude))

"""From the sampler through the pipeline to whoever listens, keeping each sample's index."""

from unblink_core.kernels import Matrix
from unblink_core.pipeline import Pipeline

from .sampler import Sampler

_MOST_WAITING_EVENTS = 16


class Origin:
    """What is known of a block while the method holds it.

    `runs` are [row, length, index], or None for the whole block from the index `first`. `counts`
    and `triggers` are None unless the sink wants them.
    """

    def __init__(self) -> None:
        self.first = 0
        self.runs: list | tuple | None = ()
        self.counts: bytearray | None = None
        self.triggers: bytearray | None = None


class Sink:
    """Takes cleaned blocks. As it stands, it discards them."""

    wants_counts = wants_triggers = False

    def send(self, origin: Origin, cleaned: Matrix, flags: bytes, events: list) -> None:
        """Events are (label, onset index, duration, µV). Those left in the list come again."""
        events.clear()

    def end(self) -> None:
        """No more blocks will come."""


class Chain:
    """`cleaning` is true while the pipeline runs, when no link is in use."""

    def __init__(self, sampler: Sampler, pipeline: Pipeline) -> None:
        self.sampler, self.pipeline = sampler, pipeline
        self.cleaning = False
        self._origins = [Origin() for _ in range(pipeline.delay // sampler.block + 1)]
        self._slot = 0
        self._events: list = []

    def step(self, sink: Sink) -> None:
        """Clean one block. The ring must hold one."""
        sampler, origin = self.sampler, self._origins[self._slot]
        uv = sampler.take()
        origin.first, origin.runs = sampler.clock.first, sampler.runs
        if sink.wants_counts:
            origin.counts = origin.counts or bytearray(3 * sampler.channels * sampler.block)
            sampler.copy_counts(origin.counts)
        if sink.wants_triggers:
            origin.triggers = origin.triggers or bytearray(sampler.block)
            sampler.copy_triggers(origin.triggers)
        self._push(uv, sink, 0)

    def drain(self, sink: Sink) -> None:
        """Get out what the method holds, before the pipeline is replaced."""
        for n in range(1, len(self._origins)):
            self._origins[self._slot].runs = ()
            self._push(self.pipeline.padding(), sink, n * self.sampler.block)

    def _push(self, uv: Matrix, sink: Sink, padded: int) -> None:
        pipeline = self.pipeline
        self.cleaning = True
        cleaned = pipeline.process(uv, self.sampler.detached)
        self.cleaning = False
        if pipeline.events:
            self._note_events(self.sampler.clock.next_index + padded)
        self._slot = (self._slot + 1) % len(self._origins)
        origin = self._origins[self._slot]
        if origin.runs is None or origin.runs:
            sink.send(origin, cleaned, pipeline.flags, self._events)

    def _note_events(self, end: int) -> None:
        del self._events[:-_MOST_WAITING_EVENTS]  # if nothing has come out for a long while
        for label, age, duration, amplitude in self.pipeline.events:
            self._events.append((label, end - age, duration, amplitude))

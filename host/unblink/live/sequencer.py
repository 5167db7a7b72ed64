"""Puts packets on one timeline: no sample twice, and every missing one counted."""

import numpy as np

from unblink_core.wire import index_distance

from ..blocks import Block, Event
from .packets import Packet


class Sequencer:
    """`position` is the next sample due. It does not wrap, though the index on the wire does."""

    def __init__(self, rate: float, end: int | None = None, origin: int = 0) -> None:
        self.position = 0
        self._rate, self._end, self._origin = rate, end, origin
        self._events: list[Event] = []

    def finished(self) -> bool:
        return self._end is not None and self.position >= self._end

    def note(self, label: str) -> None:
        """Mark the present position; the event goes out with the next block."""
        self._events.append(Event(self.position / self._rate, 0.0, label))

    def place(self, packet: Packet) -> Block | None:
        """The packet's new samples, if it has any. Samples past the end are cut off."""
        first = self.position + index_distance(packet.first, self._origin + self.position)
        start, stop = max(first, self.position), first + len(packet.flags)
        if stop <= start:
            return None
        if self._end is not None:
            start, stop = min(start, self._end), min(stop, self._end)
        rows = slice(start - first, stop - first) if stop > start else slice(0)
        for label, onset, duration, amplitude in packet.events:
            begin, finish = max(0, first + onset), first + onset + duration
            if finish >= begin:
                seconds = (finish - begin) / self._rate
                self._events.append(Event(begin / self._rate, seconds, label, amplitude))
        uv = packet.raw if packet.cleaned is None else packet.cleaned
        block = Block(
            uv=np.asarray(uv)[rows],
            first_sample=start,
            flags=packet.flags[rows],
            events=tuple(self._events),
            raw=None if packet.raw is None else packet.raw[rows],
            lost=start - self.position,
        )
        self.position, self._events = stop, []
        return block

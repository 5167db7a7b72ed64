"""Puts packets on one timeline: no sample twice, and every missing one counted."""

from dataclasses import replace

import numpy as np

from unblink_core.wire import index_distance

from ..blocks import Block, Event
from .source import Packet


class Sequencer:
    """`position` is the next sample due. It does not wrap, though the index on the wire does."""

    def __init__(self, rate: float, end: int | None = None) -> None:
        self.position = 0
        self._rate, self._end = rate, end
        self._pins: int | None = None

    def finished(self) -> bool:
        return self._end is not None and self.position >= self._end

    def place(self, packet: Packet) -> Block | None:
        """The packet's new samples, if it has any. Samples past the end are cut off."""
        first = self.position + index_distance(packet.first, self.position)
        start, stop = max(first, self.position), first + len(packet.flags)
        if stop <= start:
            return None
        if self._end is not None:
            start, stop = min(start, self._end), min(stop, self._end)
        rows = slice(start - first, stop - first) if stop > start else slice(0)
        events = []
        for label, onset, duration, amplitude in packet.events:
            begin, finish = max(0, first + onset), first + onset + duration
            if finish >= begin:
                seconds = (finish - begin) / self._rate
                events.append(Event(begin / self._rate, seconds, label, amplitude))
        if packet.pins is not None:
            events += self._edges(packet.pins[rows], start)
        uv = packet.raw if packet.cleaned is None else packet.cleaned
        time = packet.time
        if time is not None and packet.rate:
            time += (start - first) / packet.rate
        block = Block(
            uv=np.asarray(uv)[rows],
            first_sample=start,
            flags=packet.flags[rows],
            events=tuple(events),
            raw=None if packet.raw is None else packet.raw[rows],
            lost=start - self.position,
            time=time,
            rate=packet.rate,
            other=None if packet.other is None else packet.other[rows],
        )
        self.position = stop
        return block

    def _edges(self, pins: np.ndarray, start: int) -> list[Event]:
        """An edge that fell in a gap gets the whole gap as its time."""
        events = []
        for sample, levels in enumerate(pins.tolist(), start):
            changed, self._pins = levels ^ (levels if self._pins is None else self._pins), levels
            since = self.position if sample == start else sample
            for pin in range(changed.bit_length()):
                if changed >> pin & 1:
                    label = f"trigger {pin + 1}" + ("" if levels >> pin & 1 else " off")
                    events.append(Event(since / self._rate, (sample - since) / self._rate, label))
        return events


def moved(block: Block, samples: int, rate: float) -> Block:
    """`block` and its events, so many samples later."""
    events = tuple(replace(event, onset=event.onset + samples / rate) for event in block.events)
    return replace(block, first_sample=block.first_sample + samples, events=events)

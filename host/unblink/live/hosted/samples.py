"""Rows as a source gives them, and their way into blocks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from unblink_core.config import block_size

from ...blocks import Block, Event
from ...recordings.kinds import Channel, Kind
from ...recordings.triggers import Trigger
from .channels import passes_through
from .timeline import DOUBTFUL

Marker = tuple[int, str, float]  # the row in its Samples, a label, and a duration in seconds


@dataclass(frozen=True)
class Samples:
    """What one read gave. It may be nothing.

    Attributes:
        counted: each row's index by the source's own count, which may have missed a loss.
        values: a column for each of the source's `channels`, voltages in microvolts.
        arrived: the earliest time at which the rows, or each row, are known to have existed.
        flags: for the cleaned channels, what the source itself knows to be wrong.
    """

    counted: np.ndarray
    values: np.ndarray
    arrived: np.ndarray | float
    markers: Sequence[Marker] = ()
    flags: np.ndarray | int = 0


class Cutter:
    """Holds rows until they have their indices, and cuts them into blocks without gaps inside."""

    def __init__(self, rate: float, channels: Sequence[Channel], in_use: int) -> None:
        """`in_use` is how many of the EEG and eye channels are wanted, from the first."""
        self._rate = rate
        cleaned = [at for at, each in enumerate(channels) if each.is_cleaned]
        self._cleaned = cleaned[:in_use]
        self._others = [at for at, each in enumerate(channels) if passes_through(each)]
        codes = {at: each.name for at, each in enumerate(channels) if each.kind is Kind.TRIGGER}
        self._triggers = {at: Trigger(rate, f"{codes[at]} " * (len(codes) > 1)) for at in codes}
        self._rows = np.zeros((0, len(channels)))
        self._flags = np.zeros((0, len(cleaned)), np.uint8)
        self._indices = np.zeros(0, int)
        self._markers: list[Marker] = []
        self._events: list[Event] = []
        self._due = 0

    def add(self, samples: Samples) -> None:
        held = len(self._rows)
        self._markers += [(held + row, label, s) for row, label, s in samples.markers]
        flags = np.full((len(samples.values), self._flags.shape[1]), samples.flags, np.uint8)
        self._rows = np.concatenate([self._rows, samples.values])
        self._flags = np.concatenate([self._flags, flags])

    def cut(
        self, indices: np.ndarray, doubts: list[tuple[int, int]], to_end: bool = False
    ) -> Iterator[Block]:
        self._indices = np.concatenate([self._indices, indices])
        self._events += [Event(at / self._rate, n / self._rate, DOUBTFUL) for at, n in doubts]
        doubts.clear()
        size = block_size(self._rate)
        while len(self._indices):
            head = self._indices[:size]
            count = int(np.sum(head - head[0] == np.arange(len(head))))
            if count == len(head) < size and not to_end:
                return
            yield self._block(count)

    def _block(self, count: int) -> Block:
        first = int(self._indices[0])
        rows, self._rows = self._rows[:count], self._rows[count:]
        flags, self._flags = self._flags[:count], self._flags[count:]
        events, self._events, self._indices = self._events, [], self._indices[count:]
        for column, trigger in self._triggers.items():
            events += trigger.feed(first, rows[:, column])
        for row, label, seconds in self._markers:
            if row < count:
                events.append(Event((first + row) / self._rate, seconds, label))
        self._markers = [(row - count, label, s) for row, label, s in self._markers if row >= count]
        lost, self._due, uv = first - self._due, first + count, rows[:, self._cleaned]
        return Block(
            uv=uv,
            raw=uv,
            other=rows[:, self._others] if self._others else None,
            first_sample=first,
            lost=lost,
            flags=flags[:, : len(self._cleaned)],
            events=tuple(events),
        )

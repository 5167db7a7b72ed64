"""Clean blocks that have gaps between them, and keep every sample at its own time."""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from .blocks import Block, Event
from .offline import WideCleaner

_LONGEST_BRIDGE_S = 2  # by then the filters have forgotten what came before the gap


def clean_across_gaps(cleaner: WideCleaner, blocks: Iterable[Block]) -> Iterator[Block]:
    """A cleaned block for each of `blocks`, with its events and those that the cleaner found."""
    bridge = _Bridge(cleaner)
    for block in blocks:
        yield from bridge.process(block)
    yield from bridge.flush()


class _Bridge:
    """Feeds the cleaner a straight line across each gap, and drops that from its output."""

    def __init__(self, cleaner: WideCleaner) -> None:
        self._cleaner = cleaner
        self._waiting: deque[tuple[int, Block]] = deque()  # with the samples fed before each
        self._ready: Block | None = None
        self._found: list[Event] = []
        self._fed = 0
        self._last: np.ndarray | None = None
        # From each of these times on, the cleaner's clock is behind the file's by that much.
        self._since, self._behind = [0.0], [0.0]

    def process(self, block: Block) -> Iterator[Block]:
        rate = self._cleaner.rate
        filler = min(block.lost, int(_LONGEST_BRIDGE_S * rate))
        before = block.uv[0] if self._last is None else self._last
        line = np.linspace(before, block.uv[0], filler + 2)[1:-1]
        start = self._fed + filler
        if filler < block.lost:
            self._since.append(start / rate)
            self._behind.append((block.first_sample - start) / rate)
        self._waiting.append((start, block))
        self._fed, self._last = start + len(block.uv), block.uv[-1]
        return self._collect(self._cleaner.process(np.concatenate([line, block.uv])), hold=1)

    def flush(self) -> Iterator[Block]:
        return self._collect(self._cleaner.flush(), hold=0)

    def _collect(self, new: Block, hold: int) -> Iterator[Block]:
        """`hold` blocks are kept back, so that the last events have one to travel with."""
        for event in new.events:
            behind = self._behind[bisect_right(self._since, event.onset) - 1]
            self._found.append(replace(event, onset=event.onset + behind))
        ready = self._ready or _rows(new, 0, 0)
        uv, flags = np.concatenate([ready.uv, new.uv]), np.concatenate([ready.flags, new.flags])
        ready = replace(ready, uv=uv, flags=flags)
        while len(self._waiting) > hold:
            start, block = self._waiting[0]
            stop = start + len(block.uv) - ready.first_sample
            if stop > len(ready.uv):
                break
            self._waiting.popleft()
            done, ready = _rows(ready, stop - len(block.uv), stop), _rows(ready, stop, None)
            end = (block.first_sample + len(block.uv)) / self._cleaner.rate
            due = [e for e in self._found if e.onset < end or not self._waiting]
            self._found = [e for e in self._found if e.onset >= end and self._waiting]
            flags = done.flags | block.flags
            yield replace(block, uv=done.uv, flags=flags, events=(*block.events, *due))
        self._ready = ready


def _rows(block: Block, start: int, stop: int | None) -> Block:
    first = block.first_sample + start
    return Block(uv=block.uv[start:stop], flags=block.flags[start:stop], first_sample=first)

"""Labels with times, waiting for the samples of those times."""

import threading
from dataclasses import replace

from ..blocks import Block, Event


class Marks:
    """`add` may be called from any thread."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._lock = threading.Lock()
        self._waiting: list[tuple[float, str]] = []

    def add(self, label: str, time: float) -> None:
        with self._lock:
            self._waiting.append((time, label.encode(errors="replace").decode()))

    def placed_in(self, block: Block) -> Block:
        """`block`, with an event at the nearest sample for each mark up to its end."""
        assert block.time is not None and block.rate
        end = block.time + (len(block.uv) - 0.5) / block.rate
        with self._lock:
            due = sorted((mark for mark in self._waiting if mark[0] < end), key=lambda m: m[0])
            self._waiting = [mark for mark in self._waiting if mark[0] >= end]
        events = []
        for time, label in due:
            sample = block.first_sample + round((time - block.time) * block.rate)
            events.append(Event(max(0, sample) / self._rate, 0.0, label))
        return replace(block, events=(*block.events, *events)) if events else block

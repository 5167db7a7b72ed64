"""Turns blocks into what the page draws: traces, marks, spectra and electrode states."""

from collections import deque
from typing import Any

import numpy as np

from unblink_core.settings import CLEANING

from ..blocks import Block, Event
from ..offline import WideCleaner
from ..recordings.recording import gap_before
from .measures import NO_BLINK_EVENTS, Measures, blink_like, blink_pattern, for_json

_FILTERS = [s.name for s in CLEANING if not s.methods and s.name not in ("method", "eog")]
_RECENT_S = 6
_PATTERN_BLINKS = 15


class Scope:
    """Raw samples are shown through the board's filters, or their offsets would hide them."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self.rate, self.names = settings["rate"], settings["names"]
        self.lost = self.blinks = 0
        self._filters: dict[str, Any] = {}
        self._method: tuple = ()
        self._flags = np.zeros(len(self.names), int)
        self._recent: dict[str, np.ndarray] = {}
        self._arrived: dict[str, list[np.ndarray]] = {}
        self._stop = self._searched_to = 0
        self._unseen: list[Event] = []
        self._taken: deque[np.ndarray] = deque(maxlen=_PATTERN_BLINKS)
        self.follow(settings)

    def follow(self, settings: dict[str, Any]) -> None:
        filters = {name: settings[name] for name in _FILTERS if name in settings}
        if filters != self._filters:
            self._filters = filters
            self._cleaner = WideCleaner(
                self.rate, self.names, None, filters | {"method": "none"}, check_units=False
            )
            self._waiting = np.zeros((0, len(self.names)))
        if (method := (settings["method"], settings["eog"])) != self._method:
            self._method = method
            self._taken.clear()

    def samples(self, block: Block) -> dict[str, Any]:
        blinks = [event for event in block.events if event.label == "blink" and event.duration]
        self.lost, self.blinks = self.lost + block.lost, self.blinks + len(blinks)
        self._unseen += blinks
        self._flags |= np.bitwise_or.reduce(block.flags, axis=0)
        traces, self._stop = {"cleaned": block.uv}, block.first_sample + len(block.uv)
        if block.raw is not None:
            raw = self._cleaner.process(block.raw).uv
            cleaned, self._waiting = np.split(np.vstack([self._waiting, block.uv]), [len(raw)])
            traces = {"raw": raw} if block.uv is block.raw else {"raw": raw, "cleaned": cleaned}
            self._stop -= len(self._waiting)
            self._arrived.setdefault("unfiltered", []).append(block.raw)
        for name, uv in traces.items():
            self._arrived.setdefault(name, []).append(uv)
        marks = [
            (e.onset, e.duration, e.label) for e in (*gap_before(block, self.rate), *block.events)
        ]
        rounded = {name: for_json(uv) for name, uv in traces.items()}
        return {"type": "samples", "stop": self._stop, "traces": rounded, "marks": marks}

    def measure(self) -> tuple[dict[str, Any], list[str]]:
        """A message on the last seconds, and a word for each electrode since the last call."""
        for name, parts in self._arrived.items():
            joined = np.vstack([self._recent.get(name, parts[0][:0]), *parts])
            self._recent[name] = joined[-int(_RECENT_S * self.rate) :]
        self._arrived = {}
        if {"raw", "cleaned"} <= set(self._recent):
            self._collect_blinks(self._recent["raw"] - self._recent["cleaned"])
        else:
            self._unseen = []
        flags, self._flags = self._flags, np.zeros_like(self._flags)
        measures = Measures(self._recent, self.rate, len(self.names))
        message = {"type": "spectra", "pattern": blink_pattern(self._taken)} | measures.message()
        return message, measures.electrodes(flags)

    def _collect_blinks(self, removed: np.ndarray) -> None:
        first = self._stop - len(removed)
        if self._method[0] in NO_BLINK_EVENTS:
            if first >= self._searched_to:
                self._taken.extend(blink_like(removed, self.rate))
                self._searched_to = self._stop
            return
        waiting, self._unseen = self._unseen, []
        for event in waiting:
            start = round(event.onset * self.rate) - first
            stop = start + round(event.duration * self.rate)
            if stop > len(removed):
                self._unseen.append(event)
            elif start >= 0:
                self._taken.append(removed[start:stop].copy())

"""What the writers of formats without gaps share."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..blocks import Block, Event
from ..errors import RecordingError
from ..wording import counted, listed
from .origin import ChannelMarker
from .plan import Plan
from .recording import is_gap
from .signals import SKIP

_LONGEST_GAP_S = 3600
_LARGEST = 1e30


class ContinuousWriter:
    """Fills each gap with the sample before it, under BAD_ACQ_SKIP. A format supplies `_take`."""

    def __init__(self, path: Path, plan: Plan) -> None:
        self.notes: list[str] = []
        self._path, self._plan = path, plan
        self._events = list(plan.markers)
        self._samples = 0
        self._last: np.ndarray | None = None

    def write(self, block: Block) -> None:
        self._annotate(event for event in block.events if not is_gap(event))
        if not len(block.uv):
            return
        values, rate = np.nan_to_num(block.uv, posinf=_LARGEST, neginf=-_LARGEST), self._plan.rate
        missing = max(0, block.first_sample - self._samples)
        if missing > _LONGEST_GAP_S * rate:
            raise RecordingError(
                f"{self._path} would have to fill a gap of {missing / rate:.0f} s. "
                "Write .csv, which leaves gaps out."
            )
        if missing:
            self._annotate([Event(self._samples / rate, missing / rate, SKIP)])
        held = values[:1] if self._last is None else self._last
        self._samples += missing + len(values)
        self._last = values[-1:].copy()
        for done in range(0, missing, 4096):
            self._take(np.repeat(held, min(4096, missing - done), axis=0))
        self._take(values)

    def _take(self, values: np.ndarray) -> None:
        raise NotImplementedError

    def _annotate(self, events: Iterable[Event]) -> None:
        self._events += events

    def _events_inside(self) -> list[Event]:
        """For formats that hold no time before the first sample or after the last."""
        end, inside, outside = self._samples / self._plan.rate, [], []
        for event in sorted(self._events, key=lambda event: event.onset):
            stop = event.onset + event.duration
            if event.onset < 0 or event.onset > end:
                outside.append(f"{event.label[:24]} at {event.onset:g} s")
            if 0 <= event.onset <= end or event.onset < 0 < stop:
                onset = max(event.onset, 0)
                inside.append(replace(event, onset=onset, duration=min(stop, end) - onset))
        if outside:
            self._note(
                f"cut or left out {counted(len(outside), 'marker')} outside the samples: "
                f"{listed(outside, 4)}. EDF, BDF and --events keep such times."
            )
        return inside

    def _channels_of(self, event: Event) -> list[str]:
        """Those of this file that `event` concerns; none if it concerns all."""
        named = event.channels if isinstance(event, ChannelMarker) else ()
        kept = [name for name in named if name in self._plan.names]
        if named and not kept:
            self._note("markers of channels that were left out now concern all channels.")
        return kept

    def _check_not_empty(self) -> None:
        if not self._samples:
            raise RecordingError(f"there are no samples to write to {self._path}.")

    def _note(self, text: str) -> None:
        if (note := f"{self._path}: {text}") not in self.notes:
            self.notes.append(note)

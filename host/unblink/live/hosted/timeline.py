"""Checks a source's count of samples against the clock, for the losses that the count hides."""

import numpy as np

from ..clock import SampleClock

DOUBTFUL = "BAD_timing"

_LATE_S, _LATE_WITH_COUNTER_S = 0.2, 0.5  # a stream that stays so late has lost samples
_WATCH_S = 0.6  # FTDI's Windows driver may pass a Cyton's bytes on only twice a second
_STEADY_S = 0.1  # in that time, a Cyton's backlog shrinks by 0.24 s
_SLACK_S = 0.25
_LONGEST_HOLD_S = 10


class Timeline:
    """Samples that are late are held until it is clear whether they are a backlog or follow a gap.

    A backlog catches up; after a gap the stream stays late. `wrap` is the number of samples after
    which the source's counter repeats, or 0. `doubts` collects (first, samples) of each stretch
    whose indices are a guess.
    """

    def __init__(self, rate: float, clock: SampleClock, wrap: int = 0) -> None:
        self.doubts: list[tuple[int, int]] = []
        self._rate, self._clock, self._wrap = rate, clock, wrap
        self._tolerance_s = _LATE_WITH_COUNTER_S if wrap else _LATE_S
        self._hidden = 0  # the samples that the count has missed so far
        self._last = -1
        self._indices, self._arrivals = np.zeros(0, int), np.zeros(0)

    def place(self, counted: np.ndarray, arrived: np.ndarray | float) -> np.ndarray:
        """Take more samples. Returns the true indices of the oldest ones, as far as is known."""
        self._indices = np.concatenate([self._indices, counted + self._hidden])
        self._arrivals = np.concatenate([self._arrivals, np.broadcast_to(arrived, len(counted))])
        if not len(counted):
            return self._indices[:0]
        if not self._clock.ready():
            self._clock.observe(self._indices[0], self._arrivals[0])
        prompt = np.flatnonzero(self._lateness() <= self._tolerance_s)
        if len(prompt):
            return self._release(prompt[-1] + 1)
        if (late_s := self._steady_lateness()) is None:
            return self._indices[:0]
        self._insert_gap(late_s)
        return self._release(len(self._indices))

    def flush(self) -> np.ndarray:
        """The held samples, where the count puts them."""
        if len(self._indices):
            self.doubts.append((self._last + 1, int(self._indices[-1]) - self._last))
        return self._release(len(self._indices))

    def _lateness(self) -> np.ndarray:
        return self._arrivals - self._clock.time_of(self._indices)

    def _release(self, count: int) -> np.ndarray:
        if count:
            best = self._lateness()[:count].argmin()
            self._clock.observe(self._indices[best], self._arrivals[best])
            self._last = int(self._indices[count - 1])
        released, self._indices = np.split(self._indices, [count])
        self._arrivals = self._arrivals[count:]
        return released

    def _steady_lateness(self) -> float | None:
        late, ago = self._lateness(), self._arrivals[-1] - self._arrivals
        recent, before = late[ago < _WATCH_S], late[(ago >= _WATCH_S) & (ago <= 2 * _WATCH_S)]
        is_watched = np.any((ago > 1.5 * _WATCH_S) & (ago <= 2 * _WATCH_S))
        if is_watched and np.ptp([late[-1], recent.min(), before.min()]) < _STEADY_S:
            return float(min(recent.min(), before.min()))
        # A source that falls ever further behind is never steady.
        has_flowed = ago[0] > _LONGEST_HOLD_S and late[-1] > late[0] and is_watched
        return float(recent.min()) if has_flowed else None

    def _insert_gap(self, late_s: float) -> None:
        missing = late_s * self._rate / self._clock.stretch
        turns = round(missing / self._wrap) if self._wrap else 0
        is_counted = turns > 0 and abs(missing - turns * self._wrap) < _SLACK_S * self._rate
        unit, units = (self._wrap, turns) if is_counted else (round(missing), 1)
        # No sample arrives before it is acquired, which limits what can be missing before each.
        late = self._lateness()
        room_s = np.minimum.accumulate(late[::-1])[::-1] + (_SLACK_S if is_counted else _STEADY_S)
        most = np.clip(room_s * self._rate / self._clock.stretch // unit, 0, units).astype(int)
        # Whole turns of the counter are most likely to have gone where it skipped.
        skips = np.diff(self._indices, prepend=self._last) > 1
        is_at_skip = is_counted and bool(np.any(most[skips] == units))
        shifts = unit * (np.maximum.accumulate(most * skips) if is_at_skip else most)
        self._indices, self._hidden = self._indices + shifts, self._hidden + unit * units
        if not (is_at_skip and skips.sum() == 1):
            # The gap may lie anywhere up to the last skip, or else in the backlog.
            burst_end = self._arrivals[np.argmax((most == units) & (late < late_s + _STEADY_S / 2))]
            last = np.flatnonzero(skips if is_at_skip else skips | (self._arrivals <= burst_end))[
                -1
            ]
            self.doubts.append((self._last + 1, int(self._indices[last]) - self._last))

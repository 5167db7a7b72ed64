"""When each sample was acquired, on this computer's clock."""

import threading
import time
from collections import deque

import numpy as np

_WINDOW_S = 25.0  # long enough to average over, and short beside an oscillator's warming up
_BIN_S = 0.1
_MAX_DRIFT = 0.04  # an ADS1299's own oscillator may be 2.5% off
_LEAST_SPAN_S, _SURE_SPAN_S = 0.2, 5.0  # of evidence: for a first drift, and to replace a good one
_REQUEST_S = 0.003  # the time that a short request takes to reach a board, at best
_CONTRADICTION_S = 0.01
_STEER_S, _JUMP_S = 2.0, 0.02  # errors are spread over the first, unless they exceed the second
_SHORTEST_PERIOD = 0.05  # of the fitted one, so that time never runs backwards

_epoch = time.time() - time.perf_counter()


def now() -> float:
    """Unix time, but finer than Windows gives it, and it does not jump when the clock is set."""
    return _epoch + time.perf_counter()


def follow_system_clock() -> None:
    """Catch up with a clock that has been set, or a computer that has slept."""
    global _epoch
    before, unix, after = now(), time.time(), now()
    if not before - _JUMP_S < unix < after + _JUMP_S:
        _epoch += unix - after


class _Bounds:
    """Points (seconds in the stream, offset) that the true offset never exceeds."""

    def __init__(self) -> None:
        self.points: deque[tuple[float, float]] = deque()

    def add(self, seconds: float, offset: float, drift: float) -> bool:
        """Keeps the tightest of each bin. Returns whether a new bin began."""
        points = self.points
        if points and seconds // _BIN_S <= points[-1][0] // _BIN_S:
            later = seconds - points[-1][0]
            if later >= 0 and offset < points[-1][1] + drift * later:
                points[-1] = seconds, offset
            return False
        points.append((seconds, offset))
        self.keep_last(_WINDOW_S)
        return True

    def keep_last(self, seconds: float) -> None:
        while self.span() > seconds:
            self.points.popleft()

    def span(self) -> float:
        return self.points[-1][0] - self.points[0][0] if self.points else 0.0

    def hull(self) -> np.ndarray:
        """The points that a line from below can touch."""
        hull: list[tuple[float, float]] = []
        for point in self.points:
            while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-2], point):
                hull.pop()
            hull.append(point)
        return np.array(hull)

    def intercept(self, slope: float) -> float:
        return min(offset - slope * seconds for seconds, offset in self.points)


def _slope(left: tuple[float, float], right: tuple[float, float]) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])


class SampleClock:
    """A line from sample index to time, fitted to bounds, because delays only ever add.

    Arrivals alone leave the link's shortest delay in the result. Round trips take it out.
    """

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._lock = threading.Lock()
        self._drift = self._needed_span_s = 0.0
        self._stamped: tuple[int, float] | None = None  # the next sample, and its time
        self.restart()

    def restart(self) -> None:
        """Forget the offset, but not the drift: the same oscillator has been started again."""
        with self._lock:
            self._latest, self._earliest = _Bounds(), _Bounds()  # the second holds negatives
            self._offset: float | None = None
            self._steered_s = 0.0
            self.leeway_s = np.inf  # between the bounds that round trips have set

    @property
    def stretch(self) -> float:
        """The measured time between samples, over the nominal one."""
        return 1 + self._drift

    def ready(self) -> bool:
        return self._offset is not None

    def observe(self, index: float, latest: float, earliest: float | None = None) -> None:
        """Sample `index`, which may have a fraction, was acquired between these times."""
        seconds = index / self._rate
        with self._lock:
            new_bin = self._latest.add(seconds, latest - seconds, self._drift)
            if earliest is not None:
                self._earliest.add(seconds, seconds - earliest, -self._drift)
                self._fit_round_trips()
            elif new_bin or self._offset is None:
                self._fit_drift(_MAX_DRIFT)
                self._offset = self._latest.intercept(self._drift)
            else:
                self._offset = min(self._offset, latest - seconds * self.stretch)

    def time_of(self, index: float | np.ndarray) -> np.ndarray:
        with self._lock:
            assert self._offset is not None
            return np.asarray(self._offset + index / self._rate * self.stretch)

    def index_at(self, moment: float) -> float:
        with self._lock:
            assert self._offset is not None
            return (moment - self._offset) * self._rate / self.stretch

    def stamp(self, first: int, count: int) -> tuple[float, float]:
        """The time of `first`, and the rate from there. Each block begins where the last ended."""
        fitted = float(self.time_of(first))
        period = self.stretch / self._rate
        following, due = self._stamped or (-1, fitted)
        start = due if first == following else max(fitted, due)
        error = fitted - start
        # At first the fit improves quickly, and is followed closely.
        self._steered_s += count * period
        over_s = 0 if abs(error) > _JUMP_S else min(_STEER_S, self._steered_s / 4)
        period = max(period + error / max(count, over_s / period), _SHORTEST_PERIOD * period)
        self._stamped = first + count, start + count * period
        return start, 1 / period

    def _fit_drift(self, limit: float) -> None:
        """The drift that leaves most room between the bounds, or lies closest to the only ones."""
        span_s = (self._earliest if self._earliest.points else self._latest).span()
        if span_s < max(_LEAST_SPAN_S, self._needed_span_s):
            return
        self._needed_span_s = min(span_s, _SURE_SPAN_S)
        above = self._latest.hull()
        if self._earliest.points:
            below = self._earliest.hull() * [1, -1]
        else:
            below = np.mean(self._latest.points, axis=0, keepdims=True)
        edges = np.concatenate([np.diff(above, axis=0), np.diff(below, axis=0)])
        drifts = np.clip(edges[:, 1:] / edges[:, :1], -min(limit, 0.99), limit)
        lowest = np.min(above[:, 1] - drifts * above[:, 0], axis=1)
        highest = np.max(below[:, 1] - drifts * below[:, 0], axis=1)
        self._drift = float(drifts[np.argmax(lowest - highest), 0])

    def _fit_round_trips(self) -> None:
        """Requests lead, as they meet an idle link. Replies wait for samples, and BLE's turn."""
        # Bounds that contradict each other show a board that runs at another speed, as a virtual
        # one may, or else a jump, as when this computer has slept.
        for limit, window_s in ((_MAX_DRIFT, _WINDOW_S), (np.inf, _WINDOW_S), (np.inf, 0)):
            self._latest.keep_last(window_s)
            self._earliest.keep_last(window_s)
            drift = self._drift
            self._fit_drift(limit)
            earliest = -self._earliest.intercept(-self._drift)
            width = self._latest.intercept(self._drift) - earliest
            if width > -_CONTRADICTION_S:
                break
            self._drift = drift
        self._offset, self.leeway_s = earliest + min(width / 2, _REQUEST_S), width

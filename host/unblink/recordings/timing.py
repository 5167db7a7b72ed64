"""The sample rate and the lost samples, from timestamps and packet counters."""

from dataclasses import dataclass, replace

import numpy as np

_COMMON_RATES = np.array(
    [100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 1600, 2000,
     2048, 2400, 2500, 4000, 4096, 4800, 5000, 8000, 8192, 9600, 10000, 16000, 16384]
)  # fmt: skip
_CATCH_UP_ROWS = 500  # a link that stalled delivers what it held within about this many
_LATEST_ROWS = 32  # how far behind its place a packet may arrive
_SHORTEST_PAUSE_S = 0.5  # a computer may stall for less while a board goes on counting
_DAY_S = 86400
_MOST_LOST = 1 << 40


def _steps(times: np.ndarray) -> np.ndarray:
    steps = np.diff(times)
    return np.where(abs(steps + _DAY_S) < 600, steps + _DAY_S, steps)  # a clock passed midnight


@dataclass
class Clock:
    """A time column, in its own unit.

    Attributes:
        period: the time per sample.
        longest: the longest step that rounding and jitter explain.
        error: the relative uncertainty of `period`.
        steady: the times were computed, not read from a clock as the samples arrived.
    """

    period: float
    longest: float
    error: float
    steady: bool

    @classmethod
    def fit(cls, times: np.ndarray) -> "Clock | None":
        """None if `times` do not advance."""
        steps = _steps(np.where(abs(times) < 1e20, times, np.nan))
        steps = steps[np.isfinite(steps)]
        if not np.any(steps > 0):
            return None
        quantum = next((q for q in (1, 0.1, 0.01, 1e-3, 1e-4) if _multiples(steps, q)), 1e-6)
        typical = float(np.quantile(steps, 0.5, method="lower"))
        early = steps < typical - max(1.01 * quantum, typical / 4)
        steady = typical > 0 and np.mean(early | (steps <= 0)) < 0.005
        if steady:
            rounds_up = np.mean(abs(steps - typical - quantum) < quantum / 4) > 0.02
            longest = typical + max(typical / 2, 1.5 * quantum * rounds_up)
        else:
            longest = 2 * max(float(np.quantile(steps, 0.995)), quantum)
        ordinary = steps[(steps <= longest) & (steps > (0 if steady else -longest))]
        if ordinary.sum() <= 0:
            return None
        slack = min(quantum, float(np.ptp(ordinary)) + 1e-6) if steady else longest / 2
        error = slack * np.sqrt(1 + len(steps) - len(ordinary)) / ordinary.sum()
        return cls(float(ordinary.mean()), longest, float(error), bool(steady))

    def rate(self, seconds_per_unit: float) -> float | None:
        """The roundest rate that the times allow, or None if they are too few or too coarse."""
        measured = 1 / (self.period * seconds_per_unit)
        if self.error > 0.1:
            return None
        tolerance = measured * (self.error + (1e-9 if self.steady else 0.01))
        common = _COMMON_RATES[np.argmin(abs(_COMMON_RATES - measured))]
        candidates = float(common), *(round(measured, digits) for digits in range(7))
        return next((rate for rate in candidates if abs(rate - measured) <= tolerance), measured)

    def unit(self, rate: float) -> float:
        """Seconds per unit: the power of ten that comes nearest to `rate`."""
        return 10.0 ** round(-np.log10(self.period * rate))

    def lost(self, times: np.ndarray) -> np.ndarray:
        """Samples lost at each step of `times`: delays that later rows do not make up."""
        known = np.flatnonzero(abs(times) < 1e20)
        late = _steps(times[known]) - np.diff(known) * self.period
        lost = np.zeros(len(times) - 1, np.int64)
        for step in np.flatnonzero(late > self.longest - self.period):
            lasting = np.cumsum(late[step : step + _CATCH_UP_ROWS]).min()
            if step and self.steady:  # rows that came out of order only return to their place
                lasting += min(0, np.cumsum(late[max(step - _LATEST_ROWS, 0) : step][::-1]).min())
            if lasting > self.longest - self.period:
                lost[known[step + 1] - 1] = round(min(lasting / self.period, _MOST_LOST))
        return lost

    def runs_back(self, times: np.ndarray) -> np.ndarray:
        return _steps(times) <= (0 if self.steady else -self.longest)


def _multiples(steps: np.ndarray, quantum: float) -> bool:
    counts = steps / quantum
    return bool(np.all(abs(counts - np.round(counts)) < 0.01) and np.any(abs(counts) > 0.5))


@dataclass
class Counter:
    """A packet counter that rises by `step` a sample, and wraps at `modulus` unless that is 0."""

    step: int
    modulus: int
    reach: int  # rows within which a step back means a late packet, not a loss of almost a turn

    @classmethod
    def fit(cls, values: np.ndarray, modulus: int) -> "Counter | None":
        steps = np.diff(values)
        step = next((s for s in (1, 2) if len(steps) and np.mean(steps == s) >= 0.6), None)
        if not step:
            return None
        # Some counters turn at 32 or less. Looking a whole turn ahead would find any number.
        turn = modulus or (np.nanmax(values) - np.nanmin(values) + step)
        return cls(step, modulus, int(min(_LATEST_ROWS, turn // step // 8)))

    def lost(self, values: np.ndarray) -> np.ndarray:
        """Samples lost at each step, whole turns of the counter aside."""
        steps = np.nan_to_num(np.diff(np.where(abs(values) < _MOST_LOST, values, np.nan)))
        back = self.reach * self.step
        if self.modulus:
            steps = (steps + back) % self.modulus - back
        restarts = (steps < -back) | ((steps < 0) & (values[1:] < self.step))
        furthest = np.maximum.accumulate(np.cumsum(np.r_[0, np.where(restarts, 0, steps)]))
        return np.maximum(np.diff(furthest) // self.step - 1, 0).astype(np.int64)


class GapFinder:
    """Takes a file's times and counts a batch at a time, and weighs one against the other."""

    def __init__(self, clock: Clock | None, counter: Counter | None, rate: float) -> None:
        if (
            clock
            and not clock.steady
            and abs(clock.period * clock.unit(rate) * rate - 1) < 2 * clock.error
        ):
            clock = replace(clock, period=1 / (rate * clock.unit(rate)))  # which is known better
        self._clock, self._counter, self._rate = clock, counter, rate
        self._gaps: dict[int, int] = {}
        self._recent = np.zeros((2, 0))
        self._first = self._judged = 0  # the row of `_recent[:, 0]`, and the last row judged

    def feed(self, times: np.ndarray, counts: np.ndarray) -> None:
        self._recent = np.hstack([self._recent, [times, counts]])
        self._judge(self._recent.shape[1] - _CATCH_UP_ROWS)

    def finish(self) -> dict[int, int]:
        """How many samples are missing before each row that follows a gap."""
        self._judge(self._recent.shape[1])
        return self._gaps

    def _judge(self, stop: int) -> None:
        if stop < 2:
            return
        lost = self._lost(*self._recent)[: stop - 1]
        for step in np.flatnonzero(lost).tolist():
            if (row := self._first + step + 1) > self._judged:
                self._gaps[row] = int(lost[step])
        self._judged = max(self._judged, self._first + stop - 1)
        done = max(stop - _CATCH_UP_ROWS, 0)
        self._recent, self._first = self._recent[:, done:], self._first + done

    def _lost(self, times: np.ndarray, counts: np.ndarray) -> np.ndarray:
        clock, counter = self._clock, self._counter
        if clock is None:
            return counter.lost(counts) if counter else np.zeros(len(times) - 1, np.int64)
        timed = clock.lost(times)
        # A spreadsheet's row numbers say nothing of the samples that never arrived.
        if counter is None or (clock.steady and not counter.modulus):
            return timed
        counted = own = counter.lost(counts)
        jitter = 0 if clock.steady else clock.longest / clock.period
        if turn := counter.modulus // counter.step:
            counted = own + turn * np.maximum(np.round((timed - counted) / turn), 0).astype(int)
        agree = (abs(timed - counted) <= jitter) & (timed > 0)
        paused = (timed > _SHORTEST_PAUSE_S * self._rate) | ((timed > 0) & (own > 0) & clock.steady)
        restarted = (timed == 0) & (own > 2 * jitter + 1) & (counts[1:] < counter.step)
        return np.select([agree, paused, restarted], [counted, timed, 0], own)

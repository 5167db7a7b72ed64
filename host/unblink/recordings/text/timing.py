"""The sample rate and the lost samples, from timestamps and packet counters."""

from dataclasses import dataclass

import numpy as np

_COMMON_RATES = np.array([100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000])
_CATCH_UP_ROWS = 500  # a link that stalled delivers what it held within about this many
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

    def lost(self, times: np.ndarray) -> np.ndarray:
        """Samples lost at each step of `times`: delays that later rows do not make up."""
        known = np.flatnonzero(abs(times) < 1e20)
        late = _steps(times[known]) - np.diff(known) * self.period
        lost = np.zeros(len(times) - 1, np.int64)
        for step in np.flatnonzero(late > self.longest - self.period):
            lasting = np.cumsum(late[step : step + _CATCH_UP_ROWS]).min()
            lasting += min(0, late[step - 1]) if step and self.steady else 0  # one stray time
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
    """A packet counter that rises by `step` a sample, and may wrap at 256."""

    step: int
    wraps: bool

    @classmethod
    def fit(cls, values: np.ndarray, wraps: bool) -> "Counter | None":
        steps = np.diff(values)
        step = next((s for s in (1, 2) if len(steps) and np.mean(steps == s) >= 0.6), None)
        return cls(step, wraps) if step else None

    def lost(self, values: np.ndarray, by_clock: np.ndarray) -> np.ndarray:
        """Samples lost at each step. Only the clock can tell of whole turns of the counter."""
        steps = np.diff(np.where(abs(values) < _MOST_LOST, values, np.nan))
        steps = np.nan_to_num(steps % 256 if self.wraps else steps)
        lost = np.maximum(steps // self.step - 1, 0).astype(np.int64)
        if not self.wraps:
            return lost
        turn = 256 // self.step
        return lost + turn * np.maximum(np.round((by_clock - lost) / turn - 0.25), 0).astype(int)

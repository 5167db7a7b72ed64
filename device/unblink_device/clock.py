"""Gives each frame its sample index. The ADS1299 has no counter, so time has to tell."""

from array import array
from time import ticks_add, ticks_diff  # type: ignore[attr-defined]

from unblink_core.wire import INDEX_MASK

_ON_TIME = 0.125  # of a period
_TOO_LATE = 0.8  # a later read may have overlapped the next conversion
_TRUSTED_COUNT, _SETTLED_COUNT = 30, 5000


class SampleClock:
    """Follows the DRDY edges from the times of the reads, which are never early but may be late.

    A frame read too late could be either of two samples, or half of each. It is dropped, and
    the next prompt one shows how many periods have passed.
    """

    def __init__(self, rate: float, first: int = 0) -> None:
        self.next_index = first
        self.missed = 0
        self._period = self._nominal = 1e6 / rate
        self._excess = 0.0  # measured: the chip's oscillator may be 2.5% off
        self._edge = -1  # when the last sample that has an index became ready
        self._previous = 0
        self._adrift = False
        self._learnt = 0

    def place(self, stamps: array, start: int, count: int, broken: tuple = ()) -> list:
        """Runs of consecutive samples, as [row, length, index]. `broken` rows count as missed."""
        last = stamps[start + count - 1]
        error = ticks_diff(last, self._edge) - count * self._period
        if (
            self._edge >= 0
            and abs(error) < _ON_TIME * self._period
            and not (broken or self._adrift)
        ):
            self._learn(error, count)
            self._edge = self._previous = last
            return [[0, count, self._advance(count)]]
        runs: list = []
        for row in range(count):
            periods = self._periods_to(stamps[start + row])
            self._previous = stamps[start + row]
            if not periods:
                continue
            self._advance(periods - 1)
            index = self._advance(1)
            self.missed += periods - 1
            if row in broken:
                self.missed += 1
            elif periods == 1 and runs and runs[-1][0] + runs[-1][1] == row:
                runs[-1][1] += 1
            else:
                runs.append([row, 1, index])
        return runs

    def _periods_to(self, stamp: int) -> int:
        """How many samples have become ready since the last placed one; 0 if it is unclear."""
        period = self._period
        if self._edge < 0:
            self._edge = stamp
            return 1
        elapsed = ticks_diff(stamp, self._edge) / period
        # Two reads a period apart are both prompt, wherever the edge was thought to be.
        steady = abs(ticks_diff(stamp, self._previous) / period - 1) < _ON_TIME
        if self._adrift:
            periods = max(1, round(elapsed))
            if not steady and abs(elapsed - periods) > _ON_TIME:
                return 0
            self._adrift, self._edge = False, stamp
            return periods
        if elapsed > 1 + _TOO_LATE:
            self._adrift = True
            return 0
        if abs(elapsed - 1) < _ON_TIME:
            self._learn((elapsed - 1) * period, 1)
        prompt = steady or elapsed < 1 + _ON_TIME
        self._edge = stamp if prompt else ticks_add(self._edge, round(period))
        return 1

    def _learn(self, error: float, count: int) -> None:
        self._learnt = min(self._learnt + count, _SETTLED_COUNT)
        unexplained = error + count * (self._period - self._nominal - self._excess)
        self._excess += unexplained / self._learnt
        # Among the first few reads, one that is late would teach a period that no chip has.
        self._period = self._nominal + self._excess * min(1, self._learnt / _TRUSTED_COUNT)

    def _advance(self, count: int) -> int:
        index, self.next_index = self.next_index, (self.next_index + count) & INDEX_MASK
        return index

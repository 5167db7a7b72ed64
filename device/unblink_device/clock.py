"""Gives each frame its sample index. The ADS1299 has no counter, so time has to tell."""

from array import array
from time import ticks_add, ticks_diff  # type: ignore[attr-defined]

from unblink_core.wire import INDEX_MASK

_TRUSTED_COUNT, _SETTLED_COUNT = 30, 5000


class SampleClock:
    """Follows the DRDY edges from the times of the reads, which are never early but may be late.

    A frame read too late could be either of two samples, or half of each. It is dropped, and
    the next prompt one shows how many periods have passed. Times are whole microseconds, because
    a float is an object on the heap.
    """

    def __init__(self, rate: float, block: int, first: int = 0) -> None:
        self.next_index = self.first = first
        self.missed = 0
        self._block = block
        self._nominal = round(1e6 * block / rate)  # for a block
        self._expected = self._nominal  # measured: the chip's oscillator may be 2.5% off
        self._on_time = self._nominal // (8 * block)
        self._spanned = self._counted = 0  # time and samples, between prompt reads
        self._edge = -1  # when the last sample that has an index became ready
        self._previous = 0
        self._adrift = False

    def place(self, stamps: array, start: int, broken: tuple = ()) -> "list | None":
        """Runs of consecutive samples, as [row, length, index]. `broken` rows count as missed.

        None is the usual case: one run of the whole block, from the index `first`.
        """
        last = stamps[start + self._block - 1]
        span = ticks_diff(last, self._edge)
        if abs(span - self._expected) >= self._on_time or self._edge < 0 or broken or self._adrift:
            return self._place_each(stamps, start, broken)
        self._edge = self._previous = last
        self._learn(span, self._block)
        self.first = self._advance(self._block)
        return None

    def newest(self, now: int) -> "tuple | None":
        """(index, age in microseconds) of the last conversion before `now`, once that is known."""
        if self._edge < 0:
            return None
        periods, age = divmod(ticks_diff(now, self._edge), self._period())
        return (self.next_index - 1 + int(periods)) & INDEX_MASK, int(age)

    def _place_each(self, stamps: array, start: int, broken: tuple) -> list:
        runs: list = []
        self._expected = self._scaled(self._block)
        for row in range(self._block):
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
        if self._edge < 0:
            self._edge = stamp
            return 1
        period, on_time = self._scaled(1), self._on_time
        elapsed = ticks_diff(stamp, self._edge)
        # Two reads a period apart are both prompt, wherever the edge was thought to be.
        steady = abs(ticks_diff(stamp, self._previous) - period) < on_time
        if self._adrift:
            exact = self._period()
            periods = max(1, round(elapsed / exact))
            if not steady and abs(elapsed - periods * exact) > on_time:
                return 0
            self._adrift, self._edge = False, stamp
            return periods
        if 5 * elapsed > 9 * period:  # so late that it may have overlapped the next conversion
            self._adrift = True
            return 0
        if abs(elapsed - period) < on_time:
            self._learn(elapsed, 1)
        prompt = steady or elapsed < period + on_time
        self._edge = stamp if prompt else ticks_add(self._edge, period)
        return 1

    def _learn(self, span: int, count: int) -> None:
        self._spanned += span
        self._counted += count
        if self._counted > 2 * _SETTLED_COUNT:  # the oscillator follows the temperature
            self._spanned -= self._scaled(self._block) * (_SETTLED_COUNT // self._block)
            self._counted -= self._block * (_SETTLED_COUNT // self._block)

    def _scaled(self, count: int) -> int:
        """The time that `count` samples take, for up to a block of them."""
        # Among the first few reads, one that is late would teach a period that no chip has.
        assumed = max(0, _TRUSTED_COUNT - self._counted)
        spanned = self._spanned + assumed * self._nominal // self._block
        return (spanned * count + self._counted // 2) // (self._counted + assumed)

    def _period(self) -> float:
        if self._counted < _TRUSTED_COUNT:
            return self._scaled(1)
        return self._spanned / self._counted

    def _advance(self, count: int) -> int:
        index = self.next_index
        self.next_index = index + count
        if self.next_index > INDEX_MASK:  # masking always would allocate a long integer each time
            self.next_index &= INDEX_MASK
        return index

"""Gives each frame its sample index. The ADS1299 has no counter, so time has to tell."""

from time import ticks_add, ticks_diff  # type: ignore[attr-defined]

from unblink_core.wire import INDEX_MASK

_TRUSTED_COUNT, _SETTLED_COUNT, _MOST_COUNT = 30, 5_000, 10_000
_WANDER = 0.002  # of the period, between its learning and a gap


class SampleClock:
    """Follows the DRDY edges from the times of the reads, which are never early but may be late.

    A frame read too late could be either of two samples, or half of each. It is dropped, and
    the next two prompt ones show how many periods have passed. Times are whole microseconds,
    because a float is an object on the heap.
    """

    def __init__(self, rate: float, block: int, first: int = 0, read_us: int = 0) -> None:
        self.next_index = first
        self.missed = 0
        self._block = block
        self._nominal = round(1e6 * block / rate)  # for a block
        self._shortest = self._longest = 0  # measured: the chip's oscillator may be 2.5% off
        self._on_time = self._nominal // (8 * block)
        # A later read may overlap the next conversion, given that the edge may be off too.
        self._latest = min(6 * self._on_time, 7 * self._on_time - read_us)
        self._spanned = self._counted = 0  # time and samples, between prompt reads
        self._edge = -1  # when the last sample that has an index became ready
        self._previous = 0
        self._adrift = 0  # after a gap: 1, and 1 more for each read that did not fit

    def is_whole(self, last: int) -> bool:
        """The usual case: the block whose last read was then follows on. If so, it is counted."""
        span = ticks_diff(last, self._edge)
        if not self._shortest < span < self._longest:
            return False
        self._edge = self._previous = last
        self._spanned += span
        self._counted = counted = self._counted + self._block
        self.next_index = index = self.next_index + self._block
        if counted > _MOST_COUNT or index >> 30:  # it may be about to wrap
            self._tidy()
        return True

    def place(self, stamps: list, broken: tuple = ()) -> list:
        """Runs of consecutive samples, as [row, length, index]. `broken` rows count as missed."""
        runs: list = []
        for row in range(self._block):
            periods = self._periods_to(stamps[row])
            self._previous = stamps[row]
            if not periods:
                continue
            self.next_index += periods
            self.missed += periods - 1
            if row in broken:
                self.missed += 1
            elif periods == 1 and runs and runs[-1][0] + runs[-1][1] == row:
                runs[-1][1] += 1
            else:
                runs.append([row, 1, _wrapped(self.next_index - 1)])
        self._tidy()
        return runs

    def newest(self, now: int) -> "tuple | None":
        """(index, age in microseconds) of the last conversion before `now`, once that is known."""
        if self._edge < 0:
            return None
        periods, age = divmod(ticks_diff(now, self._edge), self._period())
        return (self.next_index - 1 + int(periods)) & INDEX_MASK, int(age)

    def _tidy(self) -> None:
        self.next_index, block = _wrapped(self.next_index), self._block
        expected = self._scaled(block)
        if self._counted > _MOST_COUNT:  # the oscillator follows the temperature
            self._spanned -= expected * (_SETTLED_COUNT // block)
            self._counted -= block * (_SETTLED_COUNT // block)
        leeway = 0 if self._adrift or self._edge < 0 else self._on_time
        self._shortest, self._longest = expected - leeway, expected + leeway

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
            return self._periods_across_gap(stamp, elapsed) if steady else 0
        if elapsed > period + self._latest:
            self._adrift = 1
            return 0
        prompt = elapsed < period + on_time or (steady and 2 * elapsed < 3 * period)
        step = elapsed if prompt else period
        self._edge = ticks_add(self._edge, step)
        self._spanned += step
        self._counted += 1
        return 1

    def _periods_across_gap(self, stamp: int, elapsed: int) -> int:
        period = self._period()
        periods = max(1, round(elapsed / period))
        late = elapsed - periods * period
        # The period is known to within a read's lateness over the samples that it is learnt from.
        doubt = periods * (self._on_time / (self._counted + 1) + _WANDER * period)
        doubt += (self._adrift - 1) * self._on_time
        if not -doubt - self._on_time / 2 < late < doubt + self._on_time:
            self._adrift += 1  # if the reads keep this up, it is the edge that was wrong
            return 0
        self._adrift, self._edge = 0, stamp
        return periods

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


def _wrapped(index: int) -> int:
    return index & INDEX_MASK if index > INDEX_MASK else index  # the mask alone would allocate

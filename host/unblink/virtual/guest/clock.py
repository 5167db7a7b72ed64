"""Simulated time, offered to the firmware as its `time` module."""

import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_MASK = (1 << 30) - 1  # ticks wrap as on a 32-bit board
_WRAP_AFTER_S = 5  # so that every run crosses a wrap of both counters
_SHORTEST_TURN_US, _LONGEST_TURN_US = 500, 20_000


def _ticks_add(ticks: int, delta: int) -> int:
    return (ticks + delta) & _MASK


def _ticks_diff(later: int, earlier: int) -> int:
    return ((later - earlier + (1 << 29)) & _MASK) - (1 << 29)


class Clock:
    """`now` counts microseconds. While the firmware runs, `ticks_us` also shows its real pace.

    `slowdown` multiplies that pace, to stand for a slower processor. At 0, runs repeat exactly.
    """

    def __init__(self, real_us: "Callable[[], int]") -> None:
        native = hasattr(time, "ticks_add") and time.ticks_add(0, -1) == _MASK
        # The built-in pair is quicker and never allocates, which keeps measurements honest.
        self.ticks_add = time.ticks_add if native else _ticks_add  # type: ignore[attr-defined]
        self.ticks_diff = time.ticks_diff if native else _ticks_diff  # type: ignore[attr-defined]
        self.slowdown = 1
        self.on_sleep: Callable[[], object] = bool
        self._real_us = real_us
        self._began: int | None = None
        self.set(0)

    def __getattr__(self, name: str) -> object:
        return getattr(time, name)

    def set(self, now: int) -> None:
        self.now = now
        self._ticks = (now - _WRAP_AFTER_S * 1_000_000) & _MASK

    def ticks_us(self) -> int:
        if self._began is None:
            return self._ticks
        spent = self.ticks_diff(self._real_us(), self._began)
        return self.ticks_add(self._ticks, spent * self.slowdown)

    def steady_ticks_us(self) -> int:
        """Without the real pace, which a busy computer makes jump ahead and fall back."""
        return self._ticks

    def ticks_ms(self) -> int:
        return (self.now // 1000 - _WRAP_AFTER_S * 1000) & _MASK

    def sleep_us(self, duration: int) -> None:
        self.set(self.now + duration)

    def sleep_ms(self, duration: int) -> None:
        self.sleep_us(1000 * duration)
        self.on_sleep()

    def spend(self, work: "Callable[[], bool]") -> bool:
        """Run `work` and let its time pass, but no more than a turn: the computer may be busy."""
        self._began = began = self._real_us()
        try:
            return work()
        finally:
            self._began = None
            spent = min(self.ticks_diff(self._real_us(), began), _LONGEST_TURN_US)
            self.sleep_us(max(spent * self.slowdown, _SHORTEST_TURN_US))

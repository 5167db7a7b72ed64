"""From a sender's time stamps to sample indices. LSL has no counter."""

import numpy as np

_LONG, _SHORT = 1.5, 0.5  # steps between stamps, in sample periods
_LOOK_AHEAD_S, _MEMORY_S = 0.3, 30.0


class StampCounter:
    """A long step is a loss if the sender is regular: one that is only late takes short steps too.

    The losses of an irregular sender are left to a Timeline, which sees only long ones.
    """

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._held = np.zeros(0)
        self._restarts: list[int] = []
        self._index, self._counted = -1, 0
        self._last: float | None = None
        self._irregular_until = 0

    def count(self, stamps: np.ndarray, restarted: bool = False) -> np.ndarray:
        """Take more stamps. Returns the indices of the oldest samples, as far as is known."""
        if restarted:
            self._restarts.append(self._counted + len(self._held))
        held = self._held = np.concatenate([self._held, stamps])
        if not len(held):
            return np.zeros(0, int)
        before = held[0] - 1 / self._rate if self._last is None else self._last
        steps = np.diff(held, prepend=before) * self._rate
        if np.any(steps[len(held) - len(stamps) :] < _SHORT):
            self._irregular_until = self._counted + len(held) + round(_MEMORY_S * self._rate)
        rows = self._counted + np.arange(len(held))
        is_loss = (steps > _LONG) & (
            (rows >= self._irregular_until) | np.isin(rows, self._restarts)
        )
        recent = np.flatnonzero(is_loss & (rows > rows[-1] - _LOOK_AHEAD_S * self._rate))
        ready = recent[0] if len(recent) else len(held)
        indices = self._index + np.cumsum(np.where(is_loss, np.rint(steps), 1)[:ready].astype(int))
        if ready:
            self._index, self._last = indices[-1], held[ready - 1]
        self._held, self._counted = held[ready:], self._counted + ready
        return indices

"""How `auto` recognises a blink and learns its pattern a."""

import numpy as np

_SLOW, _BUMP = 0, 3


def shape_of(u: np.ndarray) -> tuple[float, bool]:
    """The bump amid 18 knots: its height, or 0 if it is no blink; whether it rises abruptly."""
    top = 5 + int(np.argmax(u[5:10]))
    rise, fall = u[top] - u[:top].min(), u[top] - u[top:].min()
    height, steps = max(rise, fall), np.abs(np.diff(u))
    returns = fall > rise / 2 and rise > fall / 4
    leap = np.max(u[2 : top + 1] - u[: top - 1])
    smooth = steps.max() < 0.6 * height and steps.sum() < 6 * height
    return height if returns and smooth else 0, leap > 0.8 * rise


def is_lone(v: np.ndarray) -> bool:
    return len(v) > 1 and np.count_nonzero(np.abs(v) >= 0.15 * np.abs(v).max()) == 1


class BlinkPattern:
    def __init__(self, channels: int) -> None:
        self.a = np.zeros(channels)
        self.trust = self.typical = 0.0
        self._count, self._since_blink = 0, np.inf
        self._y = np.zeros((4, channels))
        self._r = [0.0, 0.0]

    def watch(self, y: np.ndarray, z: np.ndarray, Q: np.ndarray, good: np.ndarray) -> bool:
        """Whether a blink peaked one step ago. `Q` is that of the matched filter."""
        n, variance, P = max(good.sum(), 1), np.diag(Q), np.linalg.inv(Q)
        before, peak, now = *self._r, np.sum(y[_BUMP] ** 2 / variance)
        f, v = self._y[_BUMP], self._y[_BUMP] + self._y[_SLOW]
        self._y, self._r, self._since_blink = y, [peak, now], self._since_blink + 1
        size = np.abs(f).max()
        if not (before < peak >= now and peak > 17 * n / 4):
            return False
        if size <= 30 or f @ P @ f <= 17 + 2 * n:
            return False
        height, abrupt = shape_of(z @ (f / variance) * size / peak)
        if height and self._learn(v, height, abrupt, P, good):
            self._since_blink = 0
            return True
        return False

    def _learn(
        self, v: np.ndarray, height: float, abrupt: bool, P: np.ndarray, good: np.ndarray
    ) -> bool:
        a, share = self.a * good, height / (self.typical + 1e-6)
        vote = float(np.clip((height / (min(self.typical, 300) + 1e-6)) ** 2, 0.1, 1.2))
        if v @ a < 0 and self._since_blink < 15 and share < 1.5:
            return False
        if not self.trust or v @ a <= 0.75 * np.linalg.norm(v) * np.linalg.norm(a):
            if is_lone(v) and (abrupt or (self.trust and not is_lone(a))):
                return False
            if vote >= self.trust and height > 50:
                self.a, self.trust, self._count = v / (np.abs(v).max() + 1e-6), 1.0, 1
                self.typical = min(height, 500)
                return True
            if self.trust:
                self.trust = max(self.trust - vote, 0.01)
            return False
        if share <= 0.45:
            self.typical *= 0.97
            return False
        self.trust, self._count = min(self.trust + vote, 3), min(self._count + 1, 10)
        fit = (v @ P @ a) ** 2 / ((v @ P @ v) * (a @ P @ a) + 1e-12)
        rate = max(1 / self._count, 0.15 + 0.5 * (1 - fit)) * min(share, 1)
        self.a = self.a + rate * (v * (a @ a) / (v @ a) - a)
        self.a /= np.abs(self.a).max()
        self.typical += (min(height, 2 * self.typical) - self.typical) / self._count
        return True

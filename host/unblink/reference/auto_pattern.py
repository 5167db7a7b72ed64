"""How `auto` recognises a blink and learns its pattern a."""

import numpy as np

_SLOW, _BUMP = 0, 3


def blink_height(u: np.ndarray) -> float:
    """The height of the bump near the middle of 18 knots, or 0 if it is no blink's shape."""
    top = 5 + int(np.argmax(u[5:10]))
    rise, fall = u[top] - u[:top].min(), u[top] - u[top:].min()
    height, steps = max(rise, fall), np.abs(np.diff(u))
    returns = fall > rise / 2 and rise > fall / 4
    return height if returns and steps.max() < 0.6 * height and steps.sum() < 6 * height else 0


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
        height = blink_height(z @ (f / variance) * size / peak)
        if height and self._learn(v, height, P, good):
            self._since_blink = 0
            return True
        return False

    def _learn(self, v: np.ndarray, height: float, P: np.ndarray, good: np.ndarray) -> bool:
        a, share = self.a * good, height / (self.typical + 1e-6)
        vote = float(np.clip(share**2, 0.1, 1.2))
        if v @ a < 0 and self._since_blink < 15 and share < 1.5:
            return False
        if not self.trust or v @ a <= 0.75 * np.linalg.norm(v) * np.linalg.norm(a):
            if vote >= self.trust and height > 50:
                self.a, self.trust, self._count = v / (np.abs(v).max() + 1e-6), 1.0, 1
                self.typical = height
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

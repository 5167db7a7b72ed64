"""The method `auto`, as docs/methods/auto.md sets it out, with the same symbols.

Knot j lies j/2 blocks into the recording. Step t sees the blocks up to t, and decides on the
knots 2t - 8 and 2t - 7.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from .auto_pattern import BlinkPattern, is_lone
from .case import Case

SLOW, MIDDLE, BUMP = 0, 1, 3
THETA = np.array([3, 24, 32])  # the source power at which a band's gain is about a half
BAND_FADE = np.array([0.7, 0.6, 0.6])


def ramp(value: float, threshold: float) -> float:
    return float(np.clip(value / threshold - 1, 0, 1))


def kernels() -> np.ndarray:
    """The three bands and the matched filter, 17 knots each."""
    window, n = signal.windows.hann(19)[1:-1], np.arange(-8, 9)
    lows = [window * np.sinc(2 * hertz * n / 50) for hertz in (2.7, 8.5, 21)]
    bands = np.diff([low / low.sum() for low in lows], axis=0, prepend=0)
    bands = signal.convolve(bands, [[-0.12, 1.24, -0.12]], "same")
    bell = signal.windows.gaussian(17, 2.6)
    return np.vstack([bands, 1.5 * (bell / bell.sum() - 1 / 17)])


def interpolation(block: int) -> np.ndarray:
    """Catmull-Rom weights from the knots 2k - 1 to 2k + 3 to the samples of block k."""
    d = np.abs((2 * np.arange(block)[:, None] + 1) / block - np.arange(-1, 4))
    near, far = np.polyval([1.5, -2.5, 0, 1], d), np.polyval([-0.5, 2.5, -4, 2], d)
    return np.select([d < 1, d < 2], [near, far])


class Knots:
    """The newest 18 knots z, and the baseline m."""

    def __init__(self, channels: int, case: Case) -> None:
        distance = np.abs((2 * np.arange(case.block) + 1) / case.block - np.arange(3)[:, None])
        self._triangles = np.maximum(1 - distance, 0)
        self._triangles /= self._triangles.sum(axis=1, keepdims=True) * [[2], [1], [2]]
        self._centred = bool(case.settings["highpass"])
        self._carried: np.ndarray | None = None
        self.z, self.m = np.zeros((18, channels)), np.zeros(channels)

    def push(self, block: np.ndarray, good: np.ndarray) -> None:
        start, middle, end = self._triangles @ block
        offset = middle * (np.abs(middle) >= 600) * (not self._centred)
        if self._carried is None:
            self.z[:], self.m, self._carried = offset, offset, offset / 2
        self.z = np.where(good, np.vstack([self.z[2:], self._carried + start, middle]), offset)
        self.m, self._carried = np.where(good, self.m, offset), np.where(good, end, offset / 2)


class Background:
    """The quiet covariance Q of each band."""

    def __init__(self, channels: int) -> None:
        self._learnt = np.tile(50 * np.eye(channels), (4, 1, 1))
        self._recent: list[tuple[np.ndarray, float]] = []
        self._n = 8.0

    def Q(self, good: np.ndarray) -> np.ndarray:
        identity = np.eye(len(good))
        return self._learnt * (1 + 0.003 * identity) + identity * np.where(good, 0.1, 1e9)

    def mean_variance(self) -> float:
        return float(np.einsum("bcc", self._learnt[:BUMP]).sum()) / self._learnt.shape[1]

    def learn(self, t: int, y: np.ndarray, calm: float, good: np.ndarray) -> None:
        self._n = min(self._n + calm, 1 / 0.004)
        self._recent = [*self._recent[-7:], (y, calm / self._n)]
        if t % 2 == 0:
            return
        band = (t + 1) // 2 % 4
        P, old, C = np.linalg.inv(self.Q(good)[band]), self._learnt[band], max(good.sum(), 1)
        change = np.zeros_like(old)
        for rows, rate in self._recent:
            x = rows[band]
            seen = np.outer(x, x) + np.diag(np.diag(old) * ~good)
            change += rate / (1 + x @ P @ x / C) * (seen - old)
        old += change
        if sum(rows[band] @ P @ rows[band] for rows, _ in self._recent) < 0.04 * C:
            self._n = max(self._n / 2, 8)


@dataclass
class Outliers:
    """The recent covariance L, and the part of the signal in which it exceeds a threshold."""

    memory: float
    L: np.ndarray

    def step(self, rows: np.ndarray | None) -> None:
        new = 0 if rows is None else rows.T @ rows / len(rows)
        self.L = self.memory * self.L + (1 - self.memory) * new

    def estimate(self, rows: np.ndarray, threshold: np.ndarray) -> np.ndarray:
        F = np.linalg.solve(self.L + np.diag(1e-4 * np.diag(self.L)) + threshold, self.L)
        return rows @ F @ F @ (3 * np.eye(len(F)) - 2 * F)


def clean(x: np.ndarray, case: Case) -> np.ndarray:
    B, C = case.block, x.shape[1]
    h, up, is_eeg = kernels(), interpolation(B), np.isin(np.arange(C), case.eeg)
    knots, background, pattern = Knots(C, case), Background(C), BlinkPattern(C)
    rest, huge = Outliers(0.96, np.zeros((C, C))), Outliers(0.6, np.zeros((C, C)))
    # Five blocks of zeros before the start make room for the delay.
    out, artifact = np.vstack([np.zeros((5 * B, C)), x]), np.zeros((6, C))
    slows, band_power, one_sided = np.zeros((5, C)), np.zeros(3), 0
    power = misfit = sideways = enormity = 0.0
    for t in range(len(x) // B):
        good = case.usable[t * B]
        n = max(good.sum(), 1)
        knots.push(x[t * B : (t + 1) * B], good)
        y = np.array([h @ knots.z[:-1], h @ knots.z[1:]])  # (knot, band, channel)
        y[:, SLOW] -= knots.m
        slow, bump = y[1, SLOW], y[1, BUMP]
        slows = np.vstack([slows[1:], slow])
        Q = background.Q(good)
        P = np.linalg.inv(Q)
        if pattern.watch(y[1], knots.z, Q[BUMP], good):
            power = max(power, 120)

        d_slow, d_bump = slow @ P[SLOW] @ slow, bump @ P[BUMP] @ bump
        sizes = np.abs(slow) + np.abs(bump)
        large = ramp(sizes.max(), 20 if pattern.trust else 50)
        if not pattern.trust:
            large *= ramp(d_slow + d_bump, 3 * n)
            if large and d_slow + d_bump > power:
                pattern.a = (slow + bump * (1 if slow @ bump > 0 else -1)) / sizes.max()
        a = pattern.a
        precision = P @ a @ a + 1e-9
        w = P @ a / precision[:, None]
        s = np.einsum("kbc,bc->kb", y, w)
        p = s**2 * precision
        along = p[1, SLOW] + 0.4 * p[1, BUMP]
        across = d_slow + 0.4 * d_bump - along
        if sizes.max() > 50 and across > along and pattern.trust and is_lone(sizes):
            large *= is_lone(a)
        if pattern.trust >= 2:
            along = max(
                along, min(24 * (s[1, BUMP] / (0.15 * pattern.typical)) ** 2, 3 * p[1, BUMP])
            )
        power, misfit = max(0.88 * power, along * large), max(0.75 * misfit, across)
        g = ramp(power, 24 + 0.25 * misfit)

        odd = across / (n + 2) if across / (n + 2) > 1.5 else 0
        moved = slow - slows[0]
        moved = moved - g * (w[SLOW] @ moved) * a * good
        sideways = max(0.88 * sideways, odd * ramp(min(moved.max(), -moved.min()), 25))
        enormity = max(0.75 * enormity, odd * ramp(np.sort(sizes)[-min(2, C)], 75))
        g_rest, g_huge = max(g * ramp(misfit / (n + 2), 4), ramp(sideways, 1.5)), ramp(enormity, 30)

        active = bool(g or g_rest)
        band_power = np.maximum(BAND_FADE * band_power, p[:, :BUMP].mean(axis=0)) * active
        G = g * np.maximum(1 - 1.1 / (1 + (band_power / THETA) ** 2), 0)
        left, g_side = y - g * s[..., None] * a * good, ramp(sideways, 1.5)
        rest.step(left[:, SLOW] if active else None)
        threshold = 15 * (1 - 0.96 * g_side) * Q[SLOW]
        other = rest.estimate(left[:, SLOW] + g_side * left[:, MIDDLE], threshold)
        found = np.outer(s[:, :BUMP] @ G, a) + g_rest * other
        artifact = np.vstack([artifact[2:], found * good * is_eeg])
        block = out[t * B : (t + 1) * B]
        block -= up @ artifact[1:]

        rows = (block - knots.m) * good * is_eeg
        huge.step(rows if g_huge else None)
        threshold = (10 * background.mean_variance() + 1) * np.eye(C)
        block -= g_huge * huge.estimate(rows, threshold) * good * is_eeg

        calm = 1 / (1 + 33 * max(g, g_rest, g_huge))
        background.learn(t, y[1], calm, good)
        one_sided = one_sided + 1 if slow @ slows[0] > 0 else 0
        knots.m = knots.m + slow * (0.04 if one_sided >= 50 else 0.02 * calm)
    return out[5 * B :]

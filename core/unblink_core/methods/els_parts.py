"""What ELS is built from: delay lines for all channels, and least squares for one."""

import sys

from ..arrays import Array, eye, np, zeros

RIDGE = 1e-3
FLOOR = 0.01  # µV²

if sys.implementation.name != "micropython":
    _solve = np.linalg.solve
else:
    from ulab import scipy

    def _solve(matrix: Array, vector: Array) -> Array:  # type: ignore[misc]
        return scipy.linalg.cho_solve(np.linalg.cholesky(matrix), vector)


class DelayLine:
    """The newest `span` samples of some channels, and the `depth` before them.

    `lags[k]` is the span as it was k samples earlier, and `now` is `lags[0]`. All are views, made
    once: on a board, taking a slice costs as much as the arithmetic on it.
    """

    def __init__(self, depth: int, span: int, channels: int) -> None:
        self._samples = samples = zeros(depth + span, channels)
        self._depth = depth
        self.lags = [samples[depth - k : depth - k + span] for k in range(depth + 1)]
        self.now = self.lags[0]
        if depth:
            self._oldest, self._newest = samples[:depth], samples[span:]

    def advance(self) -> None:
        """Make room for the next span."""
        if self._depth:
            self._oldest[:] = self._newest.copy()


class Recursion(DelayLine):
    """A delay line that feeds back on itself."""

    def __init__(self, depth: int, span: int, channels: int) -> None:
        super().__init__(depth, span, channels)
        samples = self._samples
        self._steps = [
            (samples[n : n + depth], samples[n + depth]) for n in range(span * (depth > 0))
        ]

    def run(self, drive: Array, feedback: Array, limit: Array) -> None:
        """now = drive + feedback · its own past, within ±limit. The oldest lag comes first."""
        self.advance()
        lowest = -limit
        if not self._depth:
            self.now[:] = np.minimum(np.maximum(drive, lowest), limit)
        for n, (past, row) in enumerate(self._steps):
            row[:] = np.minimum(
                np.maximum(drive[n] + np.sum(feedback * past, axis=0), lowest), limit
            )


class LeastSquares:
    def __init__(self, size: int, channels: int, fade: float) -> None:
        self._sums = [zeros(size + 1, size + 1) for _ in range(channels)]
        self._fade = fade
        self._ridge = eye(size) * RIDGE + 1
        self._floor = eye(size) * FLOOR

    def fit(self, channel: int, rows: Array, weight: float) -> Array:
        sums = self._sums[channel]
        sums *= self._fade
        new = np.dot(rows.transpose(), rows)
        new *= weight
        sums += new
        matrix = sums[1:, 1:] * self._ridge
        matrix += self._floor
        return _solve(matrix, sums[0, 1:])

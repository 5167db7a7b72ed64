"""What ELS is built from: delay lines for all channels, and least squares for one."""

import sys

from ..arrays import Array, np, put, zeros

_RIDGE = 1e-3  # of the diagonal: a noise floor under each regressor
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
            self._oldest[:] = self._newest

    def push(self, samples: Array) -> None:
        self.advance()
        put(self.now, samples)


class Recursion(DelayLine):
    """A delay line that feeds back on itself."""

    def __init__(self, depth: int, span: int, channels: int) -> None:
        super().__init__(depth, span, channels)
        samples, rows = self._samples, range(span if depth else 0)
        self._steps = [(samples[n : n + depth], samples[n + depth]) for n in rows]

    def run(self, drive: Array, feedback: Array, limit: "Array | None" = None) -> None:
        """now = drive + feedback · its own past, within ±limit. The oldest lag comes first."""
        self.push(drive)
        for past, row in self._steps:
            row += np.sum(feedback * past, axis=0)
        if limit is None or np.min(limit - np.max(abs(self.now), axis=0)) >= 0:
            return
        # Rarely needed: the same again, limiting each sample before it is fed back.
        self.now[:] = np.minimum(np.maximum(drive, -limit), limit)
        for n, (past, row) in enumerate(self._steps):
            row[:] = np.minimum(
                np.maximum(drive[n] + np.sum(feedback * past, axis=0), -limit), limit
            )


class LeastSquares:
    """Fading sums of products for each channel: of its target, its `own` columns, and the inputs.

    The inputs are the same for all channels, so their products come ready, as `shared`.
    """

    def __init__(self, size: int, own: int, channels: int, fade: float) -> None:
        self._fade = fade
        self._sums = [
            (x, x[:own, :own], x[:own, own:], x[own:, :own], x[own:, own:], x[1:, 1:], x[0, 1:])
            for x in [zeros(size + 1, size + 1) for _ in range(channels)]
        ]
        flat = zeros(size * size)
        self._matrix, self._diagonal = flat.reshape((size, size)), flat[:: size + 1]

    def fit(self, channel: int, own: Array, inputs: Array, shared: Array) -> Array:
        sums, top_left, top_right, bottom_left, bottom_right, products, target = self._sums[channel]
        by_column = own.transpose()
        mixed = np.dot(by_column, inputs)
        sums *= self._fade
        top_left += np.dot(by_column, own)
        top_right += mixed
        bottom_left += mixed.transpose()
        bottom_right += shared
        put(self._matrix, products)
        self._diagonal *= 1 + _RIDGE
        self._diagonal += FLOOR
        return _solve(self._matrix, target)

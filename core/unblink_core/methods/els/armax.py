"""One step of extended least squares, for all EEG channels, over a span of samples."""

import math

from ... import kernels as k
from ...config import Config
from ...errors import SettingError
from ..regression import DelayLine

FLOOR = 0.01  # µV²

_MAX_REGRESSORS = 64
_RIDGE = 1e-3  # of the diagonal: a noise floor under each regressor
_MAX_C = 0.9  # the sum of |C|, below which the residuals cannot diverge


class Armax:
    """Fill `y.now`, `u.now`, `limit` and `root_weight`, call `step`, and read `artifact.now`.

    θ has a column for each EEG channel: A, then C, each from its oldest lag, then B.
    """

    def __init__(self, config: Config, span: int) -> None:
        p, q, r = config.settings["order"]
        count, eyes = len(config.eeg), len(config.eog)
        size = p + r + (q + 1) * eyes
        if size > _MAX_REGRESSORS:
            raise SettingError(
                "this order on %d eye channels makes %d regressors, and %d is the limit. Lower q, "
                "or name fewer eye channels." % (eyes, size, _MAX_REGRESSORS)
            )
        self.y, self.u = DelayLine(p, span, count), DelayLine(q, span, eyes)
        self.artifact, self._w = DelayLine(p, span, count), DelayLine(r, span, count)
        self.limit, self.root_weight = k.zeros(1, count), k.matrix([[1]])
        self._learning, self._learns = k.zeros(1, count), bytearray(count)
        self._p, self._r, self._span = p, r, span
        self._theta = k.zeros(size, count)
        self._b = k.rows(self._theta, p + r, size)
        self._inputs = k.zeros(span, size - p - r)
        self._lagged = self.y.lags[1:][::-1] + self._w.lags[1:][::-1]
        self._prepare_fits(math.exp(config.log_forgetting() * span))
        self._after = k.plan(self._residual_steps() + self._artifact_steps())

    def set_learning(self, column: int, learns: bool) -> None:
        self._learns[column] = learns
        k.put(self._learning, 0, column, int(learns))

    def step(self) -> None:
        k.run(self._before)
        for column in range(len(self._fits)):
            if self._learns[column]:
                k.run(self._fits[column])
        k.run(self._after)

    def _prepare_fits(self, fade: float) -> None:
        """Each channel keeps the fading sums of the products of its target and its regressors."""
        (size, count), span, terms = k.shape(self._theta), self._span, [self.y.now] + self._lagged
        own, phi = k.zeros(count, len(terms) * span), k.zeros(size + 1, span)
        steps = self.u.gather(self._inputs)
        if self._r:  # the residuals of the old θ stand in for those of the new
            negated = k.zeros(self._r, count)
            steps += self._unexplained_steps(self._p) + [
                (k.subtract, negated, k.zeros(1, 1), self._c()),
                (k.recur, self._w.samples, negated, k.matrix([[1e30] * count])),
            ]
        for n, term in enumerate(terms):
            steps.append((k.copy, k.columns(own, n * span, (n + 1) * span), k.transposed(term)))
        shared = k.rows(phi, len(terms), size + 1)
        steps.append((k.multiply, shared, k.transposed(self._inputs), self.root_weight))
        self._before = k.plan(steps)

        phi_own = k.reshaped(k.rows(phi, 0, len(terms)), 1, len(terms) * span)
        by_sample, normal, fading = k.transposed(phi), k.zeros(size, size), k.matrix([[fade]])
        diagonal, ridge, floor = k.diagonal(normal), k.matrix([[1 + _RIDGE]]), k.matrix([[FLOOR]])
        self._fits = []
        for column in range(count):
            sums = k.zeros(size + 1, size + 1)
            below = k.rows(sums, 1, size + 1)
            steps = [
                (k.multiply, phi_own, k.rows(own, column, column + 1), self.root_weight),
                (k.multiply, sums, sums, fading),
                (k.add_product, sums, phi, by_sample),
                (k.copy, normal, k.columns(below, 1, size + 1)),
                (k.multiply, diagonal, diagonal, ridge),
                (k.add, diagonal, diagonal, floor),
                (
                    k.solve,
                    k.columns(self._theta, column, column + 1),
                    normal,
                    k.columns(below, 0, 1),
                ),
            ]
            self._fits.append(k.plan(steps))

    def _c(self) -> k.Matrix:
        return k.rows(self._theta, self._p, self._p + self._r)

    def _unexplained_steps(self, terms: int) -> list:
        """w = y, less B(z) u and so many of the channel's own lagged terms."""
        explained = self.artifact.now  # free until the last steps
        steps: list = [(k.product, explained, self._inputs, self._b)]
        for n in range(terms):
            steps.append(
                (k.multiply_add, explained, self._lagged[n], k.rows(self._theta, n, n + 1))
            )
        return steps + [(k.subtract, self._w.now, self.y.now, explained)]

    def _residual_steps(self) -> list:
        if not self._r:
            return []
        c, w = self._c(), self._w.now
        sizes, excess = k.zeros(*k.shape(c)), k.zeros(*k.shape(self.limit))
        steps: list = [
            (k.absolute, sizes, c),
            (k.total_product, excess, sizes, k.matrix([[1 / _MAX_C]])),
            (k.maximum, excess, excess, k.matrix([[1]])),
            (k.divide, c, c, excess),
        ]
        steps += self._unexplained_steps(self._p + self._r)
        return steps + [(k.multiply, w, w, self._learning)] + self._w.advance

    def _artifact_steps(self) -> list:
        artifact, limit = self.artifact, self.limit
        steps: list = [(k.product, artifact.now, self._inputs, self._b)]
        if self._p:
            steps.append((k.recur, artifact.samples, k.rows(self._theta, 0, self._p), limit))
        else:
            lowest = k.zeros(*k.shape(limit))
            steps += [
                (k.subtract, lowest, k.zeros(1, 1), limit),
                (k.maximum, artifact.now, artifact.now, lowest),
                (k.minimum, artifact.now, artifact.now, limit),
            ]
        return steps + artifact.advance + self.y.advance + self.u.advance

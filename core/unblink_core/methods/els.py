"""An ARMAX model of each EEG channel, fitted by extended least squares (Haas et al. 2003).

It solves the normal equations afresh, and keeps no covariance that could lose its symmetry or
wind up. The output is the background EEG of the paper's eq. 12.
"""

import math

from ..arrays import Array, np, put, zeros
from ..config import Config
from ..errors import SettingError
from . import Method
from .els_parts import FLOOR, DelayLine, LeastSquares, Recursion

_MAX_REGRESSORS = 64
_MAX_C = 0.9  # the sum of |C|, below which the residuals cannot diverge
_LIMIT = 2.0  # an unstable A(z) can make the artifact no more than so many recent peaks
_PEAK_HALF_LIFE_S = 1.0


class _Els(Method):
    """θ has a column for each EEG channel: A, then C, each from its oldest lag, then B."""

    def __init__(self, config: Config) -> None:
        self._p, _, self._r = p, q, r = config.settings["order"]
        size = p + (q + 1) * len(config.eog) + r
        if size > _MAX_REGRESSORS:
            raise SettingError(
                "this order on %d eye channels makes %d regressors, and %d is the limit. Lower q, "
                "or name fewer eye channels." % (len(config.eog), size, _MAX_REGRESSORS)
            )
        self._eeg, self._eog, count = config.eeg, config.eog, len(config.eeg)
        self._span = span = 1 if config.settings["every_sample"] else config.block
        self._y, self._u = DelayLine(p, span, count), DelayLine(q, span, len(config.eog))
        self._w, self._artifact = Recursion(r, span, count), Recursion(p, span, count)
        self._own = tuple([self._y.now] + self._y.lags[:0:-1] + self._w.lags[:0:-1])
        self._theta = theta = zeros(size, count)
        self._a, self._c, self._b = theta[:p], theta[p : p + r], theta[p + r :]
        self._own_theta = [theta[k] for k in range(p + r)]
        fade = math.exp(config.log_forgetting() * span)
        self._squares = LeastSquares(size, 1 + p + r, count, fade)
        self._peak = zeros(count)
        self._peak_fade = 0.5 ** (config.block / config.rate / _PEAK_HALF_LIFE_S)
        self._weighted = config.settings["weighting"] == "eye"
        self._fade = math.exp(config.log_forgetting() * config.block)
        self._eye_power = self._blocks = 0.0

    def process(self, block: Array, bad: tuple, events: list) -> Array:
        eeg, eyes = _columns(block, self._eeg), _columns(block, self._eog)
        put(self._peak, np.maximum(self._peak * self._peak_fade, np.max(abs(eeg), axis=0)))
        limit = self._peak * _LIMIT
        for channel in bad:
            if channel in self._eog:
                eyes[:, self._eog.index(channel)] = 0
            else:
                limit[self._eeg.index(channel)] = 0
        weight = self._weight(eyes) if self._weighted else 1.0
        for start in range(0, len(block), self._span):
            stop = start + self._span
            self._y.push(eeg[start:stop])
            self._u.push(eyes[start:stop])
            artifact = self._step(weight, limit, bad)
            for column, channel in enumerate(self._eeg):
                target = block[start:stop, channel]
                target -= artifact[:, column]
        return block

    def _weight(self, eyes: Array) -> float:
        power = float(np.sum(eyes * eyes))
        self._eye_power = self._eye_power * self._fade + power
        self._blocks = self._blocks * self._fade + 1
        return 1 + power / (self._eye_power / self._blocks + FLOOR)

    def _step(self, weight: float, limit: Array, bad: tuple) -> Array:
        inputs, count = np.concatenate(tuple(self._u.lags), axis=1), len(self._eeg)
        if self._r:  # the residuals of the old θ stand in for those of the new
            self._w.run(self._unexplained(np.dot(inputs, self._b), self._p), -self._c)
        own = np.concatenate(self._own, axis=1)
        own *= weight**0.5
        weighted = inputs * weight**0.5
        shared = np.dot(weighted.transpose(), weighted)
        for column, channel in enumerate(self._eeg):
            if channel not in bad:
                self._theta[:, column] = self._squares.fit(
                    column, own[:, column::count], weighted, shared
                )
        driven = np.dot(inputs, self._b)
        if self._r:
            self._c /= np.maximum(np.sum(abs(self._c), axis=0) / _MAX_C, 1)
            self._w.now[:] = self._unexplained(driven, self._p + self._r)
            for channel in bad:
                if channel in self._eeg:
                    self._w.now[:, self._eeg.index(channel)] = 0
        self._artifact.run(driven, self._a, limit)
        return self._artifact.now

    def _unexplained(self, driven: Array, terms: int) -> Array:
        """y, less B(z) u and so many of the channel's own lagged terms."""
        left = self._y.now - driven
        for k in range(terms):
            left -= self._own[1 + k] * self._own_theta[k]
        return left


def _columns(block: Array, channels: list) -> Array:
    return np.concatenate(tuple([block[:, c : c + 1] for c in channels]), axis=1)


def create(config: Config) -> Method:
    return _Els(config)

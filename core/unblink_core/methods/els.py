"""An ARMAX model of each EEG channel, fitted by extended least squares (Haas et al. 2003)."""

import math

from ..arrays import Array, np, zeros
from ..config import Config
from ..errors import SettingError
from . import Method
from .els_parts import FLOOR, DelayLine, LeastSquares, Recursion

_MAX_REGRESSORS = 64
_MAX_C = 0.9
_LIMIT = 2.0
_PEAK_HALF_LIFE_S = 1.0


class _Els(Method):
    def __init__(self, config: Config) -> None:
        p, q, r = config.settings["order"]
        size = p + (q + 1) * len(config.eog) + r
        if size > _MAX_REGRESSORS:
            raise SettingError("order")
        self._eeg, self._eog = config.eeg, config.eog
        count = len(config.eeg)
        self._span = span = 1 if config.settings["every_sample"] else config.block
        self._y = DelayLine(p, span, count)
        self._u = DelayLine(q, span, len(config.eog))
        self._w = Recursion(r, span, count)
        self._artifact = Recursion(p, span, count)
        self._own = tuple([self._y.now] + self._y.lags[:0:-1] + self._w.lags[:0:-1])
        self._theta = theta = zeros(size, count)
        self._a, self._c, self._b = theta[:p], theta[p : p + r], theta[p + r :]
        self._p, self._r = p, r
        self._squares = LeastSquares(size, count, math.exp(config.log_forgetting() * span))
        self._peak = zeros(count)
        self._peak_fade = 0.5 ** (config.block / config.rate / _PEAK_HALF_LIFE_S)
        self._weighted = config.settings["weighting"] == "eye"
        self._fade = math.exp(config.log_forgetting() * config.block)
        self._eye_power = self._blocks = 0.0
        self._pick_eeg = zeros(config.channels, count)
        for column, channel in enumerate(config.eeg):
            self._pick_eeg[channel, column] = 1
        self._eyes = zeros(config.block, len(config.eog))

    def process(self, block: Array, bad: tuple, events: list) -> Array:
        eeg, eyes = np.dot(block, self._pick_eeg), self._eyes
        for column, channel in enumerate(self._eog):
            eyes[:, column] = 0 if channel in bad else block[:, channel]
        self._peak = np.maximum(self._peak * self._peak_fade, np.max(abs(eeg), axis=0))
        limit = self._peak * _LIMIT
        weight = self._weight(eyes) if self._weighted else 1.0
        for start in range(0, len(block), self._span):
            stop = start + self._span
            artifact = self._step(eeg[start:stop], eyes[start:stop], weight, limit, bad)
            block[start:stop] -= np.dot(artifact, self._pick_eeg.transpose())
        return block

    def _weight(self, eyes: Array) -> float:
        power = float(np.sum(eyes * eyes))
        self._eye_power = self._eye_power * self._fade + power
        self._blocks = self._blocks * self._fade + 1
        return 1 + power / (self._eye_power / self._blocks + FLOOR)

    def _step(self, eeg: Array, eyes: Array, weight: float, limit: Array, bad: tuple) -> Array:
        y, u, w, count = self._y, self._u, self._w, len(self._eeg)
        y.advance()
        u.advance()
        y.now[:], u.now[:] = eeg, eyes
        inputs = np.concatenate(tuple(u.lags), axis=1)
        if bad:
            limit = limit.copy()
            for column, channel in enumerate(self._eeg):
                if channel in bad:
                    limit[column] = 0
        if self._r:
            drive = eeg - np.dot(inputs, self._b)
            for k in range(self._p):
                drive -= self._own[1 + k] * self._a[k]
            w.run(drive, -self._c, limit * 1e9)
        own = np.concatenate(self._own, axis=1)
        for column, channel in enumerate(self._eeg):
            if channel not in bad:
                rows = np.concatenate((own[:, column::count], inputs), axis=1)
                self._theta[:, column] = self._squares.fit(column, rows, weight)
        if self._r:
            self._c /= np.maximum(np.sum(abs(self._c), axis=0) / _MAX_C, 1)
            drive = eeg - np.dot(inputs, self._b)
            for k in range(self._p + self._r):
                drive -= self._own[1 + k] * self._theta[k]
            w.now[:] = drive
        self._artifact.run(np.dot(inputs, self._b), self._a, limit)
        return self._artifact.now


def create(config: Config) -> Method:
    return _Els(config)

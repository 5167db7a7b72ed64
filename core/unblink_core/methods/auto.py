"""Blink removal with no eye electrodes and no calibration: a gated rank-one spatial filter."""

import math

from ..arrays import Array, array, eye, np, zeros
from ..config import Config
from . import Method

_DELAY = 5


class _Auto(Method):
    delay_blocks = _DELAY

    def __init__(self, config: Config) -> None:
        self._block = config.block
        self._waiting = [zeros(config.block, config.channels) for _ in range(_DELAY)]
        self._is_eeg = array([float(i in config.eeg) for i in range(config.channels)])
        self._quiet = eye(config.channels) * 100
        self._loading = eye(config.channels) * 0.05 + 1
        self._floor = eye(config.channels)
        self._pattern = zeros(config.channels)
        self._ramp = array([(n + 1) / config.block for n in range(config.block)])
        self._gates = [0.0] * 16
        self._gate = self._peak = 0.0
        self._run = 0

    def process(self, block: Array, bad: tuple, events: list) -> Array:
        good = zeros(len(self._is_eeg)) + 1
        for channel in bad:
            good[channel] = 0
        mean = np.mean(block, axis=0) * good
        inverse = np.linalg.inv(self._quiet * self._loading + self._floor)
        surprise = float(np.dot(mean, np.dot(inverse, mean))) / len(mean)
        outer = mean.reshape((len(mean), 1)) * mean
        self._quiet += (outer - self._quiet) * (0.004 / (1 + (surprise / 3) ** 2))
        along = float(np.dot(mean, np.dot(inverse, self._pattern))) + 1e-3 * float(np.sum(mean))
        pull = 0.03 * surprise**2 / (100 + surprise**2)
        self._pattern += (mean * math.tanh(along) - self._pattern) * pull
        weights = np.dot(inverse, self._pattern) * good
        size = float(np.dot(weights, self._pattern)) + 1e-6
        score = float(np.dot(weights, mean)) ** 2 / size
        self._gates = self._gates[1:] + [score**3 / (25**3 + score**3)]
        self._report(score, float(np.max(abs(mean))), events)

        self._waiting.append(block)
        oldest = self._waiting.pop(0)
        before, self._gate = self._gate, max(self._gates)
        source = np.dot(oldest, weights) * (self._ramp * (self._gate - before) + before)
        return oldest - source.reshape((self._block, 1)) * (self._pattern * self._is_eeg / size)

    def _report(self, score: float, peak: float, events: list) -> None:
        if score > 50 and self._run < 50:
            self._run, self._peak = self._run + 1, max(self._peak, peak)
        elif self._run:
            if self._run > 1:
                length = self._run * self._block
                events.append(("blink", length + self._block, length, self._peak))
            self._run, self._peak = 0, 0.0


def create(config: Config) -> Method:
    return _Auto(config)

"""An ARMAX model of each EEG channel, fitted by extended least squares (Haas et al. 2003).

It solves the normal equations afresh, and keeps no covariance that could lose its symmetry or
wind up. The output is the background EEG of the paper's eq. 12.
"""

import math

from ... import kernels as k
from ...config import Config
from .. import Method
from ..regression import select
from .armax import FLOOR, Armax

_LIMIT = 2.0  # an unstable A(z) can make the artifact no more than so many recent peaks
_PEAK_HALF_LIFE_S = 1.0


class _Els(Method):
    def __init__(self, config: Config) -> None:
        block, count, eyes = config.block, len(config.eeg), len(config.eog)
        span = 1 if config.settings["every_sample"] else block
        self._config, self._samples = config, k.zeros(block, config.channels)
        self._model = model = Armax(config, span)
        self._eye_chooser = k.zeros(config.channels, eyes)
        eeg_chooser = select(k.zeros(config.channels, count), config.eeg)
        eeg, eog, artifact = model.y.now, model.u.now, model.artifact.now
        if span < block:
            eeg, eog, artifact = k.zeros(block, count), k.zeros(block, eyes), k.zeros(block, count)
        steps: list = [
            (k.product, eeg, self._samples, eeg_chooser),
            (k.product, eog, self._samples, self._eye_chooser),
        ]
        steps += self._limit_steps(eeg, artifact)
        if config.settings["weighting"] == "eye":
            steps += self._weight_steps(eog)
        step = (model.step,)
        if span == block:
            steps.append(step)
        for n in range(block if span < block else 0):
            steps += [
                (k.copy, model.y.now, k.rows(eeg, n, n + 1)),
                (k.copy, model.u.now, k.rows(eog, n, n + 1)),
                step,
                (k.copy, k.rows(artifact, n, n + 1), model.artifact.now),
            ]
        steps.append((k.subtract_product, self._samples, artifact, k.transposed(eeg_chooser)))
        self._steps = k.plan(steps)
        self._leave_out(())

    def _limit_steps(self, eeg: k.Matrix, scratch: k.Matrix) -> list:
        config, limit = self._config, self._model.limit
        peak = k.zeros(1, len(config.eeg))
        fade = k.matrix([[0.5 ** (config.block / config.rate / _PEAK_HALF_LIFE_S)]])
        self._allowed = k.zeros(1, len(config.eeg))
        return [
            (k.absolute, scratch, eeg),
            (k.largest, limit, scratch),
            (k.multiply, peak, peak, fade),
            (k.maximum, peak, peak, limit),
            (k.multiply, limit, peak, self._allowed),
        ]

    def _weight_steps(self, eog: k.Matrix) -> list:
        """The weight is 1 + the block's eye power over the mean of that."""
        config, weight = self._config, self._model.root_weight
        newest, sums = k.matrix([[0, 1]]), k.zeros(1, 2)  # the power, and a count of blocks
        power, one = k.columns(newest, 0, 1), k.columns(newest, 1, 2)
        return [
            (k.total_product, power, eog, eog),
            (
                k.multiply,
                sums,
                sums,
                k.matrix([[math.exp(config.log_forgetting() * config.block)]]),
            ),
            (k.add, sums, sums, newest),
            (k.divide, weight, k.columns(sums, 0, 1), k.columns(sums, 1, 2)),
            (k.add, weight, weight, k.matrix([[FLOOR]])),
            (k.divide, weight, power, weight),
            (k.add, weight, weight, one),
            (k.sqrt, weight, weight),
        ]

    def process(self, block: k.Matrix, bad: tuple, events: list) -> k.Matrix:
        if bad != self._bad:
            self._leave_out(bad)
        k.copy(self._samples, block)
        k.run(self._steps)
        return self._samples

    def _leave_out(self, bad: tuple) -> None:
        self._bad = bad
        select(self._eye_chooser, self._config.eog, bad)
        for column, channel in enumerate(self._config.eeg):
            k.put(self._allowed, 0, column, 0 if channel in bad else _LIMIT)
            self._model.set_learning(column, channel not in bad)


def create(config: Config) -> Method:
    return _Els(config)

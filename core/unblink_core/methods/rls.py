"""Adaptive noise cancellation with EOG references (He, Wilson and Russell 2004).

All EEG channels see the same regressors, so they share one covariance P. The output is the
a-posteriori error. A textbook float32 RLS dies in minutes, in two ways: P loses symmetry, and it
winds up on a dead reference. Both forms here keep a square root of P, and bound it.
"""

import math

from .. import kernels as k
from ..config import Config
from ..errors import SettingError
from . import Method
from .regression import DelayLine, select

_INITIAL_P = 100.0  # P(0) = I / 0.01, in 1/µV²
_LARGEST_P = 1e4
_MAX_REGRESSORS = 64
_LOADING = 1e-5  # of the diagonal: more than float32 rounding can take away
_WELL_CONDITIONED = 16  # the largest diagonal with which one pass of whitening is exact enough
_MOST_PASSES = 6  # each gains five digits


def _diagonal_matrix(size: int, value: float) -> k.Matrix:
    made = k.zeros(size, size)
    k.copy(k.diagonal(made), k.matrix([[value]]))
    return made


class _Rls(Method):
    def __init__(self, config: Config) -> None:
        taps, eyes = config.settings["taps"], len(config.eog)
        self._config, self._size = config, taps * eyes
        if self._size > _MAX_REGRESSORS:
            raise SettingError(
                "%d taps for %d eye channels make more than %d regressors. Use fewer of either."
                % (taps, eyes, _MAX_REGRESSORS)
            )
        self._samples = k.zeros(config.block, config.channels)
        self._weights = k.zeros(self._size, config.channels)
        self._regressors = k.zeros(config.block, self._size)
        self._chooser, self._adapting = k.zeros(config.channels, eyes), k.zeros(1, config.channels)
        line = DelayLine(taps - 1, config.block, eyes)
        steps = line.advance + [(k.product, line.now, self._samples, self._chooser)]
        self._gather = k.plan(steps + line.gather(self._regressors))
        self._leave_out(())

    def process(self, block: k.Matrix, bad: tuple, events: list) -> k.Matrix:
        if bad != self._bad:
            self._leave_out(bad)
        k.copy(self._samples, block)
        k.run(self._gather)
        self._adapt()
        return self._samples

    def _adapt(self) -> None:
        raise NotImplementedError

    def _leave_out(self, bad: tuple) -> None:
        self._bad = bad
        select(self._chooser, self._config.eog, bad)
        for channel in self._config.eeg:
            k.put(self._adapting, 0, channel, int(channel not in bad))


class _BlockRls(_Rls):
    """Solves the weighted least-squares problem once a block, as an inverse QR update.

    With P = TᵀT, the regressors X become Z = T Xᵀ, whose past correlation is I. Whitening the rows
    of [√fade I, Z, √floor T] renews T and Z together. So directions that the references have hardly
    excited keep their precision, however much has been seen of the others.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        size, block, decay = self._size, config.block, config.log_forgetting()
        floor = max(-decay * block, 1e-6) / _LARGEST_P  # what each block adds to the correlation
        ages = k.matrix([[(math.exp(decay * n) / floor) ** 0.5] for n in range(block - 1, -1, -1)])
        stack, spread = k.zeros(size, 2 * size + block), k.zeros(size, size)
        whitened, root = (
            k.columns(stack, size, size + block),
            k.columns(stack, size + block, 2 * size + block),
        )
        k.copy(root, _diagonal_matrix(size, math.sqrt(floor * _INITIAL_P)))
        samples, regressors, weights = self._samples, self._regressors, self._weights
        aged_regressors, aged_errors = k.zeros(block, size), k.zeros(block, config.channels)
        gradient, step = k.zeros(size, config.channels), k.zeros(size, config.channels)
        correlate = (k.product, spread, stack, k.transposed(stack))
        self._sizes, self._largest = k.diagonal(spread), k.matrix([[_WELL_CONDITIONED]])
        self._begin = k.plan(
            [
                (k.multiply, aged_regressors, regressors, ages),
                (k.product, whitened, root, k.transposed(aged_regressors)),
                (
                    k.copy,
                    k.columns(stack, 0, size),
                    _diagonal_matrix(size, math.exp(decay * block / 2)),
                ),
                correlate,
            ]
        )
        self._rough_pass = k.plan(
            [
                (k.multiply, self._sizes, self._sizes, k.matrix([[1 + _LOADING]])),
                (k.whiten, stack, spread, stack),
                correlate,
            ]
        )
        self._finish = k.plan(
            [
                (k.whiten, stack, spread, stack),
                (k.subtract_product, samples, regressors, weights),
                (k.multiply, aged_errors, samples, ages),
                (k.product, gradient, whitened, aged_errors),
                (k.multiply, gradient, gradient, self._adapting),
                (k.product, step, k.transposed(root), gradient),
                (k.add, weights, weights, step),
                (k.subtract_product, samples, regressors, step),
            ]
        )

    def _adapt(self) -> None:
        k.run(self._begin)
        for _ in range(_MOST_PASSES):  # at the start, and when a reference does something new
            if not k.exceeds(self._sizes, self._largest):
                break
            k.run(self._rough_pass)
        k.run(self._finish)


class _SampleRls(_Rls):
    """The published recursion, on S where P = S Sᵀ (Potter's form).

    Against wind-up, a row of S never grows far past its start.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        size, weights = self._size, self._weights
        root = _diagonal_matrix(size, math.sqrt(_INITIAL_P))
        regressor, projected, gain = k.zeros(1, size), k.zeros(1, size), k.zeros(size, 1)
        error, variances = k.zeros(1, config.channels), k.zeros(size, 1)
        # Dividing S by √λ on every sample is put off to the end of the block: `fade` is λⁿ.
        fade, total, divisor = k.matrix([[1]]), k.zeros(1, 1), k.zeros(1, 1)
        update = k.plan(
            [
                (k.multiply, fade, fade, k.matrix([[config.forgetting()]])),
                (k.product, projected, regressor, root),
                (k.product, gain, root, k.transposed(projected)),
                (k.product, total, projected, k.transposed(projected)),
                (k.add, total, total, fade),
                (k.subtract_product, error, regressor, weights),
                (k.multiply, error, error, self._adapting),
                (k.divide, error, error, total),
                (k.multiply_add, weights, gain, error),
                (k.multiply, divisor, total, fade),
                (k.sqrt, divisor, divisor),
                (k.add, divisor, divisor, total),
                (k.divide, projected, projected, divisor),
                (k.subtract_product, root, gain, projected),
            ]
        )
        steps: list = []
        for n in range(config.block):
            sample = k.rows(self._samples, n, n + 1)
            steps += [
                (k.copy, regressor, k.rows(self._regressors, n, n + 1)),
                (k.copy, error, sample),
            ]
            steps += [(k.run, update), (k.subtract_product, sample, regressor, weights)]
        steps += [
            (k.total_product, variances, root, root),
            (
                k.divide,
                variances,
                variances,
                k.matrix([[4 * _INITIAL_P * config.settings["taps"]]]),
            ),
            (k.maximum, variances, variances, fade),
            (k.sqrt, variances, variances),
            (k.divide, root, root, variances),
            (k.copy, fade, k.matrix([[1]])),
        ]
        self._steps = k.plan(steps)

    def _adapt(self) -> None:
        k.run(self._steps)


def create(config: Config) -> Method:
    return _SampleRls(config) if config.settings["every_sample"] else _BlockRls(config)

"""Adaptive noise cancellation with EOG references (He, Wilson and Russell 2004).

All EEG channels see the same regressors, so they share one covariance. The output is the
a-posteriori error. A textbook float32 RLS dies in minutes, in two ways: its covariance loses
symmetry, and it winds up on a dead reference. Each class below says how it avoids both.
"""

import math

from ..arrays import Array, array, eye, np, zeros
from ..config import Config
from ..errors import SettingError
from . import Method

_INITIAL_P = 100.0  # P(0) = I / 0.01, in 1/µV²
_MAX_REGRESSORS = 64
_LOADING = 2e-6  # of the diagonal: just above what float32 rounding can take away
# The first steps are large, and the loading shortens them, so each gets a second pass. Later, that
# would only amplify the rounding that R has gathered.
_FIRST_STEPS = 25


class _Rls(Method):
    def __init__(self, config: Config) -> None:
        self._taps = taps = config.settings["taps"]
        self._eog = config.eog
        self._block = block = config.block
        self._size = taps * len(config.eog)
        if self._size > _MAX_REGRESSORS:
            raise SettingError(
                "%d taps for %d eye channels make more than %d regressors. Use fewer of either."
                % (taps, len(config.eog), _MAX_REGRESSORS)
            )
        self._weights = zeros(self._size, config.channels)
        self._history = zeros(len(config.eog), taps - 1 + block)
        self._regressors = zeros(self._size, block)
        self._adapting = array([float(i in config.eeg) for i in range(config.channels)])

    def _gather(self, block: Array, bad: tuple) -> Array:
        """The regressors, a column per sample: the first tap of each reference, then the rest.

        Later taps enter as differences. That spans the same space, so the output is the same,
        but the taps of a smooth EOG no longer look alike to float32.
        """
        history, taps, count = self._history, self._taps, len(self._eog)
        if taps > 1:
            history[:, : taps - 1] = history[:, self._block :].copy()
        for row, channel in enumerate(self._eog):
            history[row, taps - 1 :] = 0 if channel in bad else block[:, channel]
        self._regressors[:count] = history[:, taps - 1 :]
        if taps > 1:
            steps = history[:, 1:] - history[:, :-1]
            for tap in range(1, taps):
                start = taps - 1 - tap
                rows = tap * count
                self._regressors[rows : rows + count] = steps[:, start : start + self._block]
        return self._regressors

    def _mask(self, bad: tuple) -> Array:
        """1 for each channel whose weights may change."""
        mask = self._adapting.copy() if bad else self._adapting
        for channel in bad:
            mask[channel] = 0
        return mask

    def _prior(self) -> Array:
        """The matrix D with (regressors as gathered) = D (plain taps), which maps the prior."""
        count, mapping = len(self._eog), eye(self._size)
        for row in range(count, self._size):
            mapping[row, row - count], mapping[row, row] = 1, -1
        return mapping


class _BlockRls(_Rls):
    """Solves the weighted least-squares problem once a block.

    It keeps the correlation R itself, which is symmetric by construction, and which only fades
    towards its floor on a dead reference. Each step corrects the weights from their own error,
    so rounding in R slows convergence at worst, and never moves the answer.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        decay = config.log_forgetting()
        self._fade = math.exp(decay * config.block)
        self._ages = array([math.exp(decay * n) for n in range(config.block - 1, -1, -1)])
        mapping = self._prior()
        self._correlation = np.dot(mapping, mapping.transpose()) / _INITIAL_P
        self._floor = eye(self._size) * (0.01 / _INITIAL_P)
        self._loading = eye(self._size) * _LOADING + 1
        self._second_passes = _FIRST_STEPS

    def process(self, block: Array, bad: tuple, events: list) -> Array:
        regressors = self._gather(block, bad)
        by_sample = regressors.transpose()
        weighted = regressors * self._ages
        self._correlation *= self._fade
        self._correlation += np.dot(weighted, by_sample)
        inverse = np.linalg.inv(self._correlation * self._loading + self._floor)
        block -= np.dot(by_sample, self._weights)
        gradient = np.dot(weighted, block)
        step = np.dot(inverse, gradient)
        if self._second_passes:
            self._second_passes -= 1
            step += np.dot(inverse, gradient - np.dot(self._correlation, step))
        step *= self._mask(bad)
        self._weights += step
        block -= np.dot(by_sample, step)
        return block


class _SampleRls(_Rls):
    """The published recursion, on a square root S of the covariance (Potter's form).

    P = S Sᵀ cannot lose symmetry. Against wind-up, a row of S never grows far past its start.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._forgetting = config.forgetting()
        self._root = np.linalg.inv(self._prior()).transpose() * math.sqrt(_INITIAL_P)
        self._root = self._root.copy()
        self._largest = 4 * _INITIAL_P * self._taps

    def process(self, block: Array, bad: tuple, events: list) -> Array:
        regressors = self._gather(block, bad).transpose()
        mask, root, weights = self._mask(bad), self._root, self._weights
        # Dividing S by √λ on every sample is put off to the end of the block.
        weight = 1.0
        for n in range(self._block):
            weight *= self._forgetting
            regressor = regressors[n]
            projected = np.dot(regressor, root)
            total = weight + float(np.dot(projected, projected))
            gain = np.dot(root, projected).reshape((self._size, 1))
            weights += gain * ((block[n] - np.dot(regressor, weights)) * mask * (1 / total))
            root -= gain * (projected * (1 / (total + math.sqrt(total * weight))))
            block[n] = block[n] - np.dot(regressor, weights)
        variances = np.sum(root * root, axis=1).reshape((self._size, 1))
        root /= np.sqrt(np.maximum(variances / self._largest, weight))
        return block


def create(config: Config) -> Method:
    return _SampleRls(config) if config.settings["every_sample"] else _BlockRls(config)

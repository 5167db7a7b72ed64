"""A Kalman filter for AR EEG plus an output-error blink (Shahabi, Moghimi, Zamiri-Jafarian).

It runs on the blink source, and only during blinks: between them its state is the EEG itself.
"""

import math

from .. import kernels as k
from ..config import Config
from ..profile import damaged, integer, number, vector
from . import Method
from .blinks import KNOTS
from .calibrated import Calibrated
from .detector import LAG

_ORDER = 5
_STATES = 2 * _ORDER
# One column holds the states, the source's level, and the two inputs, so a product predicts all.
_LEVEL, _STEP, _DRIVE = _STATES, _STATES + 1, _STATES + 2
_FADE = 12  # knots before the end of a blink over which the correction goes to 0
_DRIFT = 0.01  # the share of the estimated EEG that each knot moves into the baseline
_LONGEST = 100


def _row(weights: dict) -> list:
    return [weights.get(n, 0) for n in range(_DRIVE + 1)]


def _transitions(model: dict) -> tuple:
    """From the column to its next states and level: within a blink, and between blinks."""
    a, f, b = (vector(model, key, _ORDER) for key in "afb")
    level = _row({0: -_DRIFT, _LEVEL: 1, _STEP: 1})
    lags = [_row({n: 1}) for n in range(_ORDER - 1)]
    blink = [_row({_ORDER: -f[n], _DRIVE: b[n]}) for n in range(_ORDER)]
    for n in range(_ORDER - 1):
        blink[n][_ORDER + n + 1] = 1
    within = [_row({n: -a[n] for n in range(_ORDER)})] + lags + blink + [level]
    return k.matrix(within), k.matrix([level] + lags + [_row({})] * _ORDER + [level])


class _Kalman(Calibrated):
    def __init__(self, config: Config) -> None:
        model = config.profile["kalman"]
        super().__init__(config, model, config.eog)
        self._peak = integer(model, "n_m", 1, _LONGEST)
        self._low = integer(model, "n_l", self._peak, _LONGEST)
        self._end = integer(model, "n_e", self._low, _LONGEST)
        self._alpha = vector(model, "alpha", 3)
        if min(self._alpha) < 0:
            raise damaged("alpha")
        self._undershoot = number(model, "undershoot", -10, 10)
        self._sigma_e = number(model, "sigma_e", 1e-6, 1e6)
        self._sigma_b = vector(model, "sigma_b", 3)
        self._sigma_r = number(model, "sigma_r", 0, 1e6)
        self._noises = [self.detector.noise] * (LAG // KNOTS + 1)  # it changes as channels fail
        self._active: list = []  # [knots since its start, height] of each blink
        self._filtering = False

        self._column, self._covariance = k.zeros(_DRIVE + 1, 1), k.zeros(_STATES, _STATES)
        self._variances, self._fade = k.zeros(3, 1), k.zeros(1, 1)  # of EEG, blink and sensor
        within, between = _transitions(model)
        predicted, step = k.zeros(_LEVEL + 1, 1), k.rows(self._column, _STEP, _STEP + 1)
        keep = (k.copy, k.rows(self._column, 0, _LEVEL + 1), predicted)
        correct, blink = self._correction(within), k.matrix([_row({0: -1, _LEVEL: 1})])
        self._follow, self._filter = [], []
        for n in range(KNOTS):
            read = (k.copy, step, k.rows(self.detector.steps, n, n + 1))
            out = k.rows(self.estimated, n, n + 1)
            self._follow.append(k.plan([read, (k.product, predicted, between, self._column), keep]))
            steps = [read, (k.product, predicted, within, self._column), keep, (k.run, correct)]
            steps += [(k.product, out, blink, self._column), (k.multiply, out, out, self._fade)]
            self._filter.append(k.plan(steps))

    def _correction(self, within: k.Matrix) -> tuple:
        """The covariance's prediction, and the update of it and the states by the level."""
        covariance, scratch = self._covariance, k.zeros(_STATES, _STATES)
        transition = k.columns(k.rows(within, 0, _STATES), 0, _STATES)
        noises = k.matrix([[1, 0]] + [[0, 0]] * (_ORDER - 1) + [[0, 1]] * _ORDER)
        surprise = k.matrix([_row({0: -1, _ORDER: -1, _LEVEL: 1})])
        seen, gain = k.zeros(_STATES, 1), k.zeros(_STATES, 1)
        variance, error = k.zeros(1, 1), k.zeros(1, 1)
        return k.plan(
            [
                # The covariance is symmetric, and products run fastest along rows.
                (k.product, scratch, transition, k.transposed(covariance)),
                (k.product, covariance, scratch, k.transposed(transition)),
                (k.add_product, k.diagonal(covariance), noises, k.rows(self._variances, 0, 2)),
                (
                    k.add,
                    seen,
                    k.columns(covariance, 0, 1),
                    k.columns(covariance, _ORDER, _ORDER + 1),
                ),
                (k.add, variance, k.rows(seen, 0, 1), k.rows(seen, _ORDER, _ORDER + 1)),
                (k.add, variance, variance, k.rows(self._variances, 2, 3)),
                (k.divide, gain, seen, variance),
                (k.product, error, surprise, self._column),
                (k.multiply_add, k.rows(self._column, 0, _STATES), gain, error),
                (k.subtract_product, covariance, gain, k.transposed(seen)),
                # In float32 it would lose its symmetry in a long burst of blinks.
                (k.add, scratch, covariance, k.transposed(covariance)),
                (k.multiply, covariance, scratch, k.matrix([[0.5]])),
            ]
        )

    def estimate(self, found: "tuple | None") -> bool:
        self._noises.pop(0)
        self._noises.append(self.detector.noise)
        if found:
            self._active.append([found[0] - LAG - KNOTS, found[1]])
        any_blink = False
        for knot in range(KNOTS):
            self._filtering = bool(self._active) and self._set_inputs()
            k.run((self._filter if self._filtering else self._follow)[knot])
            any_blink = any_blink or self._filtering
        return any_blink

    def _set_inputs(self) -> bool:
        """Move on by a knot. Returns whether it lies within a blink."""
        drive, n, height = 0.0, -1, 0.0
        for blink in self._active:
            if blink[0] >= 0:
                n, height = blink
                drive += height * self._shape(n - 1)
            blink[0] += 1
        if self._active[0][0] > self._end:
            self._active.pop(0)
        if n < 0 or n == self._end:
            return False
        if not self._filtering:
            k.copy(self._covariance, k.zeros(1, 1))
        part = (n > self._peak) + (n > self._low)
        eeg, blink = self._sigma_e * self._noises[0], height * self._sigma_b[part]
        sensor = height * self._sigma_r if part < 2 else 0
        k.put(self._column, _DRIVE, 0, drive)
        k.put(self._variances, 0, 0, eeg * eeg)
        k.put(self._variances, 1, 0, blink * blink)
        k.put(self._variances, 2, 0, sensor * sensor)
        k.put(self._fade, 0, 0, 1 if n + _FADE <= self._end else (self._end - n) / _FADE)
        return True

    def _shape(self, n: int) -> float:
        """The three-part exponential input."""
        if n <= self._peak:
            return math.exp(self._alpha[0] * (n - self._peak)) if n >= 0 else 0
        if n <= self._low:
            return math.exp(self._alpha[1] * (self._peak - n))
        return self._undershoot * math.exp(self._alpha[2] * (self._low - n))


def create(config: Config) -> Method:
    return _Kalman(config)

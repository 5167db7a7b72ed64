"""A Kalman filter for AR EEG plus an output-error blink (Shahabi, Moghimi, Zamiri-Jafarian).

It runs on the blink source, and only during blinks: between them its state is the EEG itself.
"""

import math

from ..arrays import array, eye, np, put, zeros
from ..config import Config
from ..profile import damaged, integer, number, vector
from . import Method
from .blinks import KNOTS
from .calibrated import LAG, Calibrated

_ORDER = 5
_FADE = 12  # knots before the end of a blink over which the correction goes to 0
_DRIFT = 0.01  # the share of the estimated EEG that each knot moves into the baseline
_LONGEST = 100


class _Kalman(Calibrated):
    def __init__(self, config: Config) -> None:
        model = config.profile["kalman"]
        super().__init__(config, model, config.eog)
        self._peak = integer(model, "n_m", 1, _LONGEST)
        self._low = integer(model, "n_l", self._peak, _LONGEST)
        self._end = integer(model, "n_e", self._low, _LONGEST)
        self._alpha = vector(model, "alpha", 3).tolist()
        if min(self._alpha) < 0:
            raise damaged("alpha")
        self._undershoot = number(model, "undershoot", -10, 10)
        self._sigma_e = number(model, "sigma_e", 1e-6, 1e6)
        self._sigma_b = vector(model, "sigma_b", 3).tolist()
        self._sigma_r = number(model, "sigma_r", 0, 1e6)

        self._transition = transition = zeros(2 * _ORDER, 2 * _ORDER)
        transition[0, :_ORDER] = -vector(model, "a", _ORDER)
        transition[_ORDER:, _ORDER] = -vector(model, "f", _ORDER)
        for n in range(1, _ORDER):
            transition[n, n - 1] = transition[_ORDER + n - 1, _ORDER + n] = 1
        self._input = np.concatenate((zeros(_ORDER), vector(model, "b", _ORDER)))
        self._blink_noise = eye(2 * _ORDER) * array([0] * _ORDER + [1] * _ORDER)
        self._eeg = [0.0] * _ORDER
        self._state, self._covariance = zeros(2 * _ORDER), zeros(2 * _ORDER, 2 * _ORDER)
        self._filtering = False
        self._level = 0.0
        self._noises = [self.detector.noise] * (LAG // KNOTS + 1)  # it changes as channels fail
        self._active: list = []  # [knots since its start, height] of each blink

    def estimate(self, found: "tuple | None") -> list:
        self._noises.pop(0)
        self._noises.append(self.detector.noise)
        if found:
            self._active.append([found[0] - LAG - KNOTS, found[1]])
        return [self._next(step) for step in self.detector.steps[:KNOTS].tolist()]

    def _next(self, step: float) -> float:
        self._level += step - _DRIFT * self._eeg[0]
        drive, latest = 0.0, None
        for blink in self._active:
            n, height = blink
            if n >= 0:
                drive, latest = drive + height * self._shape(n - 1), (n, height)
            blink[0] += 1
        if self._active and self._active[0][0] > self._end:
            self._active.pop(0)
        if latest is None or latest[0] == self._end:
            self._eeg, self._filtering = [self._level] + self._eeg[:-1], False
            return 0.0
        self._update(drive, *latest)
        return min((self._end - latest[0]) / _FADE, 1) * (self._level - self._eeg[0])

    def _shape(self, n: int) -> float:
        """The three-part exponential input."""
        if n <= self._peak:
            return math.exp(self._alpha[0] * (n - self._peak)) if n >= 0 else 0
        if n <= self._low:
            return math.exp(self._alpha[1] * (self._peak - n))
        return self._undershoot * math.exp(self._alpha[2] * (self._low - n))

    def _update(self, drive: float, n: int, height: float) -> None:
        if not self._filtering:
            self._filtering = True
            put(self._state, array(self._eeg + [0] * _ORDER))
            self._covariance *= 0.0
        part, transition = (n > self._peak) + (n > self._low), self._transition
        eeg, blink = self._sigma_e * self._noises[0], height * self._sigma_b[part]
        sensor = height * self._sigma_r if part < 2 else 0
        state = np.dot(transition, self._state) + self._input * drive
        covariance = np.dot(np.dot(transition, self._covariance), transition.transpose())
        covariance += self._blink_noise * (blink * blink)
        covariance[0, 0] += eeg * eeg
        seen = covariance[0] + covariance[_ORDER]
        gain = seen / (seen[0] + seen[_ORDER] + sensor * sensor)
        put(self._state, state + gain * (self._level - state[0] - state[_ORDER]))
        covariance -= gain.reshape((2 * _ORDER, 1)) * seen
        # In float32 it would lose its symmetry in a long burst of blinks.
        put(self._covariance, (covariance + covariance.transpose()) * 0.5)
        self._eeg = self._state[:_ORDER].tolist()


def create(config: Config) -> Method:
    return _Kalman(config)

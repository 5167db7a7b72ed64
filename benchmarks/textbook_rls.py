"""The baseline: the textbook RLS step, for each sample and each channel. It runs in MicroPython."""

import time

from ulab import numpy as np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_CHANNELS, _TAPS, _FORGETTING = 8, 3, 0.999


class Rls:
    """He, Wilson and Russell's filter for one channel, equation by equation."""

    def __init__(self) -> None:
        self.r, self.H = np.zeros((2 * _TAPS, 1)), np.zeros((2 * _TAPS, 1))
        self.P = np.eye(2 * _TAPS) * 100

    def step(self, sample: float, vertical: float, horizontal: float) -> float:
        r = self.r
        r[1:] = r[:-1]
        r[0, 0], r[_TAPS, 0] = vertical, horizontal
        row = r.transpose()
        Pr = np.dot(self.P, r)
        K = Pr / (_FORGETTING + np.dot(row, Pr)[0, 0])
        self.H = self.H + K * (sample - np.dot(row, self.H)[0, 0])
        self.P = (self.P - np.dot(np.dot(K, row), self.P)) / _FORGETTING
        return sample - np.dot(row, self.H)[0, 0]


_filters = [Rls() for _ in range(_CHANNELS)]


def answer(request: dict, real_us: "Callable[[], int]") -> dict:
    """Takes rows of eight EEG and two EOG samples; returns the microseconds that they took."""
    started = real_us()
    for row in request["rows"]:
        for channel, rls in enumerate(_filters):
            rls.step(row[channel], row[-2], row[-1])
    return {"us": time.ticks_diff(real_us(), started)}

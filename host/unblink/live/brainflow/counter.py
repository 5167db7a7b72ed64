"""From a board's package numbers to sample indices. Each driver numbers in its own way."""

import re

import numpy as np

# Pattern of a board's name: the number's modulus, and the samples for each step of it.
_KNOWN = {
    "cyton_daisy": (256, 0.5),
    "synthetic|cyton(_wifi)?": (256, 1),
    "ganglion(_native)?": (100, 2),
    "muse_(s|2|2016)(_bled)?": (65_536, 12),
}
_STEADY_STEPS = 20
_LEEWAY_S = 0.5


class PackageCounter:
    """`wrap` is the samples after which the numbers repeat, or 0 if that is not known.

    Any other board's numbers count only while they rise by one a sample, and only for a loss that
    the time allows.
    """

    def __init__(self, board: str, rate: float) -> None:
        known = (form for pattern, form in _KNOWN.items() if re.fullmatch(pattern, board))
        self._modulus, self._samples_per_step = next(known, (0, 0.0))
        self.wrap = round(self._modulus * self._samples_per_step)
        self._rate = rate
        self._index, self._steady = -1, 0
        self._last: tuple[float, float] | None = None  # a number, and when it came

    def count(self, numbers: np.ndarray, arrived: float) -> np.ndarray:
        if not len(numbers):
            return np.zeros(0, int)
        previous, heard_at = self._last or (numbers[0], arrived)
        self._last = numbers[-1], arrived
        steps = np.nan_to_num(np.diff(numbers, prepend=previous), posinf=0, neginf=0)
        if self._modulus:
            per_step = self._samples_per_step
            lost = np.maximum(steps % self._modulus * per_step - max(per_step, 1), 0)
        else:
            lost = self._believed(steps, (arrived - heard_at + _LEEWAY_S) * self._rate)
        indices = self._index + np.cumsum(1 + lost.astype(int))
        self._index = indices[-1]
        return indices

    def _believed(self, steps: np.ndarray, most: float) -> np.ndarray:
        lost = np.zeros(len(steps))
        for at, step in enumerate(steps.tolist()):
            if 1 < step <= most and self._steady >= _STEADY_STEPS:
                lost[at] = step - 1
            elif step >= 0:  # a wrap says nothing
                self._steady = self._steady + 1 if step == 1 else 0
        return lost

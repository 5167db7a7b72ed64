"""Whether a field over the electrodes is that of the eyes, by their names and by the blinks."""

import re
from collections.abc import Sequence

import numpy as np

# Rows of the 10-10 system, from the eyes backwards. The fronto-central ones are too near the
# middle to tell anything.
_ROWS = {"fp": 0, "af": 0, "f": 1, "c": 2, "t": 2, "cp": 2, "tp": 2, "p": 3, "po": 3, "o": 3}
_LAST_FRONTAL_ROW = 1
_NAME = re.compile(r"(?:eeg[ _-]?)?([a-z]+?)(\d+|z)(?:-(?:ref|le|avg|[am][12]))?\.*", re.I)
_FALL = 0.3  # of the largest value: the least that an eye's field loses behind the forehead
_NEAR_REFERENCE = 0.25  # of the value behind the forehead
_SECOND_LARGEST = 0.25  # of the largest
_FLAT = 0.15  # of its largest value: a field that varies less has no slope to go by


class Scalp:
    """A name that is not of the 10-10 system, or is bipolar, says nothing."""

    def __init__(self, names: Sequence[str]) -> None:
        rows, sides = np.full(len(names), -1), np.zeros(len(names))
        for channel, name in enumerate(names):
            if (match := _NAME.fullmatch(name.strip())) and match[1].lower() in _ROWS:
                rows[channel] = _ROWS[match[1].lower()]
                sides[channel] = (-1) ** int(match[2]) if match[2].isdigit() else 0
        frontal, behind = (rows >= 0) & (rows <= _LAST_FRONTAL_ROW), rows > _LAST_FRONTAL_ROW
        self._front = frontal & (rows == rows[frontal].min(initial=_LAST_FRONTAL_ROW))
        self._behind = behind & (rows == rows[behind].min(initial=max(_ROWS.values())))
        self._left, self._right = frontal & (sides < 0), frontal & (sides > 0)
        self._far, self._rows = behind, rows

    def may_be_vertical(self, field: np.ndarray) -> bool:
        """An eye's field falls steeply from front to back, whatever the reference electrode."""
        if not (self._front.any() and self._behind.any()):
            return True
        front, behind = np.median(field[self._front]), np.median(field[self._behind])
        # It is larger behind only if the reference is on the forehead, and then small in front.
        between = _NEAR_REFERENCE * behind**2 < front * behind < behind**2
        return bool(abs(front - behind) >= _FALL * np.abs(field).max() and not between)

    def is_unmistakable(self, field: np.ndarray) -> bool:
        """Largest above the eyes, and half gone behind them: the brain's fields are broader."""
        sizes, further = np.abs(field), self._rows > 0
        above_eyes = self._rows[np.argmax(sizes)] == 0
        return bool(above_eyes and further.any() and np.median(sizes[further]) < sizes.max() / 2)

    def is_horizontal(self, field: np.ndarray) -> bool:
        """A look aside has opposite signs left and right, and is largest at the front."""
        if not (self._left.any() and self._right.any()):
            return False
        left, right = (max(field[side], key=abs) for side in (self._left, self._right))
        far = np.abs(field[self._far]).max(initial=0)
        return bool(left * right < 0 and abs(left - right) > 2 * far)


def on_one_electrode(field: np.ndarray) -> bool:
    """What only one electrode of three or more shows is that electrode's own."""
    sizes = np.sort(np.abs(field))
    return bool(len(sizes) > 2 and sizes[-2] < _SECOND_LARGEST * sizes[-1])


def same_field(fields: np.ndarray, known: np.ndarray, cosine: float = 0.85) -> np.ndarray:
    """Which rows of `fields` are a positive multiple of `known`, give or take the EEG."""
    sizes = fields @ known / (known @ known)
    alike = sizes * np.linalg.norm(known) > cosine * np.linalg.norm(fields, axis=1)
    # On a few neighbouring electrodes, a wave that is the same everywhere passes that test too.
    slope = known - known.mean()
    if slope.std() < _FLAT * np.abs(known).max():
        return alike
    return alike & (fields @ slope / (slope @ slope) > sizes / 2)

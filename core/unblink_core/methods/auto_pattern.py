"""Finds blinks by their shape in time, and learns their pattern over the channels."""

from ..arrays import Array, np, put, zeros
from .auto_bands import BUMP, REACH, SLOW, WINDOW, Background
from .blinks import blink_event

_SMALLEST_UV = 30  # in the matched filter
_FIRST_UV = 50  # the height of a blink from which a pattern may start
_ORDINARY_UV, _LARGEST_UV = 300, 500  # so that one huge bump cannot outvote real blinks
_LONE = 0.15  # a pattern is on one electrode if no other has this share of it
_SURPRISE = 17
_FALL, _RISE = 0.5, 0.25  # each flank's least share of the other: a saccade does not return
_SHARPEST = 0.6  # of the height in one knot
_ABRUPT = 0.8  # of the rise in two knots: on one electrode, that is a pop
_ROUGHEST = 6  # the path's length over the height: muscle is rougher
_SAME = 0.75  # cosine
_LEAST_SHARE = 0.45  # of the typical height
_LEARNING, _CATCHING_UP = 0.15, 0.5
_MOST_TRUST = 3
_REBOUND_BLOCKS = 15  # so soon after a blink, a bump the other way is its rebound


class Pattern:
    """`field` is a blink's size on each channel. It means nothing until `trust` is above 0.

    Blinks that agree with it add trust, and others take trust away. When none is left, as after
    a headset has moved, the last blink becomes the pattern.
    """

    def __init__(self, block: int, channels: int, background: Background) -> None:
        self.field = zeros(channels)
        self.trust = 0.0
        self._block, self._background = block, background
        self._count = self._rebound = 0
        self.typical = 0.0
        self._last = zeros(BUMP + 1, channels)
        self._strengths = (0.0, 0.0)

    def watch(self, bands: Array, bump: Array, knots: Array, good: Array, events: list) -> bool:
        """Look for a blink that peaked a block ago. Returns whether `field` has changed."""
        background, last = self._background, self._last
        strength = float(np.dot(bump / background.bump_variance, bump))
        before, peak = self._strengths
        self._rebound = self._rebound and self._rebound - 1
        self._strengths, least = (peak, strength), _SURPRISE / 4 * background.working
        if strength > max(peak, least):  # it may turn out to be the peak
            put(last, bands)
        if not (before < peak >= strength and peak > least):
            return False
        bump = last[BUMP]
        size = float(np.max(abs(bump)))
        if size <= _SMALLEST_UV or self._product(bump, bump) <= _SURPRISE + 2 * background.working:
            return False
        level = np.dot(knots[:WINDOW], bump / background.bump_variance * (size / peak)).tolist()
        top = level.index(max(level[REACH - 3 : REACH + 2]), REACH - 3)
        height = _blink_height(level, top)
        leap = max([level[n + 2] - level[n] for n in range(top - 1)])
        abrupt = leap > _ABRUPT * (level[top] - min(level[:top]))
        if not (height and self._learn(bump + last[SLOW], height, abrupt, good)):
            return False
        self._rebound = _REBOUND_BLOCKS
        events.append(blink_event(level, top, height, WINDOW - top, self._block))
        return True

    def lacks(self, seen: Array) -> bool:
        """Whether `seen` is on one electrode alone, though blinks are on several."""
        return bool(self.trust) and _is_lone(seen) and not _is_lone(self.field)

    def _product(self, one: Array, other: Array) -> float:
        return float(np.dot(one, np.dot(self._background.precision[BUMP], other)))

    def _learn(self, seen: Array, height: float, abrupt: bool, good: Array) -> bool:
        """Returns whether this bump is taken for a blink."""
        known, share = self.field * good, height / (self.typical + 1e-6)
        vote = min(max((height / (min(self.typical, _ORDINARY_UV) + 1e-6)) ** 2, 0.1), 1.2)
        along, size = float(np.dot(seen, known)), float(np.dot(known, known))
        if along < 0 and self._rebound and share < 1.5:
            return False
        if not self.trust or along <= _SAME * (size * float(np.dot(seen, seen))) ** 0.5:
            if _is_lone(seen) and (abrupt or (self.trust and not _is_lone(known))):
                return False
            if vote < self.trust or height <= _FIRST_UV:
                self.trust = self.trust and max(self.trust - vote, 0.01)
                return False
            put(self.field, seen / (float(np.max(abs(seen))) + 1e-6))
            self.trust, self._count, self.typical = 1.0, 1, min(height, _LARGEST_UV)
            return True
        if share <= _LEAST_SHARE:
            self.typical *= 0.97  # or a few hard blinks would hide all ordinary ones for good
            return False
        self.trust, self._count = min(self.trust + vote, _MOST_TRUST), min(self._count + 1, 10)
        fit = self._product(seen, known) ** 2 / (
            self._product(seen, seen) * self._product(known, known) + 1e-12
        )
        pull = max(1 / self._count, _LEARNING + _CATCHING_UP * (1 - fit)) * min(share, 1)
        field = self.field + (seen * (size / along) - known) * pull
        put(self.field, field / float(np.max(abs(field))))
        self.typical += (min(height, 2 * self.typical) - self.typical) / self._count
        return True


def _is_lone(field: Array) -> bool:
    sizes = sorted(abs(field).tolist())
    return len(sizes) > 1 and sizes[-2] < _LONE * sizes[-1]


def _blink_height(level: list, top: int) -> float:
    """0 if the bump at `top` is not shaped like a blink."""
    rise, fall = level[top] - min(level[:top]), level[top] - min(level[top:])
    height = max(rise, fall)
    steps = [abs(level[n + 1] - level[n]) for n in range(len(level) - 1)]
    returns = fall > _FALL * rise and rise > _RISE * fall
    smooth = max(steps) < _SHARPEST * height and sum(steps) < _ROUGHEST * height
    return height if returns and smooth else 0

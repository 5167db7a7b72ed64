"""The frame of the calibrated methods: one blink source, its blinks, and their back-projection."""

import math

from ..arrays import Array, array, eye, history, np, put, rotate, zeros
from ..config import Config
from ..profile import damaged, matrix, number, vector
from . import Method
from .blinks import KNOTS, blink_event, good_mask

DELAY_BLOCKS = 14
LAG = KNOTS * (DELAY_BLOCKS - 2)  # from the newest knot to the newest one that is final
LEAD = 12  # knots of a blink before its peak

_REACH = 7  # knots of the kernel on each side of the peak
_RIVALS = 3  # a peak is the highest score within so many knots
_SEEN = 2 * _REACH + _RIVALS + 1  # the knots that decide on a peak
_MAX_MISFIT = 0.7
_MIN_FALL = 0.3
_MAX_SHARED = 8
_FOLLOW = 0.02  # the weight of each blink in the pattern that is subtracted


def _resampler(given: int, wanted: int) -> Array:
    """Weights from three blocks of `given` values to the middle one with `wanted`."""
    rows = []
    for new in range(wanted):
        row = []
        for old in range(-given, 2 * given):
            x = math.pi * KNOTS * ((new + 0.5) / wanted - (old + 0.5) / given)
            window = math.cos(x / 5) ** 2 if abs(x) < 2.5 * math.pi else 0
            row.append(window * math.sin(x) / x if abs(x) > 1e-4 else 1)
        total = sum(row)
        rows.append(array(row) / total)
    return array(rows)


class Detector:
    """After `push`, `steps` ends with the source's newest changes; `noise` is its EEG's RMS.

    `pattern` follows the blinks. They are found with the calibrated one, so it cannot stray.
    """

    def __init__(self, config: Config, model: object, ignored: list) -> None:
        if not isinstance(model, dict) or not isinstance(model.get("shared_uv"), list):
            raise damaged("detector")
        self._block, self._ignored, channels = config.block, ignored, config.channels
        self.pattern = self._calibrated = vector(model, "pattern", channels)
        self._kernel = vector(model, "kernel", 2 * _REACH + 1)
        self._threshold = number(model, "threshold_uv", 1e-3, 1e9)
        self._ceiling = number(model, "ceiling_uv", 0, 1e9)
        self._floor = number(model, "floor", 0, 1e9)
        sources = max(1, min(len(model["shared_uv"]), _MAX_SHARED))
        shared = matrix(model, "shared_uv", sources, channels)
        own = vector(model, "own_uv", channels)
        self._spread = np.sqrt(own * own + np.sum(shared * shared, axis=0) + 1e-6)
        self._shared = shared / self._spread
        self._own = np.maximum(own / self._spread, 0.01)
        self._down = _resampler(config.block, KNOTS) * (config.block / KNOTS)
        self._previous = zeros(1, channels)
        self._changes = history(3, config.block, channels)
        self._knots = history(_SEEN // KNOTS + 1, KNOTS, channels)
        self.steps = zeros(LAG + KNOTS)
        self._scores = zeros(2 * _RIVALS + KNOTS)
        self._age = 0  # in blocks, until the start no longer matters
        self.listen(())

    def listen(self, bad: tuple) -> None:
        """Find the weights that pass the pattern with the least EEG, on the channels in order."""
        self._heard = heard = good_mask(len(self.pattern), list(bad) + self._ignored)
        shared, self._expected = self._shared * heard, self._calibrated * heard / self._spread
        covariance = np.dot(shared.transpose(), shared) + eye(len(heard)) * (self._own * self._own)
        weights = np.dot(np.linalg.inv(covariance), self._expected)
        precision = max(float(np.dot(weights, self._expected)), 0) + 1e-8
        self._weights, self.noise = weights / self._spread / precision, precision**-0.5

    def push(self, block: Array, events: list) -> "tuple | None":
        """If a blink is found: how many knots ago it started, and its height."""
        before = np.concatenate((self._previous if self._age else block[:1], block[:-1]))
        put(self._previous, block[-1:])
        rotate(self._changes, (block - before) * self._heard)
        self._age = min(self._age + 1, LAG)
        if self._age == 1:  # knots are complete a block late
            return None
        knots = np.dot(self._down, np.concatenate(tuple(self._changes)))
        rotate(self._knots, knots)
        steps, scores, found = self.steps, self._scores, None
        put(steps, np.concatenate((steps[KNOTS:], np.dot(knots, self._weights))))
        size = len(self._kernel)
        newest = [np.dot(self._kernel, part) for part in (steps[-size - 1 : -1], steps[-size:])]
        put(scores, np.concatenate((scores[KNOTS:], array(newest))))
        for late in (1, 0):
            height, since = float(scores[_RIVALS + 1 - late]), late + 1 + _REACH + _RIVALS
            rivals = scores[1 - late : len(scores) - late]
            peaks = height > self._threshold and np.argmax(rivals) == _RIVALS
            if peaks and KNOTS * (self._age - 1) - since >= LEAD:
                level = self._blink_level(height, late)
                if level:
                    events.append(blink_event(level, _REACH, height, since + 1, self._block))
                    found = (since + LEAD, height)
        return found

    def _blink_level(self, height: float, late: int) -> list:
        """The source around the peak if it has a blink's size, shape and pattern; else nothing."""
        stop = len(self.steps) - late
        level = self.steps[stop - _SEEN : stop].tolist()
        for n in range(1, _SEEN):
            level[n] += level[n - 1]
        rise, fall = level[_REACH] - min(level[:_REACH]), level[_REACH] - min(level[_REACH:])
        knots = np.concatenate(tuple(self._knots))
        start = len(knots) - late - _SEEN
        field = np.dot(knots[start : start + len(self._kernel)].transpose(), self._kernel)
        field /= height
        misfit = field * self._heard / self._spread - self._expected
        is_blink = (
            self._floor * self.noise < height < self._ceiling
            and (fall > _MIN_FALL * rise or height > 2 * self._threshold)
            and np.linalg.norm(misfit) < _MAX_MISFIT * np.linalg.norm(self._expected)
        )
        if not is_blink:
            return []
        self.pattern = self.pattern + (field - self.pattern) * self._heard * _FOLLOW
        return level


class Calibrated(Method):
    """A subclass estimates the blinks in the source, and this takes them out of each channel."""

    delay_blocks = DELAY_BLOCKS

    def __init__(self, config: Config, section: dict, ignored: list) -> None:
        self.detector = Detector(config, section.get("detector"), ignored)
        self._eog = config.eog
        self._up = _resampler(KNOTS, config.block)
        self._blinks = [0.0] * (3 * KNOTS)
        self._bad: tuple = ()
        self._share = self._share_without(())
        self._held = history(DELAY_BLOCKS + 1, config.block, config.channels)
        self._shares = [self._share] * DELAY_BLOCKS

    def estimate(self, found: "tuple | None") -> list:
        """The blinks at the two knots that are now final. `found` is from `Detector.push`."""
        raise NotImplementedError

    def process(self, block: Array, bad: tuple, events: list) -> Array:
        if bad != self._bad:
            self._bad, self._share = bad, self._share_without(bad)
            self.detector.listen(bad)
        found = self.detector.push(block, events)
        if found:
            self._share = self._share_without(bad)
        self._blinks = self._blinks[KNOTS:] + self.estimate(found)
        self._shares.append(self._share)
        oldest, share = rotate(self._held, block), self._shares.pop(0)
        if not any(self._blinks):
            return oldest
        return oldest - np.dot(self._up, array(self._blinks)).reshape((len(block), 1)) * share

    def _share_without(self, bad: tuple) -> Array:
        pattern = self.detector.pattern
        return pattern * good_mask(len(pattern), list(bad) + self._eog)

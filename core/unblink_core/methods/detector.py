"""Finds the blinks that a profile describes."""

import math

from .. import kernels as k
from ..config import Config
from ..profile import damaged, matrix, number, vector
from .blinks import KNOTS, blink_event

DELAY_BLOCKS = 14
LAG = KNOTS * (DELAY_BLOCKS - 2)  # from the newest knot to the newest one that is final
LEAD = 12  # knots of a blink before its peak

_REACH = 7  # knots of the kernel on each side of the peak
_TAPS = 2 * _REACH + 1
_RIVALS = 3  # a peak is the highest score within so many knots
_SEEN = _TAPS + _RIVALS  # the knots that decide on a peak
_SCORES = 2 * _RIVALS + KNOTS
_MAX_MISFIT = 0.7
_MIN_FALL = 0.3
_MAX_SHARED = 8
_FOLLOW = 0.02  # the weight of each blink in the pattern that is subtracted


def resampler(given: int, wanted: int) -> list:
    """Rows of weights, from three blocks of `given` values to the middle one with `wanted`."""
    rows = []
    for new in range(wanted):
        row = []
        for old in range(-given, 2 * given):
            x = math.pi * KNOTS * ((new + 0.5) / wanted - (old + 0.5) / given)
            window = math.cos(x / 5) ** 2 if abs(x) < 2.5 * math.pi else 0
            row.append(window * math.sin(x) / x if abs(x) > 1e-4 else 1)
        total = sum(row)
        rows.append([weight / total for weight in row])
    return rows


def mask(channels: int, left_out: list) -> k.Matrix:
    return k.matrix([[0 if channel in left_out else 1 for channel in range(channels)]])


def last_rows(line: k.Matrix, count: int) -> k.Matrix:
    height = k.shape(line)[0]
    return k.rows(line, height - count, height)


def shift(line: k.Matrix, count: int) -> tuple:
    """The step of a plan that drops the first `count` rows, to make room at the end."""
    kept = k.shape(line)[0] - count
    return k.copy, k.rows(line, 0, kept), last_rows(line, kept)


def _changes_to_knots(size: int) -> k.Matrix:
    """From a block, less the sample before it, to the knots before it, its own, and those after."""
    rows = []
    for part in (2, 1, 0):
        for weights in resampler(size, KNOTS):
            own = weights[part * size : (part + 1) * size] + [0]
            rows.append([(own[n] - own[n + 1]) * size / KNOTS for n in range(size)])
    return k.matrix(rows)


class Detector:
    """After `push`, the column `steps` ends with the source's newest changes.

    `noise` is the RMS of the EEG in the source. The row `pattern` follows the blinks. They are
    found with the calibrated one, so it cannot stray.
    """

    def __init__(self, config: Config, model: object, ignored: list) -> None:
        if not isinstance(model, dict) or not isinstance(model.get("shared_uv"), list):
            raise damaged("detector")
        self._block, self._ignored = config.block, ignored
        self._channels = channels = config.channels
        self._threshold = number(model, "threshold_uv", 1e-3, 1e9)
        self._ceiling = number(model, "ceiling_uv", 0, 1e9)
        self._floor = number(model, "floor", 0, 1e9)
        self._kernel = vector(model, "kernel", _TAPS)
        self._read_fields(model)
        self._heard, self._weights = k.zeros(1, channels), k.zeros(channels, 1)
        self._expected = k.zeros(1, channels)
        self._knots = [k.zeros(KNOTS, channels) for _ in range(_SEEN // KNOTS + 1)]
        self._previous, self._relative = k.zeros(1, channels), k.zeros(config.block, channels)
        self._lowest = k.matrix([[self._threshold]])
        self._age = 0  # in blocks, until the start no longer matters
        self._plan()
        self.listen(())

    def _read_fields(self, model: dict) -> None:
        """The EEG's covariance is kept in units of each channel's `_spread`."""
        channels = self._channels
        pattern, own = vector(model, "pattern", channels), vector(model, "own_uv", channels)
        sources = max(1, min(len(model["shared_uv"]), _MAX_SHARED))
        shared = matrix(model, "shared_uv", sources, channels)
        spread = [
            math.sqrt(sum([float(row[c]) ** 2 for row in shared + [own]]) + 1e-6)
            for c in range(channels)
        ]
        self.pattern, self._calibrated = k.matrix([pattern]), k.matrix([pattern])
        self._spread, self._shared = k.matrix([spread]), k.matrix(shared)
        k.divide(self._shared, self._shared, self._spread)
        self._own = k.matrix([[max(own[c] / spread[c], 0.01) ** 2] for c in range(channels)])

    def _plan(self) -> None:
        """Each block adds its changes to its own knots and to those of the blocks beside it."""
        parts, carry = k.zeros(3 * KNOTS, self._channels), k.zeros(2 * KNOTS, self._channels)
        begun, self._newest = k.rows(parts, 0, 2 * KNOTS), k.rows(parts, 0, KNOTS)
        self._resample = k.plan(
            [
                (k.product, parts, _changes_to_knots(self._block), self._relative),
                (k.multiply, parts, parts, self._heard),
                (k.add, begun, begun, carry),
                (k.copy, carry, last_rows(parts, 2 * KNOTS)),
                (k.add, self._previous, self._previous, last_rows(self._relative, 1)),
            ]
        )
        lines = k.zeros(_SCORES + LAG + KNOTS, 1)  # end to end, so that one step shifts both
        self._scores, self.steps = k.rows(lines, 0, _SCORES), last_rows(lines, LAG + KNOTS)
        self._candidates = k.rows(lines, _RIVALS, _RIVALS + KNOTS)
        matched = k.matrix([self._kernel + [0], [0] + self._kernel])
        self._score = k.plan(
            [
                shift(lines, KNOTS),
                (k.product, last_rows(lines, KNOTS), self._newest, self._weights),
                (k.product, last_rows(self._scores, KNOTS), matched, last_rows(lines, _TAPS + 1)),
            ]
        )

    def listen(self, bad: tuple) -> None:
        """Find the weights that pass the pattern with the least EEG, on the channels in order."""
        heard, expected, weights = self._heard, self._expected, self._weights
        k.copy(heard, mask(self._channels, list(bad) + self._ignored))
        k.multiply(expected, self._calibrated, heard)
        k.divide(expected, expected, self._spread)
        covariance, result = k.zeros(self._channels, self._channels), k.zeros(1, 1)
        k.product(covariance, k.transposed(self._shared), self._shared)
        k.multiply(covariance, covariance, heard)
        k.multiply(covariance, covariance, k.transposed(heard))
        diagonal = k.diagonal(covariance)
        k.add(diagonal, diagonal, self._own)
        k.solve(weights, covariance, k.transposed(expected))
        k.product(result, expected, weights)
        precision = max(k.get(result), 0) + 1e-8
        k.divide(weights, weights, k.transposed(self._spread))
        k.divide(weights, weights, k.matrix([[precision]]))
        self.noise = precision**-0.5

    def push(self, block: k.Matrix, events: list) -> "tuple | None":
        """If a blink is found: how many knots ago it started, and its height."""
        if not self._age:
            k.copy(self._previous, k.rows(block, 0, 1))
        k.subtract(self._relative, block, self._previous)
        k.run(self._resample)
        if self._age < LAG:
            self._age += 1
            if self._age == 1:  # knots are complete a block late
                return None
        self._knots.append(self._knots.pop(0))
        k.copy(self._knots[-1], self._newest)
        k.run(self._score)
        return self._find(events) if k.exceeds(self._candidates, self._lowest) else None

    def _find(self, events: list) -> "tuple | None":
        for late in (1, 0):
            rivals = k.rows(self._scores, 1 - late, _SCORES - late)
            since = late + 1 + _REACH + _RIVALS
            if k.argmax(rivals) != _RIVALS or KNOTS * (self._age - 1) - since < LEAD:
                continue
            height = k.get(rivals, _RIVALS)
            level = k.tolist(k.transposed(last_rows(self.steps, _SEEN + late)))[0][:_SEEN]
            for n in range(1, _SEEN):
                level[n] += level[n - 1]
            if self._has_size_and_shape(height, level) and self._follow_pattern(height, late):
                events.append(blink_event(level, _REACH, height, since + 1, self._block))
                return since + LEAD, height
        return None

    def _has_size_and_shape(self, height: float, level: list) -> bool:
        rise, fall = level[_REACH] - min(level[:_REACH]), level[_REACH] - min(level[_REACH:])
        return max(self._threshold, self._floor * self.noise) < height < self._ceiling and (
            fall > _MIN_FALL * rise or height > 2 * self._threshold
        )

    def _follow_pattern(self, height: float, late: int) -> bool:
        """Whether the peak has the calibrated pattern. If so, `pattern` moves towards its own."""
        field, misfit = k.zeros(1, self._channels), k.zeros(1, self._channels)
        weights = k.matrix(
            [[0] * (KNOTS - late) + [w / height for w in self._kernel] + [0] * (_RIVALS + late)]
        )
        for n, knots in enumerate(self._knots):
            k.add_product(field, k.columns(weights, n * KNOTS, (n + 1) * KNOTS), knots)
        k.multiply(misfit, field, self._heard)
        k.divide(misfit, misfit, self._spread)
        k.subtract(misfit, misfit, self._expected)
        wrong, whole = k.zeros(1, 1), k.zeros(1, 1)
        k.total_product(wrong, misfit, misfit)
        k.total_product(whole, self._expected, self._expected)
        if not k.get(wrong) < _MAX_MISFIT**2 * k.get(whole):
            return False
        k.subtract(field, field, self.pattern)
        k.multiply(field, field, self._heard)
        k.multiply_add(self.pattern, field, k.matrix([[_FOLLOW]]))
        return True

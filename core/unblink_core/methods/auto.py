"""Blink removal with no eye electrodes and no calibration. docs/methods/auto.md explains it.

While a blink is present, each band loses the blink's pattern, as far as the blink outweighs the
EEG in that band. At all other times the samples pass untouched.
"""

from ..arrays import Array, array, eye, history, np, put, rotate, zeros
from ..config import Config
from . import Method
from .auto_bands import BUMP, MIDDLE, SLOW, Background, Bands, interpolator
from .auto_outliers import Outliers
from .auto_pattern import Pattern
from .auto_source import Source
from .blinks import KNOTS, good_mask

_DELAY_BLOCKS = 5

# Powers are in units of the quiet EEG's, and fade by a factor each block.
_GATE, _GATE_FADE = 24, 0.88  # the power at which the blink gate begins to open
_SURE = 5 * _GATE  # the least that a recognised blink counts for
_BUMP_WEIGHT = 0.4  # of the matched filter's power, beside the slow band's
_TYPICAL_SHARE, _MOST_BOOST = 0.15, 3  # a bump of this share of a typical blink also opens it
_MISFIT_WEIGHT, _MISFIT_FADE = 0.25, 0.75  # what the pattern leaves unexplained raises the gate
_HALF_GAIN_POWERS, _BAND_FADES = (3, 24, 32), (0.7, 0.6, 0.6)  # for each band
_SMALLEST_UV, _UNKNOWN_UV = 20, 50  # less is never touched: with a pattern, and without one

# What the pattern misses. Gates are on the misfit per channel; `Outliers` removes above the power.
_REST_GATE, _REST_POWER, _REST_MEMORY = 4, 15, 0.96
_SIDEWAYS_GATE, _SIDEWAYS_UV, _SIDEWAYS_SURETY = 1.5, 25, 0.96
_HUGE_GATE, _HUGE_UV, _HUGE_POWER, _HUGE_MEMORY = 30, 75, 10, 0.6

_BUSY_SLOWING = 33  # of the background's learning, while a gate is open


def _ramp(value: float, threshold: float) -> float:
    """0 up to the threshold, and 1 from twice that."""
    if value <= threshold:
        return 0.0
    return value / threshold - 1 if value < 2 * threshold else 1.0


class _Auto(Method):
    delay_blocks = _DELAY_BLOCKS

    def __init__(self, config: Config) -> None:
        self._channels = channels = config.channels
        self._eog = config.eog
        self._bands = Bands(config.block, channels, bool(config.settings["highpass"]))
        self._background = Background(channels)
        self._pattern = Pattern(config.block, channels, self._background)
        self._rest, self._huge = Outliers(channels, _REST_MEMORY), Outliers(channels, _HUGE_MEMORY)
        self._up = interpolator(config.block)
        self._held = history(_DELAY_BLOCKS + 1, config.block, channels)
        self._nothing = zeros(KNOTS, channels)
        self._artifacts = history(3, KNOTS, channels)
        self._artifact_blocks = 0  # for which `_artifacts` still holds anything
        self._source = Source(self._pattern.field, self._background.precision)
        self._band_powers = [0.0] * BUMP
        self._power = self._misfit = self._sideways = self._enormity = 0.0
        self._leave_out(())

    def process(self, block: Array, bad: tuple, events: list) -> Array:
        if bad != self._bad:
            self._leave_out(bad)
        bands = self._bands.push(block, bad)
        slow, bump = bands[SLOW], bands[BUMP]
        if self._pattern.watch(bands, bump, self._bands.knots, self._good, events):
            self._source.forget()
            self._power = max(self._power, _SURE)  # in a burst, blinks are small but unmistakable
        blink, rest, huge = self._gates(slow, bump)
        cleaned = self._without_artifact(rotate(self._held, block), bands, blink, rest)
        if huge:
            cleaned = self._without_huge(cleaned, huge)
        else:
            self._huge.skip()
        calm = 1 / (1 + _BUSY_SLOWING * max(blink, rest, huge))
        renewed = self._background.learn(bands, calm)
        if renewed is not None:
            self._source.precisions[renewed] = 0.0
        self._bands.follow(slow, calm)
        return cleaned

    def _leave_out(self, bad: tuple) -> None:
        self._bad, self._good = bad, good_mask(self._channels, bad)
        self._cleaned = good_mask(self._channels, list(bad) + self._eog)
        self._background.leave_out(bad)
        self._source.forget()

    def _gates(self, slow: Array, bump: Array) -> tuple:
        """From 0 to 1: whether there is a blink, any other eye artifact, and a huge artifact."""
        pattern, precision = self._pattern, self._background.precision
        working = self._background.working
        in_slow = float(np.dot(slow, np.dot(precision[SLOW], slow)))
        in_bump = float(np.dot(bump, np.dot(precision[BUMP], bump)))
        sizes = abs(slow) + abs(bump)
        size = float(np.max(sizes))
        if pattern.trust:
            large = _ramp(size, _SMALLEST_UV)
        else:  # the first blink is its own pattern
            large = _ramp(size, _UNKNOWN_UV) * _ramp(in_slow + in_bump, 3 * working)
            if large and in_slow + in_bump > self._power:
                field = slow + bump if np.dot(slow, bump) > 0 else slow - bump
                put(pattern.field, field / size)
                self._source.forget()
        height, bump_power = self._source.measure(BUMP, bump)
        power = self._source.measure(SLOW, slow)[1] + _BUMP_WEIGHT * bump_power
        misfit = in_slow + _BUMP_WEIGHT * in_bump - power
        if size > _UNKNOWN_UV and misfit > power and pattern.lacks(sizes):
            large = 0.0  # a pop
        if pattern.trust >= 2:
            # Frequent blinks inflate the background, so a bump is also held against them.
            familiar = _GATE * (height / (_TYPICAL_SHARE * pattern.typical)) ** 2
            power = max(power, min(familiar, _MOST_BOOST * bump_power))
        self._power = max(self._power * _GATE_FADE, power * large)
        self._misfit = max(self._misfit * _MISFIT_FADE, misfit)
        # A pop on one electrode fits the pattern badly, and must not be spread to the others.
        blink = _ramp(self._power, _GATE + _MISFIT_WEIGHT * self._misfit)

        misfit /= working + 2
        self._sideways = self._sideways * _GATE_FADE if self._sideways > _SIDEWAYS_GATE else 0.0
        self._enormity = self._enormity * _MISFIT_FADE if self._enormity > _HUGE_GATE else 0.0
        if misfit > _SIDEWAYS_GATE:
            # Only the eyes, turning sideways, move two electrodes this fast in opposite ways.
            moved = slow - self._bands.earlier[0]
            if blink:
                moved -= pattern.field * self._good * (blink * self._source.measure(SLOW, moved)[0])
            opposed = _ramp(float(min(np.max(moved), -np.min(moved))), _SIDEWAYS_UV)
            self._sideways = max(self._sideways, misfit * opposed)
            if size > _HUGE_UV:  # on one electrode alone it would be a pop
                second = float(np.sort(sizes)[max(self._channels - 2, 0)])
                self._enormity = max(self._enormity, misfit * _ramp(second, _HUGE_UV))
        if not (blink or self._sideways or self._enormity):
            return 0.0, 0.0, 0.0
        rest = blink * _ramp(self._misfit / (working + 2), _REST_GATE)
        rest = max(rest, _ramp(self._sideways, _SIDEWAYS_GATE))
        return blink, rest, _ramp(self._enormity, _HUGE_GATE)

    def _without_artifact(self, block: Array, bands: Array, blink: float, rest: float) -> Array:
        if blink or rest:
            self._artifact_blocks = len(self._artifacts)
            rotate(self._artifacts, self._artifact(self._bands.older(), bands, blink, rest))
        else:
            self._rest.skip()
            if not self._artifact_blocks:
                return block
            self._artifact_blocks -= 1
            self._band_powers = [0.0] * BUMP
            rotate(self._artifacts, self._nothing)
        block -= np.dot(self._up, np.concatenate(tuple(self._artifacts))[1:])
        return block

    def _artifact(self, older: Array, newer: Array, blink: float, rest: float) -> Array:
        """At the two knots that are due: (KNOTS, channels)."""
        source, powers, first, second = self._source, self._band_powers, 0.0, 0.0
        earlier, later = source.in_each_band(older), source.in_each_band(newer)
        for band in range(BUMP):
            a, b = earlier[band], later[band]
            power = (a * a + b * b) * source.precisions[band] / 2
            power = powers[band] = max(powers[band] * _BAND_FADES[band], power)
            gain = 1 - 1.1 / (1 + (power / _HALF_GAIN_POWERS[band]) ** 2)
            if gain > 0:
                first, second = first + gain * a, second + gain * b
        field = self._pattern.field * self._good
        artifact = array([[blink * first], [blink * second]]) * field

        def unexplained(band: int) -> Array:
            rows = np.concatenate((older[band : band + 1], newer[band : band + 1]))
            rows -= array([[blink * earlier[band]], [blink * later[band]]]) * field
            return rows

        left = unexplained(SLOW)
        self._rest.watch(left)
        if rest:
            # A saccade is surer than a blink's remains, and it has a sharp edge.
            sideways = _ramp(self._sideways, _SIDEWAYS_GATE)
            threshold = self._background.covariance(SLOW)
            threshold *= _REST_POWER * (1 - _SIDEWAYS_SURETY * sideways)
            if sideways:
                left += unexplained(MIDDLE) * sideways
            artifact += self._rest.estimate(left, threshold) * rest
        artifact *= self._cleaned
        return artifact

    def _without_huge(self, block: Array, gate: float) -> Array:
        rows = (block - self._bands.baseline) * self._cleaned
        self._huge.watch(rows)
        threshold = eye(self._channels) * (_HUGE_POWER * self._background.mean_variance() + 1)
        return block - self._huge.estimate(rows, threshold) * (self._cleaned * gate)


def create(config: Config) -> Method:
    return _Auto(config)

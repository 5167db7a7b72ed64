"""Eye artifacts removed with no eye electrodes and no calibration: see docs/methods/auto.md.

Two spatial filters turn the channels into sources: the wearer's usual blink, and whatever else is
happening now. A small network watches them, opens a gate when they come from the eyes, and sets
the gains with which their bands are subtracted. While the gate is shut, samples pass untouched.
"""

import math

from ... import kernels as k
from ...config import Config
from .. import Method
from ..blinks import KNOTS, blink_event
from . import layout as at
from .background import Background
from .knots import averager, interpolator
from .montage import describe, place
from .network import Network
from .pattern import Pattern
from .steps import lengths, looks, ramp, scalar


def _last(a: k.Matrix, count: int) -> k.Matrix:
    height = k.shape(a)[0]
    return k.rows(a, height - count, height)


def _shift(a: k.Matrix, by: int) -> tuple:
    height = k.shape(a)[0]
    return k.copy, k.rows(a, 0, height - by), k.rows(a, by, height)


class _Auto(Method):
    delay_blocks = 2

    def __init__(self, config: Config) -> None:
        self._config, channels, network = config, config.channels, Network()
        self._features = features = network.features
        self._history = history = k.zeros(at.HISTORY, channels)
        self._held = [k.zeros(config.block, channels) for _ in range(self.delay_blocks + 1)]
        self._down, self._knots = k.matrix(averager(config.block)), k.zeros(KNOTS, channels)
        self._up, self._artifact = interpolator(config.block), k.zeros(2 * KNOTS, channels)
        self._places, self._rows = [place(name) for name in config.names], k.zeros(5, channels)
        self._cleaned = k.matrix([[float(c in config.eeg) for c in range(channels)]])

        # For each block of the group: the probabilities of eye activity and of a blink's peak.
        decisions = k.zeros(at.GROUP, 2)
        present, blink = k.columns(decisions, 0, 1), k.columns(decisions, 1, 2)
        roughness = k.columns(features, at.ROUGHNESS_AT, at.FEATURES)
        self._background = background = Background(history, present, roughness)
        self._pattern = pattern = Pattern(history, blink, background, self._rows, features)

        filters, other = k.zeros(3, channels), k.zeros(1, channels)
        odds = k.columns(network.odds, 0, 2)
        decide = [_shift(decisions, 1), (k.sigmoid, _last(decisions, 1), odds)]
        self._decide = k.plan(self._sources(filters, other) + network.listen + decide)
        self._estimate = k.plan(self._bands(network, filters, other, _last(present, 1)))
        self._aim = k.plan(
            [
                (k.run, background.invert),
                (k.run, pattern.aim),
                (k.copy, k.rows(filters, 0, 1), k.rows(pattern.filters, 0, 1)),
            ]
        )
        self._retire = k.plan(
            [_shift(self._artifact, KNOTS), (k.copy, _last(self._artifact, KNOTS), scalar(0))]
        )
        self._bump, bump = k.zeros(1, channels), at.BUMP + [0] * (at.EVENT_LAG - at.PEAK_LAG)
        self._measure_bump = k.plan(
            [
                (k.product, self._bump, k.matrix([bump]), _last(history, len(bump))),
                (k.multiply, self._bump, self._bump, background.heard),
            ]
        )
        self._present, self._blink = k.columns(network.odds, 0, 1), k.columns(network.odds, 2, 3)
        self._shut, self._zero = scalar(math.log(at.GATE_SHUT / (1 - at.GATE_SHUT))), scalar(0)
        self._blocks = self._removing = 0
        self._blinking, self._unready = False, at.FIRST_GROUPS
        self._unheard: list = []
        self._lapsed: list = []  # channels that have been bad in this group
        self._bad: tuple | None = None
        self._listen = k.plan([])
        self._describe()

    def _sources(self, filters: k.Matrix, other: k.Matrix) -> list:
        """Steps from the history to the network's features."""
        features, history, pattern = self._features, self._history, self._pattern
        now, unit = k.zeros(*k.shape(other)), k.zeros(*k.shape(other))
        values, length, sizes = k.zeros(1, 2), k.zeros(1, 1), k.zeros(3, 1)
        usual, named, other_filter = (
            k.columns(values, 0, 1),
            k.columns(values, 1, 2),
            k.rows(filters, 1, 2),
        )
        shapes, squares = (
            k.reshaped(k.columns(features, 0, at.SIZES_AT), 3, at.SEEN),
            k.zeros(3, at.SEEN),
        )

        present_field: list = [
            (k.product, now, k.matrix([at.NOW]), _last(history, len(at.NOW))),
            (k.multiply, now, now, self._background.heard),
            (k.product, values, now, k.transposed(pattern.filters)),
        ]
        present_field += looks(
            k.columns(features, at.FIELD_AT, at.PATTERN_AT), unit, now, self._rows
        )
        present_field.append(
            (k.total_product, k.columns(features, at.ALIKE_AT, at.FACTS_AT), unit, pattern.unit)
        )
        what_the_pattern_misses: list = [
            (k.multiply, other, pattern.field, usual),
            (k.subtract, other, now, other),
            (k.product, other_filter, other, self._background.precision),
        ]
        what_the_pattern_misses += lengths(length, other, other_filter, at.RESIDUAL_FLOOR) + [
            (k.divide, other, other, length),
            (k.divide, other_filter, other_filter, length),
        ]
        # Names tell no polarity, so their source is turned to be positive now.
        what_the_names_suggest: list = [
            (k.tanh, named, named),
            (k.multiply, _last(filters, 1), _last(pattern.filters, 1), named),
        ]
        shape_apart_from_size: list = [
            (k.product, shapes, filters, k.transposed(_last(history, at.SEEN))),
            (k.multiply, squares, shapes, shapes),
            (k.dense, sizes, squares, k.matrix([[1 / at.SEEN] * at.SEEN]), scalar(1)),
            (k.sqrt, sizes, sizes),
            (k.divide, shapes, shapes, sizes),
            (k.log, k.transposed(k.columns(features, at.SIZES_AT, at.FIELD_AT)), sizes),
        ]
        return (
            present_field + what_the_pattern_misses + what_the_names_suggest + shape_apart_from_size
        )

    def _bands(
        self, network: Network, filters: k.Matrix, other: k.Matrix, present: k.Matrix
    ) -> list:
        """Steps from the network's state to the artifact at the two knots that are due."""
        sources, bands = k.zeros(2, at.HISTORY), k.zeros(2, KNOTS * at.FILTERS)
        amounts, gate, newest = k.zeros(2, KNOTS), k.zeros(1, 1), _last(self._artifact, KNOTS)
        by_knot, taps = k.transposed(amounts), k.transposed(network.filters)
        steps = network.choose + ramp(gate, present, at.GATE_SHUT, at.GATE_OPEN)
        steps.append((k.product, sources, k.rows(filters, 0, 2), k.transposed(self._history)))
        for n in range(KNOTS):
            out = k.columns(bands, n * at.FILTERS, (n + 1) * at.FILTERS)
            steps.append((k.product, out, k.columns(sources, n, n + at.HISTORY - 1), taps))
        return steps + [
            (
                k.total_product,
                k.reshaped(amounts, 4, 1),
                k.reshaped(bands, 4, at.FILTERS),
                network.gains,
            ),
            (k.multiply, amounts, amounts, gate),
            (k.product, newest, k.columns(by_knot, 0, 1), self._pattern.field),
            (k.add_product, newest, k.columns(by_knot, 1, 2), other),
            (k.multiply, newest, newest, self._cleaned),
        ]

    def process(self, block: k.Matrix, bad: tuple, events: list) -> k.Matrix:
        k.copy(self._held[0], block)
        k.product(self._knots, self._down, block)
        if bad or bad != self._bad:
            self._mind(bad)
        k.run(self._listen)
        blinking = k.exceeds(self._blink, self._zero)
        if blinking and not self._blinking and not self._unready:
            self._report(events)
        self._blinking = blinking

        self._held.append(self._held.pop(0))
        due = self._held[0]
        if self._removing:
            self._removing -= 1
            k.run(self._retire)
        if k.exceeds(self._present, self._shut) and not self._unready:
            self._removing = 2  # blocks until these knots have left `_artifact`
            k.run(self._estimate)
        if self._removing:
            k.subtract_product(due, self._up, self._artifact)

        self._blocks = (self._blocks + 1) % at.GROUP
        if not self._blocks:
            self._learn()
        return due

    def _mind(self, bad: tuple) -> None:
        """For the first block, and for those with bad channels or right after them."""
        if self._bad is None:
            k.copy(self._background.baseline, k.rows(self._knots, 0, 1))
        if bad != self._bad:
            self._plan_listening(bad)
        for channel in bad:
            self._leave_out(channel)

    def _plan_listening(self, bad: tuple) -> None:
        """A bad channel starts afresh, from wherever it is when it comes back."""
        history, knots, baseline = self._history, self._knots, self._background.baseline
        steps = [_shift(history, KNOTS)]
        for c in bad:
            steps.append(
                (k.copy, k.columns(baseline, c, c + 1), k.columns(_last(knots, 1), c, c + 1))
            )
        steps.append((k.subtract, _last(history, KNOTS), knots, baseline))
        steps += [(k.copy, k.columns(history, c, c + 1), self._zero) for c in bad]
        self._bad, self._listen = bad, k.plan(steps + [(k.run, self._decide)])

    def _leave_out(self, channel: int) -> None:
        if channel not in self._lapsed:
            self._lapsed.append(channel)
            k.put(self._background.whole, 0, channel, 0)
        if channel not in self._unheard:
            self._unheard.append(channel)
            k.put(self._background.heard, 0, channel, 0)
            self._describe()
            k.run(self._aim)

    def _learn(self) -> None:
        k.run(self._background.learn)
        k.run(self._pattern.learn)
        if self._unready:
            self._unready -= 1
        if len(self._lapsed) < len(self._unheard):
            self._unheard[:] = self._lapsed
            self._describe()
        if self._lapsed:
            self._lapsed.clear()
        k.run(self._aim)

    def _describe(self) -> None:
        rows, facts = describe(self._places, self._config.eog, self._unheard)
        k.copy(self._rows, k.matrix(rows))
        k.copy(k.columns(self._features, at.FACTS_AT, at.TRUST_AT), k.matrix([facts]))

    def _report(self, events: list) -> None:
        """Measure the blink on the EEG channel where it is largest and blinks usually are."""
        k.run(self._measure_bump)
        field, usual = k.tolist(self._bump)[0], k.tolist(self._pattern.unit)[0]
        channel = max(self._config.eeg, key=lambda c: abs(field[c]) * (abs(usual[c]) + 0.1))
        sign = 1 if field[channel] > 0 else -1
        level = [sign * k.get(self._history, n, channel) for n in range(at.HISTORY)]
        middle = at.HISTORY - at.EVENT_LAG
        peak = max(range(middle - 4, middle + 5), key=lambda n: level[n])
        height = level[peak] - min(level[peak - 10 : peak])
        if height > 0:
            ago = at.HISTORY - peak - 0.5
            events.append(blink_event(level, peak, height, ago, self._config.block))


def create(config: Config) -> Method:
    return _Auto(config)

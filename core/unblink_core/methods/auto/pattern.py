"""How this wearer's blinks lie over the channels, learnt from those that the network names."""

from ... import kernels as k
from . import layout as at
from .background import Background
from .steps import lengths, line, looks, scalar


class Pattern:
    """`learn` takes a group of blocks, and `aim` renews what the blocks of the next one use.

    `field` is the pattern, as large as the background that leaks into its source. `filters` has
    two rows that pass a field with the least background, at unit power: the pattern's, and the
    one that the names suggest. `unit` is the pattern at unit length.
    """

    def __init__(
        self,
        history: k.Matrix,
        blink: k.Matrix,
        background: Background,
        rows: k.Matrix,
        features: k.Matrix,
    ) -> None:
        channels, scale, heard = k.shape(history)[1], background.scale, background.heard
        sums, fields, self.filters = [k.zeros(2, channels) for _ in range(3)]
        self.unit, row = k.zeros(1, channels), k.zeros(1, channels)
        self.field = field = k.rows(fields, 0, 1)
        # Fading sums: of the blinks' directions, which agree or cancel, and of the blinks.
        directions, blinks = k.rows(sums, 0, 1), k.rows(sums, 1, 2)
        bumps, relative = k.zeros(at.GROUP, channels), k.zeros(at.GROUP, channels)
        pull, alike, length = [k.zeros(at.GROUP, 1) for _ in range(3)]
        value, pair, zero = k.zeros(1, 1), k.zeros(2, 1), scalar(0)
        width = len(at.BUMP) + 2 * at.GROUP - 2
        bump = [[0] * (2 * n) + at.BUMP + [0] * (2 * (at.GROUP - 1 - n)) for n in range(at.GROUP)]

        steps: list = [
            (k.product, bumps, k.matrix(bump), k.rows(history, at.HISTORY - width, at.HISTORY)),
            (k.multiply, bumps, bumps, heard),
            (k.multiply, relative, bumps, scale),
            (k.multiply, row, directions, scale),
        ]
        steps += lengths(length, relative, relative) + lengths(value, row, row)
        steps += [
            (k.divide, row, row, value),
            # Trust beyond 1 means that the background was larger when these were learnt.
            (k.maximum, value, value, scalar(1)),
            (k.divide, sums, sums, value),
            (k.total_product, alike, relative, row),
            (k.divide, alike, alike, length),
            (k.maximum, alike, alike, zero),
            (k.multiply, pull, alike, alike),
        ]
        steps += line(alike, pull, 1 - at.STRANGER_WEIGHT, at.STRANGER_WEIGHT)
        steps += line(pull, blink, 1 / at.PATTERN_BLOCKS, -at.LEAST_BLINK / at.PATTERN_BLOCKS)
        steps += [
            (k.maximum, pull, pull, zero),
            (k.multiply, pull, pull, alike),
            (k.total, value, pull),
            (k.subtract, value, scalar(-at.PATTERN_FADE), value),
            (k.multiply, row, heard, value),
            (k.exp, row, row),
            (k.multiply, sums, sums, row),
            (k.add_product, blinks, k.transposed(pull), bumps),
            (k.divide, pull, pull, length),
            (k.add_product, directions, k.transposed(pull), bumps),
        ]
        self.learn = k.plan(steps)

        trust = k.columns(features, at.TRUST_AT, at.TRUST_AT + 1)
        height = k.columns(features, at.HEIGHT_AT, at.HEIGHT_AT + 1)
        steps = [
            (k.multiply, field, directions, heard),
            (k.copy, k.rows(fields, 1, 2), k.rows(rows, 1, 2)),
            (k.product, self.filters, fields, background.precision),
            (k.multiply, row, field, scale),
        ]
        steps += looks(k.columns(features, at.PATTERN_AT, at.ALIKE_AT), self.unit, field, rows)
        steps += lengths(pair, self.filters, fields, at.TINY**2) + lengths(value, row, row)
        steps += [
            (k.divide, fields, fields, pair),
            (k.divide, self.filters, self.filters, pair),
            (k.tanh, trust, value),
            (k.total_product, height, blinks, k.rows(self.filters, 0, 1)),
            (k.add, value, value, scalar(0.1)),
            (k.divide, height, height, value),
            (k.asinh, height, height),
        ]
        self.aim = k.plan(steps)

"""What the EEG is like when the eyes are still: its baseline, power and correlation."""

from ... import kernels as k
from . import layout as at
from .steps import line, ramp, scalar

_KNOTS = 2 * at.GROUP


class Background:
    """`history` holds knots less `baseline`. `learn` takes a group of them, as far as it was calm.

    Power is followed as a logarithm, and each group's correlation counts the same however large
    it was, so a burst of movement is soon forgotten. `invert` then renews `precision`, the inverse
    of the covariance. `heard` is 1 for each channel whose background is known.
    """

    def __init__(self, history: k.Matrix, present: k.Matrix, roughness: k.Matrix) -> None:
        channels = k.shape(history)[1]
        self.baseline, self.heard, self.whole, self.scale = [k.zeros(1, channels) for _ in range(4)]
        self.precision, correlation, square = [k.zeros(channels, channels) for _ in range(3)]
        evidence, log_power, rate, row, other = [k.zeros(1, channels) for _ in range(5)]
        calm, share, scaled = k.zeros(at.GROUP, 1), k.zeros(_KNOTS, 1), k.zeros(_KNOTS, channels)
        amount, value, count, one = k.zeros(1, 1), k.zeros(1, 1), k.zeros(1, 1), scalar(1)
        knots = k.rows(history, at.HISTORY - at.LAG - _KNOTS, at.HISTORY - at.LAG)
        earlier, later = k.rows(scaled, 0, _KNOTS - 1), k.rows(scaled, 1, _KNOTS)
        k.copy(self.heard, one)
        k.copy(self.whole, one)  # channels that have been good throughout this group

        weigh = ramp(calm, present, at.GATE_OPEN, at.GATE_SHUT) + [
            (k.multiply, calm, calm, calm),
            (k.add, k.reshaped(share, at.GROUP, 2), calm, scalar(1e-3)),
            (k.total, value, share),
            (k.divide, share, share, value),
        ]
        weigh += line(amount, value, 1 / _KNOTS, at.LEAST_CALM) + [
            (k.add, evidence, evidence, amount),
            (k.minimum, evidence, evidence, scalar(at.BACKGROUND_GROUPS)),
            (k.divide, rate, amount, evidence),
            (k.multiply, evidence, evidence, self.whole),
            (k.copy, self.heard, self.whole),
            (k.copy, self.whole, one),
        ]
        centre = line(value, amount, at.BASELINE_RATE, at.LEAST_CALM) + [
            (k.maximum, other, rate, value),
            (k.product, row, k.transposed(share), knots),
            (k.multiply, row, row, other),
            (k.add, self.baseline, self.baseline, row),
            (k.subtract, history, history, row),
        ]
        size = [
            (k.sqrt, share, share),
            (k.multiply, scaled, knots, share),
            (k.total_product, row, scaled, scaled),
            (k.add, row, row, scalar(at.TINY)),
            (k.sqrt, other, row),
            (k.divide, other, self.heard, other),
            (k.multiply, scaled, scaled, other),
            (k.log, row, row),
            (k.add, other, row, scalar(at.MOST_EXCESS)),
            (k.minimum, log_power, log_power, other),
            (k.subtract, row, row, log_power),
            # While little is known, any power is believed.
            (k.multiply, other, rate, rate),
            (k.multiply, other, other, scalar(60)),
            (k.add, other, other, scalar(at.MOST_SURPRISE)),
            (k.minimum, row, row, other),
            (k.multiply_add, log_power, rate, row),
            (k.multiply, row, log_power, scalar(-0.5)),
            (k.exp, row, row),
            (k.multiply, self.scale, row, self.heard),
        ]
        shape = [
            (k.smallest, amount, rate),
            (k.minimum, value, amount, scalar(at.MOST_CORRELATION_RATE)),
            (k.product, square, k.transposed(scaled), scaled),
            (k.subtract, square, square, correlation),
            (k.multiply_add, correlation, square, value),
            # Each channel has unit power now, so this is 1 less the correlation of neighbours.
            (k.total_product, value, earlier, later),
            (k.total, count, self.heard),
            (k.maximum, count, count, one),
            (k.divide, value, value, count),
            (k.subtract, value, one, value),
            (k.subtract, value, value, roughness),
            (k.multiply_add, roughness, value, amount),
        ]
        self.learn = k.plan(weigh + centre + size + shape)

        inverse, each = self.precision, k.transposed(self.heard)
        self.invert = k.plan(
            [
                (k.multiply, self.scale, self.scale, self.heard),
                (k.multiply, square, correlation, self.heard),
                (k.multiply, square, square, each),
                (k.copy, k.diagonal(square), scalar(1 + at.LOADING)),
                (k.copy, inverse, scalar(0)),
                (k.copy, k.diagonal(inverse), k.transposed(self.scale)),
                (k.solve, inverse, square, inverse),
                (k.multiply, inverse, inverse, k.transposed(self.scale)),
            ]
        )

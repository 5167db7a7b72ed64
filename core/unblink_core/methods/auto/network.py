"""The network: a dense layer, a GRU and a dense layer, stepped once a block."""

from ... import kernels as k
from . import weights
from .layout import FEATURES, FILTERS, HISTORY, UNITS


def _dense(out: k.Matrix, x: k.Matrix, layer: bytes) -> tuple:
    return k.apply_layer, out, x, k.layer(layer, k.shape(out)[1], k.shape(x)[1])


class Network:
    """`listen` turns `features` into `odds`: the log odds of eye activity, and of a blink's peak
    at PEAK_LAG and at EVENT_LAG.

    `choose` then gives `gains`, for (source, knot) by row and for each of the `filters` by column.
    """

    def __init__(self) -> None:
        self.features, self.odds = k.zeros(1, FEATURES), k.zeros(1, 3)
        self.filters = k.from_bytes(weights.FILTERS, 0, FILTERS, HISTORY - 1)
        self.gains = k.zeros(4, FILTERS)
        inputs, state = k.zeros(1, UNITS), k.zeros(1, UNITS)
        from_input, from_state = k.zeros(1, 3 * UNITS), k.zeros(1, 3 * UNITS)
        self.listen = [
            _dense(inputs, self.features, weights.INPUT),
            (k.tanh, inputs, inputs),
            _dense(from_input, inputs, weights.GRU_INPUT),
            _dense(from_state, state, weights.GRU_STATE),
            (k.gru, state, from_input, from_state),
            _dense(self.odds, state, weights.ODDS),
        ]
        gains = k.reshaped(self.gains, 1, 4 * FILTERS)
        self.choose = [_dense(gains, state, weights.GAINS)]

"""The network: a dense layer, a GRU and a dense layer, stepped once a block."""

from ... import kernels as k
from . import weights
from .layout import FEATURES, FILTERS, HISTORY, UNITS


def _layer(data: bytes, outputs: int, inputs: int) -> tuple:
    return k.from_bytes(data, 0, outputs, inputs), k.from_bytes(
        data, 4 * outputs * inputs, 1, outputs
    )


class Network:
    """`listen` turns `features` into `odds`: the log odds of eye activity, and of a blink's peak.

    `choose` then gives `gains`, for (source, knot) by row and for each of the `filters` by column.
    """

    def __init__(self) -> None:
        self.features, self.odds = k.zeros(1, FEATURES), k.zeros(1, 2)
        self.filters = k.from_bytes(weights.FILTERS, 0, FILTERS, HISTORY - 1)
        self.gains = k.zeros(4, FILTERS)
        inputs, state = k.zeros(1, UNITS), k.zeros(1, UNITS)
        from_input, from_state = k.zeros(1, 3 * UNITS), k.zeros(1, 3 * UNITS)
        self.listen = [
            (k.dense, inputs, self.features) + _layer(weights.INPUT, UNITS, FEATURES),
            (k.tanh, inputs, inputs),
            (k.dense, from_input, inputs) + _layer(weights.GRU_INPUT, 3 * UNITS, UNITS),
            (k.dense, from_state, state) + _layer(weights.GRU_STATE, 3 * UNITS, UNITS),
            (k.gru, state, from_input, from_state),
            (k.dense, self.odds, state) + _layer(weights.ODDS, 2, UNITS),
        ]
        gains = k.reshaped(self.gains, 1, 4 * FILTERS)
        self.choose = [(k.dense, gains, state) + _layer(weights.GAINS, 4 * FILTERS, UNITS)]

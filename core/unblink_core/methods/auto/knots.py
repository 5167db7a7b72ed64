"""From samples to knots, and back."""

from ... import kernels as k
from ..blinks import KNOTS


def averager(block: int) -> list:
    """(KNOTS, block): the mean of each half. An odd block's middle sample is in both."""
    first = [min(max(block / 2 - n, 0), 1) * 2 / block for n in range(block)]
    return [first, first[::-1]]


def interpolator(block: int) -> k.Matrix:
    """(block, 4): the cubic whose means are the block's two knots and the one on each side."""

    def powers(shift: int) -> k.Matrix:
        times = [(n + 0.5) * KNOTS / block - 1 + shift for n in range(block)]
        return k.matrix([[1, t, t * t, t * t * t] for t in times])

    means, down = k.zeros(3 * KNOTS, 4), k.matrix(averager(block))
    for n in range(3):
        k.product(k.rows(means, n * KNOTS, (n + 1) * KNOTS), down, powers((n - 1) * KNOTS))
    means, gram, inverse, up = k.rows(means, 1, 5), k.zeros(4, 4), k.zeros(4, 4), k.zeros(block, 4)
    k.product(gram, k.transposed(means), means)
    k.solve(inverse, gram, k.transposed(means))
    k.product(up, powers(0), inverse)
    return up

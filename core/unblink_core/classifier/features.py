"""What the classifier measures on one channel of an epoch."""

import math

from .. import kernels as k

KINDS = ("full", "ar")
MAX_ORDER = 6

_COSINES = 4
_SHAPE_UV = 15.0  # slow waves count linearly below this amplitude, and by their logarithm above
_FLOOR_UV = 0.01


def _scalar(value: float) -> k.Matrix:
    return k.matrix([[value]])


class Features:
    """AR coefficients; for the kind "full" also two log amplitudes and the slowest cosines."""

    def __init__(self, samples: int, order: int, kind: str) -> None:
        self.count = order + (2 + _COSINES if kind == "full" else 0)
        self._y, self._found = y, found = k.zeros(1, samples), k.zeros(1, self.count)
        mean, norm, ridge = k.zeros(1, 1), k.zeros(1, 1), k.zeros(1, 1)
        lags = k.zeros(order + 1, samples)
        residual, fitted = k.rows(lags, order, order + 1), samples - order
        coefficients = k.columns(found, 0, order)
        steps = [
            (k.total, mean, y),
            (k.multiply_add, y, mean, _scalar(-1 / samples)),
            (k.total_product, norm, y, y),
            (k.sqrt, norm, norm),
            (k.multiply, ridge, norm, _scalar(1e-4)),
            (k.add, ridge, ridge, _scalar(1e-6)),
        ]
        steps += _regression(lags, y, ridge)
        steps.append((k.divide, coefficients, k.columns(residual, fitted, samples), ridge))
        steps.append((k.multiply, coefficients, coefficients, _scalar(-1)))
        if kind == "full":
            errors, sizes = k.columns(residual, 0, fitted), k.columns(found, order, order + 2)
            slow = k.columns(found, order + 2, self.count)
            steps += [
                (k.total_product, k.columns(sizes, 0, 1), y, y),
                (k.total_product, k.columns(sizes, 1, 2), errors, errors),
                (k.divide, sizes, sizes, k.matrix([[samples, fitted]])),
                (k.sqrt, sizes, sizes),
                (k.add, sizes, sizes, _scalar(_FLOOR_UV)),
                (k.log, sizes, sizes),
                (k.product, slow, y, k.transposed(_cosines(samples))),
                (k.asinh, slow, slow),
            ]
        self._steps = k.plan(steps)

    def measure(self, samples: k.Matrix) -> k.Matrix:
        """A row of samples in; a row of features out, valid until the next call."""
        k.copy(self._y, samples)
        k.run(self._steps)
        return self._found


def _cosines(samples: int) -> k.Matrix:
    cosines = k.zeros(_COSINES, samples)
    for row in range(_COSINES):
        for n in range(samples):
            phase = (n + 0.5) * (row + 1) * math.pi / samples
            k.put(cosines, row, n, math.cos(phase) * 2 / samples / _SHAPE_UV)
    return cosines


def _regression(lags: k.Matrix, y: k.Matrix, ridge: k.Matrix) -> list:
    """Steps that leave in the last row the prediction errors, then the coefficients times -`ridge`.

    The lags of a smooth signal are nearly equal, and the paper's normal equations would square
    that ill-conditioning, beyond float32. Modified Gram-Schmidt does not.
    """
    rows, size = k.shape(lags)
    order, fitted = rows - 1, size - rows + 1
    identity = k.matrix([[int(row == n) for n in range(order)] for row in range(rows)])
    steps: list = [(k.multiply, k.columns(lags, fitted, size), identity, ridge)]
    for row in range(rows):
        first = order - (row + 1) % rows  # lags 1 to `order`, then the signal itself
        lagged = k.columns(k.rows(lags, row, row + 1), 0, fitted)
        steps.append((k.copy, lagged, k.columns(y, first, first + fitted)))
    products = k.zeros(rows, 1)
    for row in range(order):
        lag, shares = k.rows(lags, row, row + 1), k.rows(products, row + 1, rows)
        steps += [
            (k.product, k.rows(products, row, rows), k.rows(lags, row, rows), k.transposed(lag)),
            (k.divide, shares, shares, k.rows(products, row, row + 1)),
            (k.subtract_product, k.rows(lags, row + 1, rows), shares, lag),
        ]
    return steps

"""Small runs of kernel calls that `auto` uses more than once. Each returns steps for a plan."""

from ... import kernels as k
from .layout import TINY


def scalar(value: float) -> k.Matrix:
    return k.matrix([[value]])


def lengths(out: k.Matrix, a: k.Matrix, b: k.Matrix, floor: float = TINY) -> list:
    """out = sqrt(floor + the sum of a * b), for each row."""
    return [(k.total_product, out, a, b), (k.add, out, out, scalar(floor)), (k.sqrt, out, out)]


def line(out: k.Matrix, column: k.Matrix, slope: float, offset: float) -> list:
    """out = slope * column + offset."""
    return [(k.dense, out, column, scalar(slope), scalar(offset))]


def ramp(out: k.Matrix, column: k.Matrix, zero_at: float, one_at: float) -> list:
    """A line through the two points, held between 0 and 1."""
    slope = 1 / (one_at - zero_at)
    clip = [(k.maximum, out, out, scalar(0)), (k.minimum, out, out, scalar(1))]
    return line(out, column, slope, -slope * zero_at) + clip


def looks(out: k.Matrix, unit: k.Matrix, field: k.Matrix, rows: k.Matrix) -> list:
    """Put `field` at unit length in `unit`, and what it looks like in the six columns of `out`.

    They are its squared cosines with three fields, two weighted shares of its power, and how far
    it lies on one channel alone. `rows` is from `montage.describe`.
    """
    length, power, cosines = k.zeros(1, 1), k.zeros(*k.shape(unit)), k.columns(out, 0, 3)
    return lengths(length, field, field) + [
        (k.divide, unit, field, length),
        (k.product, cosines, unit, k.transposed(k.rows(rows, 0, 3))),
        (k.multiply, cosines, cosines, cosines),
        (k.multiply, power, unit, unit),
        (k.product, k.columns(out, 3, 5), power, k.transposed(k.rows(rows, 3, 5))),
        (k.total_product, k.columns(out, 5, 6), power, power),
    ]

"""The kernels on matrices, for NumPy and ulab. Their docstrings define the interface.

A result goes into `out`, the first argument. Unless a kernel says otherwise, `out` shares no
element with an input. An input that "broadcasts" may be one row, one column or 1x1.
"""

import sys

_ON_NUMPY = sys.implementation.name != "micropython"
if _ON_NUMPY:
    import numpy as np

    # On matrices this small, each of these takes half the time of its usual form.
    FLOAT, _asinh, dot, _any = np.float32, np.arcsinh, np.ndarray.dot, np.count_nonzero
    _sum, _max, _min = np.add.reduce, np.maximum.reduce, np.minimum.reduce

    def assign(out: np.ndarray, fresh: np.ndarray) -> None:
        out[...] = fresh

else:
    from ulab import numpy as np  # type: ignore[no-redef]
    from ulab import scipy

    FLOAT, _asinh = np.float, np.asinh  # type: ignore[misc, attr-defined]
    _sum, _max, _min = np.sum, np.max, np.min  # type: ignore[assignment]
    dot, _any, _ZERO = np.dot, np.max, np.zeros(1)  # type: ignore[assignment]

    def assign(out: np.ndarray, fresh: np.ndarray) -> None:  # type: ignore[misc]
        """ulab takes three times as long to assign. Anything to the power 0 is 1, even NaN."""
        out **= _ZERO
        out *= fresh


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

BACK_END = "numpy" if _ON_NUMPY else "ulab"
Matrix = np.ndarray

_HALF = np.array([0.5], dtype=FLOAT)  # ulab would make an array of a plain number at each use
_LONGEST_LIFT = 40  # samples: the cost of a lifted filter grows with the square of its length


# Making matrices and views. These allocate, so they belong in constructors.


def zeros(height: int, width: int) -> Matrix:
    return np.zeros((height, width), dtype=FLOAT)


def matrix(values: list) -> Matrix:
    """From a list of rows."""
    return np.array(values, dtype=FLOAT)


def shape(a: Matrix) -> tuple:
    return a.shape


def rows(a: Matrix, start: int, stop: int) -> Matrix:
    """A view of rows `start` to `stop`, where 0 <= start < stop <= height."""
    if not 0 <= start < stop <= a.shape[0]:
        raise ValueError("out of range")
    return a[start:stop]


def columns(a: Matrix, start: int, stop: int) -> Matrix:
    if not 0 <= start < stop <= a.shape[1]:
        raise ValueError("out of range")
    return a[:, start:stop]


def transposed(a: Matrix) -> Matrix:
    return a.transpose()


def reshaped(a: Matrix, height: int, width: int) -> Matrix:
    """A view of the same elements, which must lie end to end: whole rows, or part of one row."""
    (down, across), (had_height, had_width) = a.strides, a.shape
    if (had_width > 1 and across != a.itemsize) or (
        had_height > 1 and down != had_width * a.itemsize
    ):
        raise ValueError("shapes differ")
    # ulab would take part of a row for scattered, and copy it.
    return (a[0] if had_height == 1 else a[:]).reshape((height, width))


def diagonal(a: Matrix) -> Matrix:
    """A view, as a column, of the diagonal of a square matrix that could be `reshaped`."""
    size = a.shape[0]
    return reshaped(a, size * size, 1)[:: size + 1]


# Single values. A float is an object on a board's heap, so `get` and `tolist` allocate.


def get(a: Matrix, row: int = 0, column: int = 0) -> float:
    return float(a[row, column])


def put(out: Matrix, row: int, column: int, value: float) -> None:
    out[row, column] = value


def tolist(a: Matrix) -> list:
    return a.tolist()


# Questions.


def exceeds(a: Matrix, b: Matrix) -> bool:
    """Whether any element of `a` is greater than `b`, which broadcasts. NaN is not."""
    return bool(_any(a > b))


def finite(a: Matrix) -> bool:
    return bool(_any(np.isfinite(a)) == a.size) if _ON_NUMPY else np.sum(a - a) == 0


def argmax(a: Matrix) -> int:
    """The position of the first largest element, counted row by row."""
    return int(np.argmax(a.flatten()))


# Element by element. Inputs broadcast, and `out` may be the very same view as an input.


def copy(out: Matrix, a: Matrix) -> None:
    """The two may also overlap, if they are views of one matrix that differ only by a shift."""
    out[:] = a


def add(out: Matrix, a: Matrix, b: Matrix) -> None:
    if out is a:
        out += b
    else:
        assign(out, a + b)


def subtract(out: Matrix, a: Matrix, b: Matrix) -> None:
    if out is a:
        out -= b
    else:
        assign(out, a - b)


def multiply(out: Matrix, a: Matrix, b: Matrix) -> None:
    if out is a:
        out *= b
    else:
        assign(out, a * b)


def divide(out: Matrix, a: Matrix, b: Matrix) -> None:
    if out is a:
        out /= b
    else:
        assign(out, a / b)


def multiply_add(out: Matrix, a: Matrix, b: Matrix) -> None:
    """out += a * b. A column and a row give their outer product."""
    out += a * b


def minimum(out: Matrix, a: Matrix, b: Matrix) -> None:
    """Here and in `maximum`, `largest` and `smallest`, a NaN may be passed on or stepped over."""
    assign(out, np.minimum(a, b))


def maximum(out: Matrix, a: Matrix, b: Matrix) -> None:
    assign(out, np.maximum(a, b))


def greater(out: Matrix, a: Matrix, b: Matrix) -> None:
    """1 where a > b, and 0 elsewhere."""
    assign(out, a > b)


def absolute(out: Matrix, a: Matrix) -> None:
    assign(out, abs(a))


def sqrt(out: Matrix, a: Matrix) -> None:
    assign(out, np.sqrt(a))


def log(out: Matrix, a: Matrix) -> None:
    assign(out, np.log(a))


def exp(out: Matrix, a: Matrix) -> None:
    assign(out, np.exp(a))


def tanh(out: Matrix, a: Matrix) -> None:
    assign(out, np.tanh(a))


def asinh(out: Matrix, a: Matrix) -> None:
    assign(out, _asinh(a))


def sigmoid(out: Matrix, a: Matrix) -> None:
    assign(out, _sigmoid(a))


def _sigmoid(a: Matrix) -> Matrix:
    a = np.tanh(a * _HALF)  # unlike exp, it cannot overflow
    a *= _HALF
    a += _HALF
    return a


# Reductions. `out` is a row (of each column's result), a column (of each row's) or 1x1.


def _reduce(out: Matrix, a: Matrix, function: "Callable") -> None:
    (height, width), (had_height, had_width) = out.shape, a.shape
    if height == 1 and width == had_width:
        assign(out, function(a, axis=0))
    elif width == 1 and height == had_height:
        assign(out.transpose(), function(a, axis=1))
    elif height == width == 1:
        assign(out, function(a, axis=None))
    else:
        raise ValueError("shapes differ")


def total(out: Matrix, a: Matrix) -> None:
    _reduce(out, a, _sum)


def total_product(out: Matrix, a: Matrix, b: Matrix) -> None:
    """The sums of a * b, where `b` broadcasts. With `a` twice, the sums of squares."""
    _reduce(out, a * b, _sum)


def largest(out: Matrix, a: Matrix) -> None:
    _reduce(out, a, _max)


def smallest(out: Matrix, a: Matrix) -> None:
    _reduce(out, a, _min)


# Linear algebra. Give a `transposed` view where an operand is to be transposed.


def product(out: Matrix, a: Matrix, b: Matrix) -> None:
    assign(out, dot(a, b))


def add_product(out: Matrix, a: Matrix, b: Matrix) -> None:
    out += dot(a, b)


def subtract_product(out: Matrix, a: Matrix, b: Matrix) -> None:
    out -= dot(a, b)


def solve(out: Matrix, a: Matrix, b: Matrix) -> None:
    """out = inverse(a) b, by Cholesky. `a` is symmetric, and is destroyed. `out` may be `b`.

    Raises ValueError if `a` is not positive definite.
    """
    root = _cholesky(a)
    if _ON_NUMPY:
        assign(out, np.linalg.solve(a, b))
        return
    for column in range(b.shape[1]):
        assign(out[:, column], scipy.linalg.cho_solve(root, b[:, column].copy()))


def whiten(out: Matrix, a: Matrix, b: Matrix) -> None:
    """Half of `solve`: out = inverse(L) b, where L is lower triangular and L Lᵀ = a."""
    root = _cholesky(a)
    if _ON_NUMPY:
        assign(out, np.linalg.solve(root, b))
        return
    scale = np.diag(root)  # ulab's test for a singular matrix is absolute
    root /= scale
    inverse = np.linalg.inv(root)
    inverse /= scale.reshape((len(root), 1))
    assign(out, dot(inverse, b))


def _cholesky(a: Matrix) -> Matrix:
    if not _ON_NUMPY:  # ulab wants the symmetry exact
        a = a + a.transpose()
        a *= 0.5
    return np.linalg.cholesky(a)


def take(out: Matrix, a: Matrix, chosen: bytes) -> None:
    """Column n of `out` becomes column `chosen[n]` of `a`."""
    if len(chosen) != out.shape[1] or max(chosen) >= a.shape[1]:
        raise ValueError("out of range")
    if _ON_NUMPY:
        assign(out, a[:, list(chosen)])
        return
    for column, source in enumerate(chosen):
        assign(out[:, column], a[:, source])


# The layers of a network, with PyTorch's shapes. Each row of `x` is one case of a batch.


def dense(out: Matrix, x: Matrix, weights: Matrix, bias: Matrix) -> None:
    """`weights` is (outputs, inputs), and `bias` a row."""
    assign(out, dot(x, weights.transpose()) + bias)


def gru(state: Matrix, from_input: Matrix, from_state: Matrix) -> None:
    """Step `state`, given `dense` of the input and of the state, each [reset, update, new]."""
    units = state.shape[1]
    gates = _sigmoid(from_input[:, : 2 * units] + from_state[:, : 2 * units])
    new = gates[:, :units] * from_state[:, 2 * units :]
    new += from_input[:, 2 * units :]
    new = np.tanh(new)
    state -= new
    state *= gates[:, units:]
    state += new


# Recursive filters, down each column.


def recur(line: Matrix, feedback: Matrix, limit: Matrix) -> None:
    """Add to each row of `line` its past rows times `feedback`, and hold it within ±`limit`.

    `feedback` is (depth, width), oldest lag first, and `limit` a row. The first `depth` rows of
    `line` are the past, and stay as they are.
    """
    depth, high = feedback.shape[0], limit[0]
    for n in range(depth, line.shape[0]):
        row = line[n]
        row += _sum(feedback * line[n - depth : n], axis=0)
        if _max(abs(row) > high):
            assign(row, np.minimum(np.maximum(row, -high), high))


def cascade(sections: list, height: int) -> list:
    """Prepare `biquads` for blocks of `height` samples.

    Each section is a trapezoidal state-variable filter, [tan(π f / rate), 1 / Q, low], whose
    output is its high-pass plus `low` times its low-pass: 0 makes a high-pass, and 1 a notch.
    """
    spans = [(at, min(at + _LONGEST_LIFT, height)) for at in range(0, height, _LONGEST_LIFT)]
    lifted = {size: _lifted(sections, size) for size in {stop - start for start, stop in spans}}
    return [(start, stop) + lifted[stop - start] for start, stop in spans]


def biquads(samples: Matrix, prepared: list, states: Matrix) -> None:
    """Filter in place. `states` has a row for each section's band-pass, then for each low-pass."""
    for start, stop, from_inputs, from_states in prepared:
        part = samples[start:stop]
        result = dot(from_inputs, part)
        result += dot(from_states, states)
        assign(part, result[: stop - start])
        states += result[stop - start :]


def _lifted(sections: list, length: int) -> tuple:
    """The matrices from the inputs, and from the states, to [outputs; changes of the states].

    Changes, because at a low corner a state's own weight is too close to 1 for float32.
    """
    # Running the filter on the rows of the identity gives each output as a row of weights.
    weights = np.eye(length + 2 * len(sections))
    for index, (gain, damping, low_share) in enumerate(sections):
        band_at, low_at = length + index, length + len(sections) + index
        band_change, low_change = weights[0] * 0, weights[0] * 0
        for n in range(length):
            band_state, low_state = weights[band_at] + band_change, weights[low_at] + low_change
            high = weights[n] - band_state * (gain + damping) - low_state
            high /= 1 + gain * (gain + damping)
            band = high * gain + band_state
            weights[n] = high + (band * gain + low_state) * low_share
            band_change += high * (2 * gain)
            low_change += band * (2 * gain)
        weights[band_at], weights[low_at] = band_change, low_change
    weights = np.array(weights, dtype=FLOAT)
    return weights[:, :length], weights[:, length:]

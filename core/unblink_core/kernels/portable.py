"""The kernels on matrices, for NumPy and ulab. Their docstrings define the interface.

A result goes into `out`, the first argument. Unless a kernel says otherwise, `out` shares no
element with an input. An input that "broadcasts" may be one row, one column or 1x1.
"""

import sys

_ON_NUMPY = sys.implementation.name != "micropython"
if _ON_NUMPY:
    import numpy as np

    _FLOAT, _asinh = np.float32, np.arcsinh
else:
    from ulab import numpy as np  # type: ignore[no-redef]
    from ulab import scipy

    _FLOAT, _asinh = np.float, np.asinh  # type: ignore[misc, attr-defined]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from types import ModuleType

BACK_END = "numpy" if _ON_NUMPY else "ulab"
Matrix = np.ndarray

_LONGEST_LIFT = 40  # samples: the cost of a lifted filter grows with the square of its length


# Making matrices and views. These allocate, so they belong in constructors.


def zeros(height: int, width: int) -> Matrix:
    return np.zeros((height, width), dtype=_FLOAT)


def matrix(values: list) -> Matrix:
    """From a list of rows."""
    return np.array(values, dtype=_FLOAT)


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
    return bool((a > b).any() if _ON_NUMPY else np.any(a > b))


def finite(a: Matrix) -> bool:
    return bool(np.isfinite(a).all() if _ON_NUMPY else np.sum(a - a) == 0)


def argmax(a: Matrix) -> int:
    """The position of the first largest element, counted row by row."""
    return int(np.argmax(a.flatten()))


# Element by element. Inputs broadcast, and `out` may be the very same view as an input.


def copy(out: Matrix, a: Matrix) -> None:
    """The two may also overlap, if they are views of one matrix that differ only by a shift."""
    out[:] = a if _ON_NUMPY else a.copy()


def add(out: Matrix, a: Matrix, b: Matrix) -> None:
    if out is a:
        out += b
    else:
        out[:] = a + b


def subtract(out: Matrix, a: Matrix, b: Matrix) -> None:
    if out is a:
        out -= b
    else:
        out[:] = a - b


def multiply(out: Matrix, a: Matrix, b: Matrix) -> None:
    if out is a:
        out *= b
    else:
        out[:] = a * b


def divide(out: Matrix, a: Matrix, b: Matrix) -> None:
    out[:] = a / b


def multiply_add(out: Matrix, a: Matrix, b: Matrix) -> None:
    """out += a * b. A column and a row give their outer product."""
    out += a * b


def minimum(out: Matrix, a: Matrix, b: Matrix) -> None:
    """Here and in `maximum`, `largest` and `smallest`, a NaN may be passed on or stepped over."""
    out[:] = np.minimum(a, b)


def maximum(out: Matrix, a: Matrix, b: Matrix) -> None:
    out[:] = np.maximum(a, b)


def greater(out: Matrix, a: Matrix, b: Matrix) -> None:
    """1 where a > b, and 0 elsewhere."""
    out[:] = a > b


def absolute(out: Matrix, a: Matrix) -> None:
    out[:] = abs(a)


def sqrt(out: Matrix, a: Matrix) -> None:
    out[:] = np.sqrt(a)


def log(out: Matrix, a: Matrix) -> None:
    out[:] = np.log(a)


def exp(out: Matrix, a: Matrix) -> None:
    out[:] = np.exp(a)


def tanh(out: Matrix, a: Matrix) -> None:
    out[:] = np.tanh(a)


def asinh(out: Matrix, a: Matrix) -> None:
    out[:] = _asinh(a)


def sigmoid(out: Matrix, a: Matrix) -> None:
    out[:] = _sigmoid(a)


def _sigmoid(a: Matrix) -> Matrix:
    return np.tanh(a * 0.5) * 0.5 + 0.5  # unlike exp, it cannot overflow


# Reductions. `out` is a row (of each column's result), a column (of each row's) or 1x1.


def _reduce(out: Matrix, a: Matrix, function: "Callable") -> None:
    height, width = out.shape
    if height == 1 and width == a.shape[1]:
        out[0] = function(a, axis=0)
    elif width == 1 and height == a.shape[0]:
        out[:, 0] = function(a, axis=1)
    elif height == width == 1:
        out[0, 0] = function(a.flatten())
    else:
        raise ValueError("shapes differ")


# On NumPy, the methods of an array are twice as quick to call as the functions.
_REDUCERS = np.ndarray if _ON_NUMPY else np


def total(out: Matrix, a: Matrix) -> None:
    _reduce(out, a, _REDUCERS.sum)


def total_product(out: Matrix, a: Matrix, b: Matrix) -> None:
    """The sums of a * b, where `b` broadcasts. With `a` twice, the sums of squares."""
    _reduce(out, a * b, _REDUCERS.sum)


def largest(out: Matrix, a: Matrix) -> None:
    _reduce(out, a, _REDUCERS.max)


def smallest(out: Matrix, a: Matrix) -> None:
    _reduce(out, a, _REDUCERS.min)


# Linear algebra. Give a `transposed` view where an operand is to be transposed.


def product(out: Matrix, a: Matrix, b: Matrix) -> None:
    out[:] = np.dot(a, b)


def add_product(out: Matrix, a: Matrix, b: Matrix) -> None:
    out += np.dot(a, b)


def subtract_product(out: Matrix, a: Matrix, b: Matrix) -> None:
    out -= np.dot(a, b)


def solve(out: Matrix, a: Matrix, b: Matrix) -> None:
    """out = inverse(a) b, by Cholesky. `a` is symmetric, and is destroyed. `out` may be `b`.

    Raises ValueError if `a` is not positive definite.
    """
    if _ON_NUMPY:
        _, solution, failed = _lapack().sposv(a, b, 1)
        if failed:
            raise ValueError("not positive definite")
        out[:] = solution
        return
    root = np.linalg.cholesky(a + a.transpose())  # ulab wants the symmetry exact
    for column in range(b.shape[1]):
        out[:, column] = scipy.linalg.cho_solve(root, b[:, column] * 2)


def whiten(out: Matrix, a: Matrix, b: Matrix) -> None:
    """Half of `solve`: out = inverse(L) b, where L is lower triangular and L Lᵀ = a."""
    if _ON_NUMPY:
        root, failed = _lapack().spotrf(a, 1)
        if failed:
            raise ValueError("not positive definite")
        out[:] = np.dot(_lapack().strtri(root, 1)[0], b)
    else:
        root = np.linalg.cholesky((a + a.transpose()) * 0.5)
        scale = np.diag(root).reshape((len(root), 1))  # ulab's test for singularity is absolute
        out[:] = np.dot(np.linalg.inv(root / scale), b / scale)


def _lapack() -> "ModuleType":
    """Several times quicker to call than numpy.linalg, but slow to import."""
    import scipy.linalg.lapack

    return scipy.linalg.lapack


def take(out: Matrix, a: Matrix, chosen: bytes) -> None:
    """Column n of `out` becomes column `chosen[n]` of `a`."""
    if len(chosen) != out.shape[1] or max(chosen) >= a.shape[1]:
        raise ValueError("out of range")
    for column, source in enumerate(chosen):
        out[:, column] = a[:, source]


# The layers of a network, with PyTorch's shapes. Each row of `x` is one case of a batch.


def dense(out: Matrix, x: Matrix, weights: Matrix, bias: Matrix) -> None:
    """`weights` is (outputs, inputs), and `bias` a row."""
    out[:] = np.dot(x, weights.transpose()) + bias


def gru(state: Matrix, from_input: Matrix, from_state: Matrix) -> None:
    """Step `state`, given `dense` of the input and of the state, each [reset, update, new]."""
    units = state.shape[1]
    gates = _sigmoid(from_input[:, : 2 * units] + from_state[:, : 2 * units])
    new = np.tanh(from_input[:, 2 * units :] + gates[:, :units] * from_state[:, 2 * units :])
    state[:] = new + gates[:, units:] * (state - new)


# Recursive filters, down each column.


def recur(line: Matrix, feedback: Matrix, limit: Matrix) -> None:
    """Add to each row of `line` its past rows times `feedback`, and hold it within ±`limit`.

    `feedback` is (depth, width), oldest lag first, and `limit` a row. The first `depth` rows of
    `line` are the past, and stay as they are.
    """
    depth, high = feedback.shape[0], limit[0]
    low = -high
    for n in range(depth, line.shape[0]):
        row = line[n] + _REDUCERS.sum(feedback * line[n - depth : n], axis=0)
        line[n] = np.minimum(np.maximum(row, low), high)


def cascade(sections: list, height: int) -> object:
    """Prepare `biquads` for blocks of `height` samples.

    Each section is a trapezoidal state-variable filter, [tan(π f / rate), 1 / Q, low], whose
    output is its high-pass plus `low` times its low-pass: 0 makes a high-pass, and 1 a notch.
    """
    spans = [(at, min(at + _LONGEST_LIFT, height)) for at in range(0, height, _LONGEST_LIFT)]
    lifted = {size: _lifted(sections, size) for size in {stop - start for start, stop in spans}}
    return [(start, stop, lifted[stop - start]) for start, stop in spans]


def biquads(samples: Matrix, prepared: object, states: Matrix) -> None:
    """Filter in place. `states` has a row for each section's band-pass, then for each low-pass."""
    for start, stop, lifted in prepared:  # type: ignore[attr-defined]
        part = samples[start:stop]
        result = np.dot(lifted, np.concatenate((part, states)))
        part[:] = result[: stop - start]
        states += result[stop - start :]


def _lifted(sections: list, length: int) -> Matrix:
    """The matrix from [inputs; states] to [outputs; changes of the states].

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
    return np.array(weights, dtype=_FLOAT)


# Plans: on a board, looking up a kernel and its arguments costs more than most kernels do.


def plan(steps: list) -> tuple:
    """Fix a list of calls, each (function, argument, ...), for `run`."""
    return tuple([(step[0], step[1:]) for step in steps])


def run(planned: tuple) -> None:
    for function, arguments in planned:
        function(*arguments)

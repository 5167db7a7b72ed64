"""Plans, for NumPy and ulab. On a board a Python call costs more than most kernels' arithmetic.

So every step is made into one call with three arguments, chosen by the shapes that it will have.
"""

from . import portable
from .portable import BACK_END, Matrix, np

if BACK_END == "numpy":
    from operator import call, setitem

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_ZERO = np.zeros(1)  # `out **= _ZERO; out *= fresh` is `assign`, without the call


def plan(steps: list) -> tuple:
    """Fix a list of calls, each (function, argument, ...), for `run`."""
    flat: list = []
    for step in steps:
        flat += step[1] if step[0] is run else (_quicker(step),)
    return tuple(flat)


def run(planned: tuple) -> None:
    for function, first, second, third in planned:
        function(first, second, third)


def _quicker(step: tuple) -> tuple:
    function = step[0]
    if function is portable.total_product and step[1].size == len(step[2]) == 1:  # noqa: SIM102
        if step[2].shape == step[3].shape:
            return _quicker((portable.product, step[1], step[2], step[3].transpose()))
    if BACK_END == "numpy":
        if function in (portable.add, portable.subtract, portable.multiply, portable.divide):
            return getattr(np, function.__name__), step[2], step[3], step[1]
        if function in _OF_EACH:
            return call, getattr(np, function.__name__), step[2], step[1]
        if function is portable.copy:
            return setitem, step[1], ..., step[2]
    elif function in _OF_EACH:
        return _of_each, step[1], step[2], _OF_EACH[function]
    elif function in _IN_ONE_CALL and step[1] is not step[2]:
        return (_IN_ONE_CALL[function],) + step[1:]
    if function is portable.copy:
        return _copy, step[1], step[2], None
    return step if len(step) == 4 else (_spread, function, step[1:], None)


def _spread(function: "Callable", arguments: tuple, _nothing: None) -> None:
    function(*arguments)


def _copy(out: Matrix, a: Matrix, _nothing: None) -> None:
    out[:] = a


def _of_each(out: Matrix, a: Matrix, function: "Callable") -> None:
    a = function(a)
    out **= _ZERO
    out *= a


def _subtract(out: Matrix, a: Matrix, b: Matrix) -> None:
    a = a - b
    out **= _ZERO
    out *= a


def _multiply(out: Matrix, a: Matrix, b: Matrix) -> None:
    a = a * b
    out **= _ZERO
    out *= a


def _product(out: Matrix, a: Matrix, b: Matrix) -> None:
    out **= _ZERO
    out *= np.dot(a, b)


_OF_EACH: dict = {
    portable.absolute: abs,
    portable.sqrt: np.sqrt,
    portable.log: np.log,
    portable.exp: np.exp,
    portable.tanh: np.tanh,
}
_IN_ONE_CALL: dict = {
    portable.subtract: _subtract,
    portable.multiply: _multiply,
    portable.product: _product,
}

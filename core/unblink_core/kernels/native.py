"""The few functions of the native back end that are not in core/native's machine code."""

from .processors import load_native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

BACK_END = "native"

_code: "Any" = load_native()


def matrix(values: list) -> object:
    made = _code.zeros(len(values), len(values[0]))
    for row, items in enumerate(values):
        if len(items) != len(values[0]):
            raise ValueError("shapes differ")
        for column, value in enumerate(items):
            _code.put(made, row, column, value)
    return made


def get(a: object, row: int = 0, column: int = 0) -> float:
    return _code.element(a, row, column)


def tolist(a: object) -> list:
    height, width = _code.shape(a)
    return [[_code.element(a, row, column) for column in range(width)] for row in range(height)]


def cascade(sections: list, _height: int) -> object:
    return matrix(sections)


def layer(data: bytes, _outputs: int, _inputs: int) -> object:
    return data


def _flat(steps: list) -> object:
    flat: list = []
    for step in steps:
        flat += (step[0], len(step) - 1) + step[1:]
    return _code.flat_plan(tuple(flat))


plan = _flat

if _code.__name__.endswith("xtensawin"):
    # An ESP32 serves DRDY only between bytecodes, so one long call would lose samples.

    def plan(steps: list) -> tuple:
        return tuple([_flat([step]) for step in steps])

    def run(planned: tuple) -> None:
        for step in planned:
            _code.run(step)

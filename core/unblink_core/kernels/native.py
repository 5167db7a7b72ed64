"""The native back end: the machine code of core/native, and the few functions that need none.

Importing it raises ImportError if the board has no file for its processor.
"""

import sys

from .processors import native_module

BACK_END = "native"

_name = native_module(getattr(sys.implementation, "_mpy", 0))
if not _name:
    raise ImportError("no native kernels for this processor")
code = __import__(__name__[: -len("native")] + _name, None, None, ["zeros"])


def matrix(values: list) -> object:
    made = code.zeros(len(values), len(values[0]))
    for row, items in enumerate(values):
        if len(items) != len(values[0]):
            raise ValueError("shapes differ")
        for column, value in enumerate(items):
            code.put(made, row, column, value)
    return made


def get(a: object, row: int = 0, column: int = 0) -> float:
    return code.element(a, row, column)


def tolist(a: object) -> list:
    height, width = code.shape(a)
    return [[code.element(a, row, column) for column in range(width)] for row in range(height)]


def cascade(sections: list, _height: int) -> object:
    return matrix(sections)


def plan(steps: list) -> tuple:
    flat: list = []
    for step in steps:
        flat += (step[0], len(step) - 1) + step[1:]
    return tuple(flat)

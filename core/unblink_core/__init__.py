"""The cleaning core: one source for MicroPython with ulab and for CPython with NumPy.

Internal. Programs use the `unblink` package.
"""

__version__ = "0.1.0"

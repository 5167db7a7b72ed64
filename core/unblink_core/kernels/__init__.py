"""The core's arithmetic: in-place operations on float32 matrices, behind one interface.

`portable` defines it, on NumPy or ulab. `native` is the same in C, and allocates nothing. A board
uses the native kernels if it has been given a file that it can load. docs/kernels.md has the rules.
"""

# ruff: noqa: F403
import sys

TYPE_CHECKING = False
if TYPE_CHECKING or sys.implementation.name != "micropython":
    from .portable import *
    from .portable_bytes import *
    from .portable_plans import *
else:
    try:
        from .processors import load_native

        _code = load_native()
    except ImportError:
        from .portable import *
        from .portable_bytes import *
        from .portable_plans import *
    else:
        globals().update({name: getattr(_code, name) for name in dir(_code) if name[0] != "_"})
        from .native import *

UINT8, INT8, INT16, INT24, FLOAT32 = range(5)  # INT24 is big-endian, the others little-endian

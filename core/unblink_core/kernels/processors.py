"""Which file of native kernels a MicroPython can load."""

import sys

_INTERFACE = 3 << 8 | 6  # .mpy version 6.3
# By MicroPython's number for the architecture. A double-precision FPU runs the same ARM code.
_SUFFIXES = {2: "x64", 7: "armv7emsp", 8: "armv7emsp", 10: "xtensawin"}


def native_module(mpy: int) -> str:
    """The module for a runtime whose `sys.implementation._mpy` is `mpy`; empty if we have none."""
    suffix = _SUFFIXES.get(mpy >> 10 & 15) if mpy & 0x3FF == _INTERFACE else None
    return "native_" + suffix if suffix else ""


def load_native() -> object:
    """Raises ImportError if this board has no file for its processor."""
    name = native_module(getattr(sys.implementation, "_mpy", 0))
    if not name:
        raise ImportError("no native kernels for this processor")
    return __import__("unblink_core.kernels." + name, None, None, ["zeros"])

"""Trained weights as the module that the core imports."""

import numpy as np

from .model import FEATURE_SCALE, TAP_SCALE, Weights

_HEAD = '''"""The weights of `auto`, as `make train` wrote them. Do not edit.

Each layer is little-endian float32: a row for each output, then the biases.
"""
'''
_BYTES_A_LINE = 23


def _literal(name: str, *arrays: np.ndarray) -> str:
    data = b"".join(np.ascontiguousarray(array, "<f4").tobytes() for array in arrays)
    lines = (data[at : at + _BYTES_A_LINE] for at in range(0, len(data), _BYTES_A_LINE))
    body = "".join('    b"' + "".join(f"\\x{byte:02x}" for byte in line) + '"\n' for line in lines)
    return f"{name.upper()} = (\n{body})\n"


def as_source(weights: Weights) -> str:
    plain = {name: np.asarray(values) for name, values in weights.items()}
    plain["input"] = plain["input"] * FEATURE_SCALE[:, None]
    layers = ("input", "gru_input", "gru_state", "odds", "gains")
    parts = [_literal(name, plain[name].T, plain[f"{name}_bias"]) for name in layers]
    return "\n".join([_HEAD, *parts, _literal("filters", plain["filters"] * TAP_SCALE)])

"""Trained weights as the module that the core imports."""

import numpy as np

from .model import FEATURE_SCALE, TAP_SCALE, Weights

_HEAD = '''"""The weights of `auto`, as `make train` wrote them. Do not edit.

Each layer is as `kernels.layer` takes it. FILTERS is a row of little-endian float32 for each.
"""
'''
_LAYERS = ("input", "gru_input", "gru_state", "odds", "gains")
_BYTES_A_LINE = 23


def _as_bytes(rows: np.ndarray, bias: np.ndarray) -> bytes:
    scales = np.abs(rows).max(axis=1, keepdims=True) / 127
    return np.round(rows / scales).astype("i1").tobytes() + _floats(np.r_[scales[:, 0], bias])


def _floats(values: np.ndarray) -> bytes:
    return values.astype("<f4").tobytes()


def packed(weights: Weights) -> dict[str, bytes]:
    """The module's contents, by name."""
    plain = {name: np.asarray(values) for name, values in weights.items()}
    plain["input"] = plain["input"] * FEATURE_SCALE[:, None]
    layers = {name.upper(): _as_bytes(plain[name].T, plain[f"{name}_bias"]) for name in _LAYERS}
    return layers | {"FILTERS": _floats(plain["filters"] * TAP_SCALE)}


def _literal(name: str, data: bytes) -> str:
    lines = (data[at : at + _BYTES_A_LINE] for at in range(0, len(data), _BYTES_A_LINE))
    body = "".join('    b"' + "".join(f"\\x{byte:02x}" for byte in line) + '"\n' for line in lines)
    return f"{name} = (\n{body})\n"


def as_source(weights: Weights) -> str:
    return "\n".join([_HEAD, *(_literal(*item) for item in packed(weights).items())])

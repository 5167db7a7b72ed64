"""Trained weights as the module that the core imports."""

import jax
import numpy as np

from .model import LAYERS, Weights, as_stored, byte_scales

_HEAD = '''"""The weights of `auto`, as `make train` wrote them. Do not edit.

Each layer is as `kernels.layer` takes it. FILTERS is a row of little-endian float32 for each.
"""
'''
_BYTES_A_LINE = 23


def _floats(values: jax.Array) -> bytes:
    return np.asarray(values, "<f4").tobytes()


def _layer(layer: jax.Array, bias: jax.Array) -> bytes:
    scales = byte_scales(layer)
    return (
        np.round(np.asarray(layer / scales)).T.astype("i1").tobytes()
        + _floats(scales)
        + _floats(bias)
    )


def packed(weights: Weights) -> dict[str, bytes]:
    """The module's contents, by name."""
    stored = as_stored(weights)
    layers = {name.upper(): _layer(stored[name], stored[f"{name}_bias"]) for name in LAYERS}
    return layers | {"FILTERS": _floats(stored["filters"])}


def _literal(name: str, data: bytes) -> str:
    lines = (data[at : at + _BYTES_A_LINE] for at in range(0, len(data), _BYTES_A_LINE))
    body = "".join('    b"' + "".join(f"\\x{byte:02x}" for byte in line) + '"\n' for line in lines)
    return f"{name} = (\n{body})\n"


def as_source(weights: Weights) -> str:
    return "\n".join([_HEAD, *(_literal(*item) for item in packed(weights).items())])

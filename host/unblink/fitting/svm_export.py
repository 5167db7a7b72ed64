"""A support vector machine in the form a board takes: the profile's classifier section."""

import json
from base64 import b64encode
from dataclasses import dataclass
from typing import Any

import numpy as np

from unblink_core.classifier.svm import MAX_AXES_BYTES, MAX_DIMENSIONS, MAX_VECTORS

from ..reference.classifier import UNIT

MAX_SECTION_BYTES = 12_000
_OTHER_BYTES = 400  # keys, plain numbers and the list of 32 inputs, as JSON
_BYTES_PER_CLASS = 18  # quotes, commas and padding


def _pack(values: np.ndarray, dtype: str) -> str:
    return b64encode(np.ascontiguousarray(values, dtype).tobytes()).decode()


@dataclass(frozen=True)
class Projection:
    """Standardises features and keeps their principal components, scaled to fit a byte.

    Its numbers are rounded before the machine is trained, so exporting changes nothing.
    """

    centre: np.ndarray
    spread: np.ndarray
    axes: np.ndarray
    gain: float

    @classmethod
    def fit(cls, features: np.ndarray, at_rest: np.ndarray) -> "Projection":
        """`features` is (epochs, features). The board puts `centre` in place of a bad channel."""
        typical = np.median(features[at_rest] if at_rest.any() else features, axis=0)
        centre = np.clip(np.round(typical * UNIT), -32767, 32767)
        spread = np.clip(np.round(features.std(axis=0) * UNIT), 1, 32767)
        standard = (features * UNIT - centre) / spread
        components = np.linalg.svd(standard - standard.mean(axis=0), full_matrices=False)[2]
        kept = components[: min(MAX_DIMENSIONS, MAX_AXES_BYTES // features.shape[1])].T
        axes = np.round(kept * 127 / np.abs(kept).max())
        return cls(centre, spread, axes, 127 / max(float(np.abs(standard @ axes).max()), 1.0))

    def apply(self, features: np.ndarray) -> np.ndarray:
        return (features * UNIT - self.centre) / self.spread @ self.axes * self.gain

    def room(self, labels: list[str]) -> int:
        """How many support vectors fit beside this projection in MAX_SECTION_BYTES."""
        classes = len(labels)
        text = _OTHER_BYTES + _BYTES_PER_CLASS * classes + len(json.dumps(labels))
        fixed = 4 * self.centre.size + self.axes.size + 2 * classes * (classes - 1)
        each = self.axes.shape[1] + 4 * (classes - 1)
        return min(MAX_VECTORS, ((MAX_SECTION_BYTES - text) * 3 // 4 - fixed) // each)


def machine_fields(
    labels: list[str],
    projection: Projection,
    gamma: float,
    vectors: list[np.ndarray],
    weights: list[np.ndarray],
    bias: np.ndarray,
) -> dict[str, Any]:
    """For each class, `vectors` is (count, dimensions) and `weights` (count, other classes)."""
    return {
        "labels": labels,
        "centre": _pack(projection.centre, "<i2"),
        "spread": _pack(projection.spread, "<i2"),
        "dimensions": projection.axes.shape[1],
        "axes": _pack(projection.axes, "i1"),
        "gain": projection.gain,
        "gamma": gamma,
        "vectors": [_pack(part, "i1") for part in vectors],
        "weights": [_pack(part, "<f4") for part in weights],
        "bias": _pack(bias, "<f4"),
    }

"""How closely an implementation follows the reference."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from unblink_core.config import FULL_SCALE_UV, Config
from unblink_core.methods.auto import montage, weights
from unblink_core.settings import CLEANING, defaults, updated

from .. import reference
from ..profiles import Profile


def reference_output(
    raw: np.ndarray,
    rate: float,
    names: Sequence[str],
    profile: Profile | None = None,
    full_scale_uv: float = FULL_SCALE_UV,
    **settings: Any,
) -> np.ndarray:
    """The reference's answer for the whole blocks of `raw`."""
    config = Config(rate, list(names), updated(defaults(CLEANING), settings), profile)
    case = reference.Case(
        rate, config.eeg, config.eog, config.settings, config.profile, full_scale_uv
    )
    case.weights = {name: data for name, data in vars(weights).items() if isinstance(data, bytes)}
    case.places = [montage.place(name) for name in names]
    return reference.clean(raw[: len(raw) - len(raw) % case.block], case)


def snr_db(expected: np.ndarray, actual: np.ndarray) -> float:
    """The signal-to-error ratio of the worst channel. Silent channels count as 1 µV."""
    signal = np.maximum(np.var(expected, axis=0), 1.0)
    error = np.mean(np.square(actual - expected), axis=0)
    if not np.isfinite(error).all():
        return -np.inf
    return float(10 * np.log10(np.min(signal / np.maximum(error, 1e-20))))

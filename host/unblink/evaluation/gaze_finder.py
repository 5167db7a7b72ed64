"""Finds clear eye movements offline: steps in the unfiltered signal, with the field of an eye.

The gaze stays where it has gone, and a closed lid stays closed, but a brain wave comes back.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage, stats

from ..scalp import Scalp, same_field
from .bands import low_pass

_BAND_HZ = 12.0
_MOVING_S, _HOLDING_S = 0.06, 0.4  # on each side of a step's middle
_SMALLEST_UV = 15.0
_SMALLEST_SIGMAS = 3.0
_WOBBLE = 0.15  # of the step: the RMS about the levels before and after it
_EYE_OVER_SCALP = 1.2


def find_gaze_shifts(
    raw: np.ndarray, rate: float, names: Sequence[str], eog: Sequence[int], blink_field: np.ndarray
) -> np.ndarray:
    """The samples in the middle of each. `raw` is (samples, channels) of finite microvolts."""
    holding = int(_HOLDING_S * rate)
    reach = int(_MOVING_S * rate) + holding // 2
    if not raw.size or len(raw) <= 2 * reach:
        return np.zeros(0, int)
    smooth = low_pass(raw - raw[0], rate, _BAND_HZ)
    levels = ndimage.uniform_filter1d(smooth, holding, axis=0)
    variances = ndimage.uniform_filter1d(smooth**2, holding, axis=0) - levels**2
    steps = levels[2 * reach :] - levels[: -2 * reach]
    wobble = np.sqrt(np.abs(variances[2 * reach :] + variances[: -2 * reach]) / 2)
    sigmas = stats.median_abs_deviation(steps, scale="normal")
    floors = np.maximum(_SMALLEST_SIGMAS * sigmas, _SMALLEST_UV)
    # The change must be made while the eye moves, or any steep ramp would do.
    moving = int(_MOVING_S * rate)
    edges = (smooth[2 * moving :] - smooth[: -2 * moving])[reach - moving :][: len(steps)]
    is_step = (np.abs(steps) > floors) & (wobble < _WOBBLE * np.abs(steps))
    is_step &= edges * steps > 0.6 * steps**2
    sizes = np.max(np.abs(steps) * is_step, axis=1)
    found = np.flatnonzero((sizes > 0) & (sizes == ndimage.maximum_filter1d(sizes, 2 * reach)))
    ocular = _are_ocular(steps[found], is_step[found], names, eog, blink_field)
    return found[ocular] + reach


def _are_ocular(
    fields: np.ndarray,
    stepped: np.ndarray,
    names: Sequence[str],
    eog: Sequence[int],
    blink_field: np.ndarray,
) -> np.ndarray:
    on_eyes = np.isin(np.arange(len(names)), eog)
    scalp = Scalp([name for name, eye in zip(names, on_eyes, strict=True) if not eye])
    eeg = fields[:, ~on_eyes]
    eyes = np.abs(fields * stepped)[:, on_eyes].max(axis=1, initial=0)
    ocular = eyes > _EYE_OVER_SCALP * np.abs(eeg).max(axis=1, initial=0)
    ocular |= np.array([scalp.is_horizontal(field) for field in eeg], bool)
    if blink_field.any():
        ocular |= same_field(eeg, blink_field[~on_eyes]) | same_field(-eeg, blink_field[~on_eyes])
    return ocular

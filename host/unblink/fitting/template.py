"""Learn blink templates from the ocular component, for the board to apply as a stream."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import interpolate, signal

from ..errors import RecordingError
from ..reference import pursuit
from ..reference.detector import LEAD
from ..reference.template import UNIT, whiten
from .detector import TAIL, Blinks, near, rounded
from .ocular import spread

_EXPORTED = 8
_WIDTH = LEAD + TAIL
_CAUTION = 2.0  # EEG counts as so much stronger than it is, as it is not quite white
_ODDEST = 3.0  # no blink's departure from the template counts more than so many typical ones
_VARIATION = 0.3  # the weight of variations that the calibration may not have shown
_JITTER = 4  # knots between a blink's detection and the pursuit's activations for it


@dataclass(frozen=True)
class Pursuit:
    """How many templates to learn in sequence, and the three rules that end each pursuit."""

    templates: int = 1
    count: int | None = None  # by default, as many as there are blinks
    height_uv: float | None = None  # by default, half the detector's threshold
    residual_uv: float = 0.0


def _component(blinks: Blinks) -> np.ndarray:
    """The source around the blinks, free of drift. Other eye movements would mislead a pursuit."""
    level = np.cumsum(blinks.evidence.steps)
    drift = signal.butter(1, 0.05, "highpass", fs=blinks.knot_rate, output="sos")
    x = signal.sosfiltfilt(drift, level, padtype="even", padlen=len(level) - 1)
    return np.pad(x * near(np.array(blinks.evidence.peaks), len(x), LEAD, TAIL), (0, _WIDTH))


def _spaced_out(blinks: Blinks) -> tuple[np.ndarray, list[int]]:
    """The blinks one after another, and their peaks. From bursts a pursuit learns the rhythm."""
    epochs = np.pad(blinks.epochs(), ((0, 0), (_WIDTH, 0)))
    peaks = [_WIDTH + LEAD + 2 * _WIDTH * n for n in range(len(epochs))]
    return np.pad(epochs.ravel(), (0, _WIDTH)), peaks


def _isolated(
    blinks: Blinks, peaks: Sequence[int], x: np.ndarray, h: np.ndarray, c: np.ndarray
) -> np.ndarray:
    """Each blink at unit height, with its neighbours taken out."""
    residual, epochs = x - np.convolve(c, h), []
    for peak, height in zip(peaks, blinks.evidence.heights, strict=True):
        start = peak - LEAD
        own = np.pad(c, _JITTER)[start : start + 2 * _JITTER + 1]
        left_in = np.convolve(own, h)[_JITTER : _JITTER + _WIDTH]
        epochs.append((residual[start : start + _WIDTH] + left_in) / height)
    return np.array(epochs)


def _variations(h: np.ndarray, knot_rate: float) -> np.ndarray:
    """How `h` changes for a blink that is earlier, later, faster, slower or filtered again."""
    n = np.arange(_WIDTH)
    curve = interpolate.CubicSpline(n, h, extrapolate=False)
    times = [n - 1, n + 1, *(LEAD + (n - LEAD) * pace for pace in (0.6, 0.8, 1.3))]
    highpass = signal.butter(2, 0.5, "highpass", fs=knot_rate, output="sos")
    return np.array([*np.nan_to_num(curve(times)), signal.sosfilt(highpass, h)]) - h


def _basis(h: np.ndarray, epochs: np.ndarray, further: list, knot_rate: float) -> np.ndarray:
    """The shapes that best span the templates and the blinks, each scaled by its spread."""
    n = np.arange(_WIDTH)
    taper = np.minimum(1, np.minimum((n + 1) / 4, n[::-1] / 16))
    left = epochs - h
    size = np.linalg.norm(left, axis=1, keepdims=True)
    left /= np.maximum(size / (_ODDEST * np.median(size) + 1e-9), 1) * np.sqrt(len(left))
    rows = np.vstack([h, *further, left, _VARIATION * _variations(h * taper, knot_rate)])
    _, sizes, shapes = np.linalg.svd(rows * taper, full_matrices=False)
    return (sizes[:, None] * shapes)[:_EXPORTED]


def fit_template(blinks: Blinks, options: Pursuit) -> tuple[dict[str, Any], list[str]]:
    """The profile's section, and lines that say how well it fits."""
    heights, peaks = np.array(blinks.evidence.heights), blinks.evidence.peaks
    in_bursts = len(peaks) > 1 and np.median(np.diff(peaks)) < TAIL / 2
    x, peaks = _spaced_out(blinks) if in_bursts else (_component(blinks), peaks)
    lowest = options.height_uv or blinks.model["threshold_uv"] / 2
    stop = pursuit.Stop(options.count or len(heights), lowest, options.residual_uv**2)
    learnt = pursuit.learn_in_sequence(x, _WIDTH, LEAD, stop, options.templates)
    h, c = learnt[0]
    if not c.any():
        raise RecordingError(
            "the pursuit ended before it had placed a template. Lower --stop-height or "
            "--stop-residual."
        )
    epochs = _isolated(blinks, peaks, x, h, c)
    further = [g * np.linalg.norm(d) / np.linalg.norm(heights) for g, d in learnt[1:]]
    basis = _basis(h * np.median(epochs @ h) / (h @ h), epochs, further, blinks.knot_rate)
    sigma = _CAUTION * spread(whiten(blinks.evidence.steps)[blinks.quiet]) / blinks.noise_uv
    section = {
        "templates": np.rint(basis / UNIT).astype(int).tolist(),
        "sigma": rounded(max(sigma, 0.01)),
        "detector": blinks.model,
    }
    lines, residual = [], x
    for number, (g, d) in enumerate(learnt, 1):
        residual = residual - np.convolve(d, g)
        lines.append(
            f"Template {number}: {np.count_nonzero(d)} activations; "
            f"{1 - residual.var() / x.var():.0%} of the blinks' variance explained so far"
        )
    return section, lines

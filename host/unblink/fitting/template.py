"""Learn blink templates from the ocular component, for the board to apply as a stream."""

from typing import Any

import numpy as np
from scipy import interpolate, signal

from ..reference import pursuit
from ..reference.detector import LEAD
from ..reference.template import UNIT, whiten
from .detector import TAIL, Blinks, near, rounded
from .ocular import spread

TEMPLATES = 8
_WIDTH = LEAD + TAIL
_CAUTION = 2.0  # EEG counts as so much stronger than it is, as it is not quite white
_LIMIT=3
_VAR=0.3
_MODE=1
_SEQ=1

def _isolated(blinks: Blinks) -> tuple[np.ndarray, np.ndarray]:
    peaks, heights = np.array(blinks.evidence.peaks), np.array(blinks.evidence.heights)
    if not _MODE:
        E=(blinks.epochs()/heights[:,None])[blinks.alone()]
        return np.median(E,0),E
    level = np.cumsum(blinks.evidence.steps)
    drift = signal.butter(1, 0.05, "highpass", fs=blinks.knot_rate, output="sos")
    x = signal.sosfiltfilt(drift, level, padtype="even", padlen=len(level) - 1)
    x = np.pad(x * near(peaks, len(x), LEAD, TAIL), (0, _WIDTH))
    stop = pursuit.Stop(len(peaks), blinks.model["threshold_uv"] / 2)
    h, c = pursuit.learn(x, _WIDTH, LEAD, stop)
    r = x - np.convolve(c, h)
    E=[]
    for p,H in zip(peaks,heights):
        own=np.zeros_like(c);own[max(0,p-LEAD-4):p-LEAD+5]=c[max(0,p-LEAD-4):p-LEAD+5]
        E.append((r+np.convolve(own,h))[p-LEAD:p+TAIL]/H)
    E=np.array(E)
    if _MODE==2:E=E[blinks.alone()]
    return h*np.median(E@h)/(h@h),E


def _variations(h: np.ndarray, knot_rate: float) -> np.ndarray:
    """How `h` changes for a blink that is earlier, later, faster, slower or filtered again."""
    n = np.arange(_WIDTH)
    curve = interpolate.CubicSpline(n, h, extrapolate=False)
    times = [n - 1, n + 1, *(LEAD + (n - LEAD) * pace for pace in (0.6, 0.8, 1.3))]
    highpass = signal.butter(2, 0.5, "highpass", fs=knot_rate, output="sos")
    return np.array([*np.nan_to_num(curve(times)), signal.sosfilt(highpass, h)]) - h


def fit_template(blinks: Blinks) -> tuple[dict[str, Any], list[str]]:
    """The profile's section, and lines that say how well it fits."""
    h, epochs = _isolated(blinks)
    n = np.arange(_WIDTH)
    taper = np.minimum(1, np.minimum((n + 1) / 4, n[::-1] / 16))
    left = epochs - h
    size = np.linalg.norm(left, axis=1, keepdims=True)
    left /= np.maximum(size / (_LIMIT * np.median(size)), 1) * np.sqrt(len(left))
    rows = np.vstack([h, left, _VAR * _variations(h*taper, blinks.knot_rate)]) * taper
    _, sizes, shapes = np.linalg.svd(rows, full_matrices=False)
    templates = (sizes[:, None] * shapes)[:TEMPLATES]
    sigma = _CAUTION * spread(whiten(blinks.evidence.steps)[blinks.quiet]) / blinks.noise_uv
    section = {
        "templates": np.rint(templates / UNIT).astype(int).tolist(),
        "sigma": rounded(sigma),
        "detector": blinks.model,
    }
    return section, []

"""Which mixture of the channels holds the blinks, and roughly when they happen."""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy import ndimage, stats

from ..errors import require
from ..scalp import Scalp, on_one_electrode, same_field

MIN_BLINKS = 5
MIN_BLINK_UV = 30.0  # on the channel that sees it best
MIN_SCORE = 4.5  # in standard deviations of the background
_COMPONENTS = 12
_WIDTH = 3.0  # knots: the standard deviation of a Gaussian that resembles a blink
_CLOSEST = 3  # knots between the blinks of a burst
_UNDERSHOOT, _OVER_UNDERSHOOT = 8, 0.9  # within so many knots, a blink is this share of it
_RIPPLE, _OVER_RIPPLE = 20, 0.5
_BURST = 50  # knots


def bumps(level: np.ndarray) -> np.ndarray:
    """Band-pass (knots, channels) so that a blink-like bump keeps about its height."""
    curvature = ndimage.gaussian_filter1d(level, _WIDTH, axis=0, order=2, truncate=6)
    return -curvature * _WIDTH**2 * 2**1.5


def spread(values: np.ndarray) -> float:
    """The standard deviation of the background, whatever stands out from it."""
    return float(stats.median_abs_deviation(values, scale="normal"))


def components(x: np.ndarray, ica: bool) -> np.ndarray:
    """The activations of the largest components, each in µV on the channel where it is largest."""
    # Limiting the largest samples keeps one knock on an electrode from making the components.
    size = np.linalg.norm(x, axis=1, keepdims=True)
    limited = x / np.maximum(size / (np.percentile(size, 99) + 1e-9), 1)
    variances, vectors = np.linalg.eigh(limited.T @ limited / len(x))
    unmixing = mixing = vectors[:, variances >= 1e-6 * variances[-1]][:, -_COMPONENTS:]
    if ica and unmixing.shape[1] > 1:
        fast_ica = require("sklearn.decomposition", "ica", "--ica").FastICA
        with warnings.catch_warnings():
            # Gaussian components never converge, and none of them is the blinks.
            warnings.filterwarnings("ignore", "FastICA did not converge")
            fitted = fast_ica(whiten="unit-variance", random_state=0).fit(limited @ unmixing)
        unmixing, mixing = unmixing @ fitted.components_.T, mixing @ fitted.mixing_
    return x @ unmixing * np.abs(mixing).max(axis=0)


def _peaks(trace: np.ndarray) -> np.ndarray:
    """Each clear bump, in a burst too, but not the undershoot or the ripple of a larger one."""

    def largest(values: np.ndarray, reach: int) -> np.ndarray:
        return ndimage.maximum_filter1d(values, 2 * reach + 1)

    return np.flatnonzero(
        (trace > max(MIN_BLINK_UV, MIN_SCORE * spread(trace)))
        & (trace == largest(trace, _CLOSEST))
        & (trace > _OVER_UNDERSHOOT * largest(-trace, _UNDERSHOOT))
        & (trace > _OVER_RIPPLE * largest(np.abs(trace), _RIPPLE))
    )


def ocular_component(
    level: np.ndarray, names: Sequence[str], eog: Sequence[int], ica: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The band-passed activation, blinks upward, that has the most clear bumps, and their knots.

    The candidates are the eye channels if there are any, or else the components and the channels.
    A few knocks can be far larger than the blinks, so bumps count by number more than by size,
    and a field that the eyes could make comes before either.
    """
    filtered, scalp = bumps(level), Scalp(names)
    if eog:  # eye channels often have a lower gain, so none counts as quieter than the EEG
        usual = np.median([spread(channel) for channel in filtered.T])
        traces = np.array([x * max(1, usual / (spread(x) + 1e-6)) for x in filtered.T[list(eog)]])
    else:
        traces = np.hstack([components(filtered, ica), filtered]).T

    def judged(trace: np.ndarray) -> tuple[tuple[bool, float], np.ndarray, np.ndarray]:
        peaks, ocular = _peaks(trace), bool(eog)
        if len(peaks) and not eog:
            field = np.median(filtered[peaks], axis=0)
            peaks = peaks[same_field(filtered[peaks], field)]
            ocular = scalp.may_be_vertical(field) and not on_one_electrode(field)
        # Within a burst each counts less, or one run of a rhythm would outvote all the blinks.
        company = np.searchsorted(peaks, peaks + _BURST) - np.searchsorted(peaks, peaks - _BURST)
        evidence = np.sum(np.log(trace[peaks] / MIN_BLINK_UV) / np.sqrt(company))
        return (ocular and len(peaks) >= MIN_BLINKS, float(evidence)), trace, peaks

    return max(map(judged, [*traces, *-traces]), key=lambda each: each[0])[1:]

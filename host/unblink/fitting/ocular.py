"""Which mixture of the channels holds the blinks, and roughly when they happen."""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy import ndimage, stats

from ..errors import require

MIN_BLINK_UV = 30.0  # on the channel that sees it best
MIN_SCORE = 4.5  # in standard deviations of the background
_COMPONENTS = 12
_WIDTH = 3.0  # knots: the standard deviation of a Gaussian that resembles a blink
_ALONE = 20  # knots within which a blink outdoes its own undershoot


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
    largest = ndimage.maximum_filter1d(np.abs(trace), 2 * _ALONE + 1)
    lowest = max(MIN_BLINK_UV, MIN_SCORE * spread(trace))
    return np.flatnonzero((trace == largest) & (trace > lowest))


def ocular_component(
    level: np.ndarray, eog: Sequence[int], ica: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The band-passed activation, blinks upward, that has the most clear bumps, and their knots.

    The candidates are the eye channels if there are any, or else the components.
    """
    filtered = bumps(level)
    traces = (filtered[:, eog] if eog else components(filtered, ica)).T
    if eog:  # eye channels often have a lower gain, so none counts as quieter than the EEG
        usual = np.median([spread(channel) for channel in filtered.T])
        traces = np.array([trace * max(1, usual / (spread(trace) + 1e-6)) for trace in traces])

    def evidence(trace: np.ndarray) -> float:
        # The root lets many blinks outweigh a few far larger movements.
        return float(np.sum(np.sqrt(trace[_peaks(trace)] - MIN_BLINK_UV)))

    best = max([*traces, *-traces], key=evidence)
    return best, _peaks(best)

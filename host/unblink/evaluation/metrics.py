"""Figures that say what a cleaning did. Arrays are (samples, channels), or one channel."""

import numpy as np


def rms(x: np.ndarray) -> float:
    """Over all elements; NaN if there are none."""
    return float(np.sqrt(np.mean(np.square(x)))) if np.size(x) else np.nan


def ratio(part: float, whole: float) -> float:
    """NaN, and no warning, where there is nothing to compare with."""
    return float(part / whole) if whole > 0 else np.nan


def removal_ratios(raw: np.ndarray, cleaned: np.ndarray) -> tuple[float, float]:
    """R and R-hat of Shahabi, Moghimi and Zamiri-Jafarian, over all the samples given.

    Both grow with whatever is removed, brain signal included. `raw` must have been through the
    same filters as `cleaned`, or the electrode offset counts as a removed artifact.
    """
    removed = np.sum(np.square(raw - cleaned))
    r = ratio(removed, np.sum(np.square(cleaned)))  # eq. 10
    r_hat = ratio(removed, np.sum(np.square(raw)))  # eq. 11
    return r, r_hat


def relative_error(truth: np.ndarray, estimate: np.ndarray) -> float:
    """The RMS of the error over the RMS of the truth."""
    return ratio(rms(estimate - truth), rms(truth))


def gain(given: np.ndarray, response: np.ndarray) -> float:
    """How much of `given` is in `response`: the least-squares factor."""
    return ratio(np.sum(given * response), np.sum(np.square(given)))


def correlation(truth: np.ndarray, estimate: np.ndarray) -> float:
    """Pearson's coefficient, averaged over the channels."""
    a, b = (np.reshape(x - np.mean(x, axis=0), (len(x), -1)).T for x in (truth, estimate))
    pairs = zip(a, b, strict=True)
    return float(np.mean([ratio(np.mean(x * y), rms(x) * rms(y)) for x, y in pairs]))

"""Template matching pursuit as published: offline, on one component, x = h * c + r.

c[i] scales the copy of h that begins at sample i.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

ROUNDS = 10
_SETTLED = 1e-3  # the relative change in residual variance at which the updates end


@dataclass(frozen=True)
class Stop:
    """The paper's three termination conditions. The first that is met ends the pursuit."""

    count: int  # of non-zero elements of c
    coefficient: float = 0.0  # a threshold on a*, for a template whose extremum is 1
    variance: float = 0.0  # of the residual


def initial_template(x: np.ndarray, width: int, centre: int) -> np.ndarray:
    """The mean of the standardised neighbourhoods that have their extremum at `centre`."""
    segments = sliding_window_view(x, width)
    largest = ndimage.maximum_filter1d(np.abs(x), width, origin=-(width // 2))[: len(segments)]
    W = segments[(np.abs(segments[:, centre]) == largest) & (largest > 0)]
    return np.mean(W / W.std(axis=1, keepdims=True), axis=0)


def pursue(x: np.ndarray, h: np.ndarray, stop: Stop) -> np.ndarray:
    """Add the coefficients c one at a time, each where h covaries most with the residual."""
    width, centred = len(h), h - h.mean()
    r, c = x.copy(), np.zeros(len(x) - width + 1)
    cov = np.correlate(r, centred)
    for _ in range(stop.count):
        i = int(np.argmax(cov))  # i*
        a = h @ r[i : i + width] / (h @ h)  # a*
        if a <= stop.coefficient or r.var() <= stop.variance:
            break
        c[i] += a
        r[i : i + width] -= a * h
        first = max(0, i - width + 1)
        cov[first : i + width] = np.correlate(r[first : i + 2 * width - 1], centred)
    return c


def updated_template(x: np.ndarray, h: np.ndarray, c: np.ndarray) -> np.ndarray:
    """The mean of the neighbourhoods N(r°_i): the residual with transient i left in."""
    active = np.flatnonzero(c)
    W = sliding_window_view(x - np.convolve(c, h), len(h))[active] + np.outer(c[active], h)
    return W.mean(axis=0)


def learn(x: np.ndarray, width: int, centre: int, stop: Stop) -> tuple[np.ndarray, np.ndarray]:
    """Alternate between pursuit and update. Returns h, with an extremum of ±1, and c."""
    h, variance = initial_template(x, width, centre), np.inf
    for remaining in range(ROUNDS, -1, -1):
        h = h / np.abs(h).max()
        c = pursue(x, h, stop)
        before, variance = variance, np.var(x - np.convolve(c, h))
        if not (remaining and c.any()) or abs(before - variance) < _SETTLED * variance:
            break
        h = updated_template(x, h, c)
    return h, c


def learn_in_sequence(
    x: np.ndarray, width: int, centre: int, stop: Stop, count: int
) -> list[tuple[np.ndarray, np.ndarray]]:
    """`count` pairs of h and c, each learnt from what the earlier ones leave."""
    learnt = []
    for _ in range(count):
        h, c = learn(x, width, centre, stop)
        learnt.append((h, c))
        x = x - np.convolve(c, h)
    return learnt

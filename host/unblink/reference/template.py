"""Learnt templates applied as a stream: orthogonal matching pursuit at the detector's offsets."""

from typing import Any

import numpy as np
from scipy import signal

from .case import Case
from .detector import KNOTS, LAG, LEAD, Evidence, remove

OPEN_BLINKS = 3
MEMORY = 0.98  # the pole of the high-pass that makes EEG about white
LOADING = 1e-5
UNIT = 1e-3  # of the templates in a profile


def whiten(steps: np.ndarray) -> np.ndarray:
    return signal.lfilter([1], [1, -MEMORY], steps)


def estimate(evidence: Evidence, model: dict[str, Any]) -> np.ndarray:
    """m = h * c, each knot with the coefficients known LAG knots later."""
    h = np.array(model["templates"]) * UNIT
    g = whiten(np.diff(h, prepend=0))
    length = h.shape[1]
    placed = np.pad(g, ((0, 0), (2 * length, 2 * length)))
    r = np.pad(whiten(evidence.steps), (0, length))
    settled, m = np.zeros((2, len(r)))
    waiting = [
        (peak - LEAD, size) for peak, size in zip(evidence.peaks, evidence.heights, strict=True)
    ]
    starts: list[int] = []
    sizes: list[float] = []
    c = np.zeros((0, len(h)))

    def settle_oldest() -> None:
        nonlocal c
        span = slice(starts[0], starts.pop(0) + length)
        sizes.pop(0)
        r[span] -= c[0] @ g
        settled[span] += c[0] @ h
        c = c[1:]

    for known in range(KNOTS, len(evidence.steps) + 1, KNOTS):
        if starts and starts[0] + length < known:
            settle_oldest()
        if waiting and waiting[0][0] + LEAD + 10 < known:
            if len(starts) == OPEN_BLINKS:
                settle_oldest()
            start, size = waiting.pop(0)
            starts.append(start)
            sizes.append(size)
        out = np.arange(max(0, known - LAG - KNOTS), max(0, known - LAG))
        m[out] = settled[out]
        if starts:
            seen = np.arange(starts[0], known)
            G = np.vstack([placed[:, 2 * length + seen - start] for start in starts])
            prior = (model["sigma"] * evidence.noise[known - 1] / np.array(sizes)) ** 2
            ridge = np.repeat(prior, len(h)) + 1e-6 + LOADING * np.sum(G**2, axis=1)
            c = np.linalg.solve(G @ G.T + np.diag(ridge), G @ r[seen]).reshape(-1, len(h))
            for start, shape in zip(starts, c @ h, strict=True):
                inside = out[out >= start]
                m[inside] += shape[inside - start]
    return m[: len(evidence.steps)]


def clean(x: np.ndarray, case: Case) -> np.ndarray:
    return remove(x, case, case.profile["template"], estimate)

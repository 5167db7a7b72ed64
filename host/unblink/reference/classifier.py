"""The artifact classifier of Lawhern, Hairston, McDowell, Westerfield and Robbins (2012).

Training takes its epochs and features from here too. docs/methods/classifier.md gives the format
of the profile's section.
"""

from base64 import b64decode
from itertools import combinations
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter, windows

from .case import Case

REST = "none"
PEAK_BLOCKS = 8
WORK_BLOCKS = 8
COSINES = 4
UNIT = 1024  # of the fixed-point centre and spread


def epoch_samples(rate: float) -> int:
    return int(rate / 2)


def activity(x: np.ndarray, usable: np.ndarray, case: Case) -> np.ndarray:
    """For the epoch that ends with each block, how much happens near its middle.

    The paper shifts each person's epochs by hand until they hold the artifact; this does it by
    rule. It is 0 until a whole epoch has passed.
    """
    blocks = x.reshape(-1, case.block, x.shape[1])
    before = np.concatenate([np.zeros_like(blocks[:1, :1]), blocks[:-1].mean(1, keepdims=True)])
    change = np.linalg.norm((blocks - before) * usable.reshape(blocks.shape), axis=(1, 2))
    length = epoch_samples(case.rate)
    score = lfilter(windows.hann(length // case.block + 2)[1:-1], 1, change)
    score[: (length - 1) // case.block] = 0
    return score


def peaks(score: np.ndarray) -> np.ndarray:
    """The blocks whose activity is the greatest within PEAK_BLOCKS on either side."""
    around = sliding_window_view(np.pad(score, PEAK_BLOCKS), 2 * PEAK_BLOCKS + 1)
    return np.flatnonzero(around.argmax(axis=1) == PEAK_BLOCKS)


def autoregression(y: np.ndarray, p: int) -> tuple[np.ndarray, np.ndarray]:
    """α_1..α_p and σ of eq. 1, for each series along the last axis."""
    lagged = sliding_window_view(y, p + 1, axis=-1)
    X, Y = lagged[..., -2::-1], lagged[..., -1:]
    Xt = X.swapaxes(-1, -2)
    # Without this trace of a ridge, a pure tone or a flat line would have no solution.
    ridge = (1e-4 * np.linalg.norm(y, axis=-1) + 1e-6) ** 2
    beta = np.linalg.solve(Xt @ X + ridge[..., None, None] * np.eye(p), Xt @ Y)  # eq. 2
    return beta[..., 0], np.sqrt(np.mean((Y - X @ beta) ** 2, axis=(-1, -2)))


def features(epochs: np.ndarray, order: int, kind: str) -> np.ndarray:
    """(epochs, samples, channels) in; (epochs, channels, features of a channel) out."""
    y = (epochs - epochs.mean(axis=1, keepdims=True)).swapaxes(1, 2)
    alpha, sigma = autoregression(y, order)
    if kind == "ar":
        return alpha
    n = y.shape[-1]
    sizes = np.log(np.stack([y.std(axis=-1), sigma], axis=-1) + 0.01)
    cosines = np.cos(np.pi * np.outer(np.arange(n) + 0.5, np.arange(1, COSINES + 1)) / n)
    shape = np.arcsinh(y @ cosines * 2 / n / 15)  # each cosine's amplitude, in units of 15 µV
    return np.concatenate([alpha, sizes, shape], axis=-1)


def _unpack(text: str, dtype: str) -> np.ndarray:
    return np.frombuffer(b64decode(text), dtype).astype(float)


def project(section: dict[str, Any], found: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Features to the machine's input. A channel that is not `usable` counts as being at rest."""
    centre, spread = (
        _unpack(section[key], "<i2").reshape(found.shape[1:]) / UNIT for key in ("centre", "spread")
    )
    standard = (found - centre) / spread * usable[..., None]
    axes = _unpack(section["axes"], "i1").reshape(centre.size, section["dimensions"])
    return standard.reshape(len(found), centre.size) @ axes * section["gain"]


def predict(section: dict[str, Any], x: np.ndarray) -> np.ndarray:
    """The class of each row of `x`, by the votes of all pairs. The first of equals wins."""
    M = len(section["labels"])
    sums = []
    for vectors, weights in zip(section["vectors"], section["weights"], strict=True):
        x_i = _unpack(vectors, "i1").reshape(-1, section["dimensions"])
        K = np.exp(-section["gamma"] * np.sum((x[:, None] - x_i) ** 2, axis=2))  # eq. 6
        sums.append(K @ _unpack(weights, "<f4").reshape(-1, M - 1))
    votes = np.zeros((len(x), M))
    for (i, j), b in zip(combinations(range(M), 2), _unpack(section["bias"], "<f4"), strict=True):
        first = sums[i][:, j - 1] + sums[j][:, i] + b > 0  # eq. 8
        votes[:, i] += first
        votes[:, j] += ~first
    return votes.argmax(axis=1)


def classify(x: np.ndarray, case: Case) -> list[tuple[str, int, int, float]]:
    """(label, start, stop, peak-to-peak µV) of each artifact in conditioned samples."""
    section = case.profile["classifier"]
    x, usable = x[:, section["inputs"]], case.usable[:, section["inputs"]]
    score = activity(x, usable, case)
    events, reported = [], 0
    for peak in peaks(score):
        stop = (int(peak) + 1) * case.block
        start = stop - epoch_samples(case.rate)
        epoch, good = x[start:stop], usable[start:stop].min(axis=0)
        if not good.any() or peak + PEAK_BLOCKS + WORK_BLOCKS > len(score):
            continue
        found = features(epoch[None], section["order"], section["features"])
        label = section["labels"][predict(section, project(section, found, good))[0]]
        if label != REST:
            events.append((label, max(start, reported), stop, float(np.ptp(epoch, 0)[good].max())))
            reported = stop
    return events

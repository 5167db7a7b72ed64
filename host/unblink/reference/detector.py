"""The blink source and the blink times that the kalman and template methods start from.

Both methods work on knots: two samples a block, about 50 Hz at any sampling rate.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .case import Case

KNOTS = 2  # in a block
DELAY_BLOCKS = 14
REACH = 7  # knots of the kernel on each side of the peak
RIVALS = 3  # a peak is the highest score within so many knots
LEAD = 12  # knots of a blink before its peak
LAG = KNOTS * (DELAY_BLOCKS - 2)  # from the newest knot to the newest one that is final
MAX_MISFIT = 0.7
MIN_FALL = 0.3
FOLLOW = 0.02  # the weight of each blink in the pattern that is subtracted


@dataclass(frozen=True)
class Evidence:
    """What the detector makes of a recording. Arrays have an entry per knot."""

    steps: np.ndarray  # the change of the source from the knot before, µV
    noise: np.ndarray  # the RMS of the EEG in the source, µV
    peaks: list[int]
    heights: list[float]  # µV
    patterns: list[np.ndarray]  # of each blink; NaN on channels that were not heard


def _weights(distance: np.ndarray) -> np.ndarray:
    """A windowed sinc of the distance in knots, with each row summing to 1."""
    sinc = np.sinc(distance) * np.cos(np.pi * np.clip(distance / 5, -0.5, 0.5)) ** 2
    return sinc / sinc.sum(axis=1, keepdims=True)


def _resample(x: np.ndarray, given: int, wanted: int) -> np.ndarray:
    """From `given` to `wanted` values a block, each drawn from its own block and both beside it."""
    old = (np.arange(-given, 2 * given) + 0.5) / given
    new = (np.arange(wanted) + 0.5) / wanted
    padded = np.pad(x, [(given, given)] + [(0, 0)] * (x.ndim - 1))
    windows = sliding_window_view(padded, 3 * given, axis=0)[::given]
    values = windows @ _weights(KNOTS * (new[:, None] - old)).T
    return np.moveaxis(values, -1, 1).reshape(-1, *x.shape[1:])


def knot_steps(x: np.ndarray, usable: np.ndarray, block: int) -> np.ndarray:
    """How each channel changes from knot to knot. Offsets and flagged stretches add nothing."""
    steps = np.diff(x, axis=0, prepend=x[:1]) * usable
    return _resample(steps, block, KNOTS) * block / KNOTS


def spatial_filter(model: dict[str, Any], heard: np.ndarray) -> tuple[np.ndarray, float]:
    """The weights that pass the pattern with the least EEG, and the RMS of that EEG."""
    shared, a = np.array(model["shared_uv"]), np.array(model["pattern"]) * heard
    covariance = (shared.T @ shared) * np.outer(heard, heard) + np.diag(np.square(model["own_uv"]))
    w = np.linalg.solve(covariance, a)
    precision = a @ w + 1e-8
    return w / precision, precision**-0.5


def detect(
    x: np.ndarray, usable: np.ndarray, block: int, model: dict[str, Any], ignored: Sequence[int]
) -> Evidence:
    usable = usable & ~np.isin(np.arange(x.shape[1]), ignored)
    by_channel = knot_steps(x, usable, block)
    # A knot is complete one block later, and is weighted by what is known of the channels then.
    heard = np.repeat(np.vstack([usable[block::block], usable[-1:]]), KNOTS, axis=0)
    states, state_at = np.unique(heard, axis=0, return_inverse=True)
    filters = [spatial_filter(model, state) for state in states]
    w, noise = (np.array(part)[state_at.ravel()] for part in zip(*filters, strict=True))
    steps = np.sum(by_channel * w, axis=1)

    kernel, a = np.array(model["kernel"]), np.array(model["pattern"])
    spread = np.sqrt(np.square(model["own_uv"]) + np.sum(np.square(model["shared_uv"]), axis=0))
    score = np.correlate(steps, kernel, "same")
    peaks, patterns = [], []
    for p in np.flatnonzero(score > model["threshold_uv"]):
        now = p + REACH + RIVALS
        if p < LEAD or now >= len(steps) or np.argmax(score[p - RIVALS : p + RIVALS + 1]) != RIVALS:
            continue
        level = np.cumsum(steps[p - REACH : now + 1])
        rise, fall = level[REACH] - level[:REACH].min(), level[REACH] - level[REACH:].min()
        expected = score[p] * a * heard[now] / spread
        found = kernel @ by_channel[p - REACH : p + REACH + 1] * heard[now] / spread
        if (
            model["floor"] * noise[now] < score[p] < model["ceiling_uv"]
            and (fall > MIN_FALL * rise or score[p] > 2 * model["threshold_uv"])
            and np.linalg.norm(found - expected) < MAX_MISFIT * np.linalg.norm(expected)
        ):
            peaks.append(int(p))
            patterns.append(np.where(heard[now], found * spread / score[p], np.nan))
    return Evidence(steps, noise, peaks, score[peaks].tolist(), patterns)


def followed_pattern(evidence: Evidence, calibrated: Sequence[float], blocks: int) -> np.ndarray:
    """For each block, an exponential average of the patterns of the blinks known by then."""
    averages = [np.array(calibrated, float)]
    for pattern in evidence.patterns:
        averages.append(averages[-1] + FOLLOW * np.nan_to_num(pattern - averages[-1]))
    known_at = [(peak + REACH + RIVALS) // KNOTS + 1 for peak in evidence.peaks]
    return np.array(averages)[np.searchsorted(known_at, np.arange(blocks), "right")]


def remove(
    x: np.ndarray,
    case: Case,
    section: dict[str, Any],
    estimate: Callable[[Evidence, dict[str, Any]], np.ndarray],
    ignored: Sequence[int] = (),
) -> np.ndarray:
    """Take from each usable EEG channel its share of the blinks that `estimate` finds."""
    model = section["detector"]
    evidence = detect(x, case.usable, case.block, model, ignored)
    pattern = followed_pattern(evidence, model["pattern"], len(x) // case.block)
    share = case.usable * np.isin(np.arange(x.shape[1]), case.eeg) * pattern.repeat(case.block, 0)
    return x - share * _resample(estimate(evidence, section), KNOTS, case.block)[:, None]

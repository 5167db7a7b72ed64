"""Blinks, closures and eye movements, as the channels of a head see them."""

import numpy as np

from .head import Head
from .signals import RATE, SAMPLES, Random, add_at, chance, log_uniform, moments, ramp


def _lid(
    rng: Random, pace: float, slower: float, shut_s: float, lingering: float
) -> tuple[np.ndarray, int]:
    """One closing and opening, at a height of about 1, and the sample at which it has closed."""
    closing = ramp(
        np.clip(0.095 * pace * rng.lognormal(0, 0.15), 0.05, 0.25), rng.uniform(0.8, 1.3)
    )
    opening = 1 - ramp(0.095 * pace * slower * rng.lognormal(0, 0.2), rng.uniform(0.55, 1))
    rest = np.exp(-np.arange(RATE) / (RATE * rng.uniform(0.12, 0.3)))
    opening = lingering * rest + (1 - lingering) * np.pad(opening, (0, RATE))[:RATE]
    return np.concatenate([closing, np.ones(round(shut_s * RATE)), opening]), len(closing)


def _lids(rng: Random, awake: np.ndarray, longest_s: float) -> tuple[np.ndarray, np.ndarray]:
    """(SAMPLES, 2) for the two lids; and 1 at each blink's peak, -1 where it is nearly a blink."""
    lids, peaks = np.zeros((SAMPLES, 2)), np.zeros(SAMPLES)
    pace, slower = rng.lognormal(-0.08, 0.28), log_uniform(rng, 1.05, 3.5)
    lingering, heavy = rng.uniform(0, 0.65) ** 2, chance(rng, 0.17)
    pace *= rng.uniform(1, 2) if heavy else 1
    variety, unevenness = rng.uniform(0.12, 0.5), log_uniform(rng, 0.02, 0.2)
    bursts, closures = log_uniform(rng, 0.02, 0.35), log_uniform(rng, 0.02, 0.3)
    free = 0
    for at in moments(rng, log_uniform(rng, 1.1, 9), 0.45):
        if at < free or not awake[at]:
            continue
        shut_s = log_uniform(rng, 0.08, longest_s) if chance(rng, closures) else 0
        shut_s = rng.uniform(0, 0.55) ** 2 if heavy and not shut_s else shut_s
        count = 1 + rng.geometric(rng.choice([0.7, 0.2])) if chance(rng, bursts) else 1
        spacing = rng.uniform(0.26, 0.65) * pace**0.5
        for _ in range(1 if shut_s else count):
            shape, closed = _lid(rng, pace * rng.lognormal(0, 0.13), slower, shut_s, lingering)
            sizes = rng.lognormal(0, variety) * rng.lognormal(0, unevenness, 2)
            add_at(lids, at, np.outer(shape, sizes))
            if shut_s < 0.35:
                add_at(peaks, at + closed + round(min(shut_s / 2, 0.04) * RATE), np.ones(1))
            elif shut_s < 0.55:
                add_at(peaks, at, -np.ones(len(shape) // 2))
            at += round((spacing * rng.lognormal(0, 0.12) + shut_s) * RATE)
        free = at
    return lids, peaks


def _gaze(rng: Random, awake: np.ndarray, peaks: np.ndarray, returns: bool) -> np.ndarray:
    """(SAMPLES, 2): up and right, in units of a usual large saccade."""
    speed, now, free = np.zeros((SAMPLES, 2)), np.zeros(2), 0
    with_blinks = [int(at) - 8 for at in np.flatnonzero(peaks > 0) if chance(rng, 0.15)]
    for at in sorted([*moments(rng, log_uniform(rng, 1.2, 14), 0.25), *with_blinks]):
        if at < free or not awake[at]:
            continue
        step = (
            rng.normal(0, 1, 2) * [(1, 0.15), (0.1, 1), (0.1, 1), (1, 1)][rng.integers(4)]
            - now * 0.7
        )
        profile = np.diff(ramp(rng.uniform(0.04, 0.13)), prepend=0, append=1)
        add_at(speed, at, np.outer(profile, step))
        if returns or chance(rng, 0.35):
            at += round(log_uniform(rng, 0.3, 1.5) * RATE)
            add_at(speed, at, -np.outer(profile, step))
        else:
            now += step
        free = at + RATE // 5
    gaze = np.cumsum(speed, axis=0)
    return gaze - np.linspace(0, 1, SAMPLES)[:, None] * gaze[-1]  # the filters wrap around


def draw_eyes(
    rng: Random, head: Head, awake: np.ndarray, direct_coupled: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The artifact, a blink's field (whose largest value on the scalp is 1), and the peaks.

    With no high-pass filter, a gaze that stays away is a new baseline, not an artifact; so for
    `direct_coupled` the eyes always come back soon.
    """
    reach = rng.uniform(0.3, 0.8)
    lid_fields = head.eyes(rng, reach) * rng.lognormal(0, 0.15, (2, 1))
    up = head.eyes(rng, reach * rng.uniform(1, 1.6)).sum(axis=0)
    right = head.sideways(rng.uniform(0.5, 1.3))
    field = lid_fields.sum(axis=0)
    size = np.abs(np.delete(field, head.eog)).max()

    lids, peaks = _lids(rng, awake & chance(rng, 0.93), 1.5 if direct_coupled else 5)
    artifact = lids @ lid_fields
    # The eyeball turns while the lid moves, and muscles tug at the electrodes.
    speed = np.gradient(lids.mean(axis=1)) * 6
    tugged = rng.normal(0, log_uniform(rng, 0.03, 0.25), len(field)) * (np.abs(field) + size / 4)
    artifact += np.outer(speed, tugged + (up - field) * rng.normal(0, 0.3))
    if chance(rng, 0.8):
        gaze = _gaze(rng, awake, peaks, direct_coupled) * log_uniform(rng, 0.1, 0.85)
        artifact += gaze @ np.array([up * 0.6, right * rng.uniform(1, 3)])
    return artifact / size, field / size, peaks

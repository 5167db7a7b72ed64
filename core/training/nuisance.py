"""What is neither eyes nor brain. It is left as it is, and must not be spread or learnt from."""

import numpy as np
from scipy.signal.windows import tukey

from .signals import (
    HERTZ,
    RATE,
    SAMPLES,
    TIME,
    Random,
    add_at,
    band,
    chance,
    lobes,
    log_uniform,
    moments,
    noise,
    ramp,
    waxing,
)


def _pop(rng: Random, channels: int) -> np.ndarray:
    decay = np.exp(-TIME[: 4 * RATE] / log_uniform(rng, 0.01, 0.7))
    shape = np.concatenate([ramp(rng.uniform(0.005, 0.03)), decay])
    where = np.ones(channels) if chance(rng, 0.15) else np.eye(channels)[rng.integers(channels)]
    return np.outer(shape, where) * log_uniform(rng, 5, 120) * rng.choice([-1, 1])


def _burst(rng: Random, spectrum: np.ndarray, mixing: np.ndarray, size: float) -> np.ndarray:
    length = round(log_uniform(rng, 0.4, 5) * RATE)
    window = tukey(length, rng.uniform(0.2, 1))[:, None]
    return noise(rng, spectrum, len(mixing))[:length] * window @ mixing * size


def _movement(rng: Random, channels: int) -> np.ndarray:
    spectrum = band(rng.uniform(0, 2), log_uniform(rng, 0.5, 4))
    mixing = rng.standard_normal((3, channels)) ** 3 / 6 + rng.normal(0, 0.4, (3, 1))
    return _burst(rng, spectrum, mixing, log_uniform(rng, 2, 40))


def _muscle(rng: Random, channels: int) -> np.ndarray:
    spectrum = np.minimum(HERTZ / 30, 1) ** rng.uniform(0.7, 2)
    mixing = np.diag(rng.lognormal(0, 0.7, channels)) + rng.normal(0, 0.2, (channels, channels))
    return _burst(rng, spectrum, mixing, log_uniform(rng, 1, 12))


def nuisance(rng: Random, channels: int) -> np.ndarray:
    """(SAMPLES, channels), in units of the background."""
    made = np.zeros((SAMPLES, channels))
    for kind in (_pop, _movement, _muscle):
        if chance(rng, 0.3):
            for at in moments(rng, log_uniform(rng, 6, 50)):
                add_at(made, at, kind(rng, channels))
    if chance(rng, 0.15):  # the headset is still being put on
        add_at(made, -RATE // 4, _movement(rng, channels) * 3)
    if chance(rng, 0.25):  # the high-pass starts from a sample that hum has moved off the baseline
        made += np.outer(1 - TIME / TIME[-1], rng.normal(1, 0.5, channels)) * rng.normal(0, 3)
    if chance(rng, 0.08):
        beat = lobes([-0.1, 1, -0.3, 0, 0, 0.25], [0.02, 0.03, 0.03, 0.03, 0.08, 0.1, 0.08])
        field, every_s = rng.normal(0, log_uniform(rng, 1, 12), channels), rng.uniform(0.6, 1.1)
        for at in moments(rng, every_s, every_s - 0.1):
            add_at(made, at, np.outer(beat, field))
    if chance(rng, 0.1):  # what is left of 60 Hz mains, which the knots' rate folds down to 10 Hz
        hum = np.sin(2 * np.pi * rng.uniform(8, 12) * TIME)[:, None] * waxing(rng, 0.2)
        made += hum * rng.normal(0, log_uniform(rng, 0.3, 4), channels)
    for _ in range(rng.poisson(0.05 * channels + 0.04)):  # a loose electrode
        rumble = noise(rng, (HERTZ**2 + 1) ** -rng.uniform(0.2, 1.2)) * waxing(rng, 0.7)
        made[:, rng.integers(channels)] += rumble[:, 0] * log_uniform(rng, 1, 12)
    return made

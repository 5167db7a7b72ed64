"""Brain activity: a background, and the large waves of sleep and epilepsy that must survive."""

from collections.abc import Callable

import numpy as np
from scipy.signal.windows import tukey

from .head import Head
from .signals import (
    HERTZ,
    RATE,
    SAMPLES,
    Random,
    add_at,
    band,
    chance,
    lobes,
    log_uniform,
    moments,
    noise,
    rms,
    waxing,
)


def background(rng: Random, head: Head) -> np.ndarray:
    """1/f patches, rhythms, and each electrode's own noise, at an RMS of about 1."""
    channels = len(head.names)
    slope, knee = rng.uniform(0.35, 1.1), log_uniform(rng, 0.4, 3)
    spectrum = (HERTZ**2 + knee**2) ** (-slope / 2) / np.sqrt(1 + (HERTZ / 35) ** 6)
    width = rng.uniform(0.5, 1.2)
    centres = rng.uniform(-1.1, 1.1, (channels + 4, 2))
    fields = np.array([head.blob(centre, width) for centre in centres])
    eeg = noise(rng, spectrum, len(fields)) @ fields
    eeg /= rms(eeg)
    for low, high, largest in ((8, 12, 2.5), (8, 12, 1), (3.5, 8, 1), (13, 24, 0.6)):
        field = head.blob(rng.uniform(-1, 1, 2), rng.uniform(0.7, 1.6))
        rhythm = noise(rng, band(rng.uniform(low, high), rng.uniform(0.3, 1.2))) * waxing(rng, 0.4)
        eeg += rhythm * field / rms(field) * log_uniform(rng, 0.05, largest)
    contact = (HERTZ**2 + 0.1) ** -rng.uniform(0.1, 0.7) * np.minimum(HERTZ / 0.4, 1)
    own = log_uniform(rng, 0.06, 0.9) * rng.lognormal(0, 0.5, channels)
    restless = np.exp(
        noise(rng, band(0, 0.25), channels) * rng.uniform(0, 0.8, channels) * rng.random()
    )
    eeg += noise(rng, contact, channels) * own * restless
    if chance(rng, 0.45):  # a reference electrode that sways
        sway = noise(rng, band(rng.uniform(0.3, 1.5), rng.uniform(0.3, 1))) * waxing(rng, 0.4)
        eeg += sway * rng.normal(1, 0.15, channels) * log_uniform(rng, 0.3, 3)
    return eeg * waxing(rng, rng.uniform(0, 0.25), 0.1)


def drowsy(rng: Random, head: Head) -> np.ndarray:
    """What sleep or a sick brain adds to the background: delta, theta and spindles."""
    made = np.zeros((SAMPLES, len(head.names)))
    delta = (HERTZ**2 + log_uniform(rng, 0.7, 3) ** 2) ** -rng.uniform(0.6, 1.1)
    for source in noise(rng, delta, 5).T:
        made += source[:, None] * waxing(rng, rng.uniform(0.1, 0.5), 0.3) * _field(rng, head)
    spindles = noise(rng, band(rng.uniform(11, 15), 0.6)) * waxing(rng, 0.9, 0.4)
    made += spindles * _field(rng, head) * rng.uniform(0, 0.6)
    return made * log_uniform(rng, 0.3, 2)


def _repeated(
    rng: Random, make: Callable[[], np.ndarray], hertz: float, seconds: float
) -> np.ndarray:
    train, at = np.zeros(round((seconds + 1) * RATE)), 0.0
    jitter, slowing = log_uniform(rng, 0.01, 0.25), rng.uniform(0.9, 1.3)
    while at < seconds:
        add_at(train, round(at * RATE), make() * rng.lognormal(0, jitter + 0.05))
        at += rng.lognormal(0, jitter) / hertz * slowing ** (at / seconds)
    return train


def _k_complex(rng: Random, _: float) -> np.ndarray:
    peaks = [-(rng.uniform(0, 0.7) ** 2), 1, -rng.uniform(0.05, 1.1), rng.uniform(0, 0.4)]
    legs = (
        np.array([0.17, 0.21, 0.32, 0.5, 0.3]) * rng.lognormal(0, 0.3, 5) * rng.lognormal(0, 0.15)
    )
    return lobes(peaks, legs.tolist())


def _slow_waves(rng: Random, seconds: float) -> np.ndarray:
    wave = noise(rng, band(log_uniform(rng, 0.6, 2.5), rng.uniform(0.25, 0.9)))[:, 0]
    wave = wave + rng.uniform(0, 0.3) * (wave**2 - 1)
    length = min(round((seconds + 1) * RATE), SAMPLES)
    return wave[:length] * tukey(length, min(1, 2 * RATE / length))


def _spike_and_wave(rng: Random, seconds: float) -> np.ndarray:
    hertz, spikes = log_uniform(rng, 1.8, 5), int(rng.choice([1, 1, 1, 2, 3]))
    spike, trough = log_uniform(rng, 0.35, 2), rng.uniform(0, 0.9)
    sharp_s, crest = rng.uniform(0.015, 0.045), rng.uniform(0.35, 0.6)
    wave_s = max(rng.uniform(0.7, 1.05) / hertz - 2 * spikes * sharp_s, 0.12)
    legs = [sharp_s] * (2 * spikes) + [wave_s * crest, wave_s * (1 - crest)]
    cycle = lobes([spike, -trough * spike] * spikes + [1], legs)
    cycle -= cycle.mean() * rng.choice([0, 1, rng.random()])
    return _repeated(rng, lambda: cycle, hertz, seconds if chance(rng, 0.85) else 0.1)


def _discharges(rng: Random, seconds: float) -> np.ndarray:
    """Periodic sharp waves with two to five phases, such as triphasic waves."""
    phases = int(rng.integers(2, 6))
    peaks = rng.uniform(0.3, 1, phases) ** 2 * (-1) ** np.arange(phases)
    legs = log_uniform(rng, 0.03, 0.11) * rng.uniform(1, 1.6) ** np.arange(phases + 1)
    legs = np.minimum(legs * rng.lognormal(0, 0.3, phases + 1), 0.4)
    doubles = rng.choice([0, rng.random()])

    def make() -> np.ndarray:
        varied = peaks * rng.lognormal(0, 0.2, phases), legs * rng.lognormal(0, 0.15, phases + 1)
        once = np.pad(lobes(*(part.tolist() for part in varied)), (0, RATE))
        return once + chance(rng, doubles) * np.roll(once, rng.integers(20, 50)) * rng.random()

    return _repeated(rng, make, log_uniform(rng, 0.4, 2.5), seconds)


def _rhythm(rng: Random, seconds: float) -> np.ndarray:
    """A seizure that evolves, rhythmic delta, a burst of alpha, or a spindle."""
    length = min(round(seconds * RATE) + RATE // 2, SAMPLES)
    start = log_uniform(rng, 1.5, 14)
    hertz = np.geomspace(start, start * rng.uniform(0.5, 1.2), length)
    phase = np.cumsum(2 * np.pi * hertz * waxing(rng, rng.uniform(0, 0.25), 1)[:length, 0] / RATE)
    decay = rng.uniform(0, 0.6)
    wave = sum(decay**n * np.sin((n + 1) * phase + rng.uniform(0, 7)) for n in range(3))
    return wave * waxing(rng, 0.3, 0.7)[:length, 0] * tukey(length, rng.uniform(0.05, 0.8))


def _sharp_waves(rng: Random, seconds: float) -> np.ndarray:
    """Vertex waves and their kin, alone or periodic. Only their field tells them from blinks."""
    legs = np.array([0.09, 0.13, 0.25]) * rng.lognormal(0, 0.35, 3)
    once = lobes([1, -rng.uniform(0, 0.8)], legs.tolist())
    return _repeated(rng, lambda: once, log_uniform(rng, 0.3, 1.5), seconds)


# Each kind of wave, how often it is drawn, how far forward it may be centred, and the least share
# of it that trails behind with another field.
_KINDS = [
    (_k_complex, 0.24, 0.7, 0.05),
    (_slow_waves, 0.07, 0.7, 0.05),
    (_spike_and_wave, 0.2, 0.8, 0.05),
    (_discharges, 0.25, 1.0, 0.1),
    (_rhythm, 0.11, 0.9, 0.05),
    (_sharp_waves, 0.13, 0.45, 0.15),
]


def _field(rng: Random, head: Head, foremost: float = 0.7) -> np.ndarray:
    """Mostly broad and towards the front, where it is most easily taken for the eyes'."""
    if chance(rng, 0.22):  # at the reference, or everywhere but there
        field = rng.normal(1, log_uniform(rng, 0.04, 0.25), len(head.names))
        field[head.eog] *= 0.3
    else:
        across = rng.normal(0, rng.choice([0.1, 0.6]))
        centre = np.array([across, foremost - 1.3 * rng.random() ** 1.7])
        field = head.blob(centre, rng.uniform(0.65, 1.5))
    return field / np.abs(field).max() * rng.choice([-1, 1])


def waves(rng: Random, head: Head, dense: bool) -> tuple[np.ndarray, np.ndarray]:
    """Large waves, in units of the background, and a mask of when they are present."""
    made, present = np.zeros((SAMPLES, len(head.names))), np.zeros(SAMPLES)
    odds = np.array([share for _, share, _, _ in _KINDS])
    odds[-1] *= dense and len(head.names) >= 3
    for kind in rng.choice(len(odds), rng.integers(1, 4), p=odds / odds.sum()):
        draw, _, foremost, least_trailing = _KINDS[kind]
        usual, size = _field(rng, head, foremost), log_uniform(rng, 4, 70 if dense else 30)
        # A wave travels, so its field changes as it goes.
        lags, travel = rng.integers(2, 12, 3), log_uniform(rng, least_trailing, 0.8)
        trailing = np.array([_field(rng, head) * travel * rng.random() for _ in lags])
        lasting = dense and draw is not _k_complex and chance(rng, 0.65)
        every_s = log_uniform(rng, 3, 15) if dense else log_uniform(rng, 10, 40)
        for at in moments(rng, every_s)[: 1 if lasting else None]:
            seconds = min(log_uniform(rng, 10, 150), 63) if lasting else log_uniform(rng, 0.8, 5)
            at = int(rng.integers(round((64 - seconds) * RATE))) if lasting else at
            wave = draw(rng, seconds)
            wave = wave / np.ptp(wave) * size * rng.lognormal(0, 0.3)
            behind = np.column_stack([np.roll(wave, lag) - wave for lag in lags])
            field = usual + _field(rng, head) * rng.uniform(0, 0.25)
            add_at(made, at, np.outer(wave, field) + behind * rms(wave) / rms(behind, 0) @ trailing)
            add_at(present, at, np.ones(len(wave)))
    return made, present > 0

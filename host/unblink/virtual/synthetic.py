"""Synthetic EEG whose truth is known: brain, eyes, electrode offsets and mains, kept apart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

NAMES = ("Fp1", "Fp2", "C3", "C4", "O1", "O2", "VEOG", "HEOG")

# The head from above: x to the right ear, y to the nose, 1 at the 10-20 system's outer ring.
POSITIONS = {
    "Fp1": (-0.31, 0.95), "Fp2": (0.31, 0.95), "C3": (-0.5, 0.0), "C4": (0.5, 0.0),
    "O1": (-0.31, -0.95), "O2": (0.31, -0.95), "F7": (-0.81, 0.59), "F8": (0.81, 0.59),
    "F3": (-0.41, 0.52), "F4": (0.41, 0.52), "P3": (-0.41, -0.52), "P4": (0.41, -0.52),
    "T7": (-1.0, 0.0), "T8": (1.0, 0.0), "P7": (-0.81, -0.59), "P8": (0.81, -0.59),
    "Fz": (0.0, 0.5), "Cz": (0.0, 0.0), "Pz": (0.0, -0.5), "Fpz": (0.0, 1.0),
    "AF7": (-0.59, 0.81), "AF8": (0.59, 0.81), "TP9": (-1.15, -0.37), "TP10": (1.15, -0.37),
    "VEOG": (0.0, 1.25), "HEOG": (0.9, 0.9),
}  # fmt: skip
EYE_CHANNELS = ("VEOG", "HEOG")

_SOURCES = 24
_EEG_IN_EOG = 0.3


@dataclass(frozen=True)
class Synthetic:
    """Arrays are (samples, channels) in microvolts, and `uv` is the sum of the three parts."""

    rate: float
    names: list[str]
    brain: np.ndarray
    eyes: np.ndarray
    interference: np.ndarray  # electrode offsets, drift and mains
    blinks: np.ndarray  # (blinks, 2): start and stop samples

    @property
    def uv(self) -> np.ndarray:
        return self.brain + self.eyes + self.interference

    @property
    def eog(self) -> list[str]:
        return [name for name in self.names if name in EYE_CHANNELS]


def montage(channels: int) -> list[str]:
    """Names for a board with so many channels: EEG, front to back, then VEOG and HEOG."""
    scalp = [name for name in POSITIONS if name not in EYE_CHANNELS]
    return scalp[:channels] if channels < 4 else [*scalp[: channels - 2], *EYE_CHANNELS]


def synthesize(
    seconds: float,
    rate: float = 250,
    names: Sequence[str] = NAMES,
    *,
    seed: int = 0,
    blink_every_s: float = 3.0,
    saccade_every_s: float = 6.0,
    mains_hz: float = 50,
    offset_uv: float = 50_000,
) -> Synthetic:
    """Make a recording. Intervals are means; 0 leaves that part out. `names` are of POSITIONS."""
    brain_rng, blink_rng, gaze_rng, wire_rng = np.random.default_rng(seed).spawn(4)
    time = np.arange(round(seconds * rate)) / rate
    places = np.array([POSITIONS[name] for name in names])
    is_eog = np.isin(names, EYE_CHANNELS)

    brain = _brain(brain_rng, len(time), rate, places) * np.where(is_eog, _EEG_IN_EOG, 1)
    brain += brain_rng.normal(0, 0.5, brain.shape)  # amplifier and electrode noise

    lid, blinks = _blinks(blink_rng, len(time), rate, blink_every_s)
    vertical, horizontal = _gaze(gaze_rng, time, saccade_every_s)
    distance = np.hypot(places[:, 0], places[:, 1] - 1.25)
    sideways = np.equal(names, "HEOG")
    # The lid's field falls off faster than that of the turning eyeball.
    eyes = np.outer(lid, np.where(sideways, 0.05, np.exp(-distance / 0.65)))
    eyes += np.outer(vertical, np.where(sideways, 0.05, np.exp(-distance / 0.8)))
    eyes += np.outer(horizontal, np.where(sideways, 1, places[:, 0] * np.exp(-distance / 1.2)))

    count = len(names)
    interference = np.tile(wire_rng.uniform(-offset_uv, offset_uv, count), (len(time), 1))
    if offset_uv:
        interference += 100 * np.sin(time[:, None] / 10 + wire_rng.uniform(0, 2 * np.pi, count))
    if 0 < mains_hz < rate / 2:
        phase = 2 * np.pi * mains_hz * time[:, None] + wire_rng.uniform(0, 1, count)
        interference += wire_rng.uniform(10, 60, count) * np.sin(phase)
    return Synthetic(rate, list(names), brain, eyes, interference, blinks)


def _brain(rng: np.random.Generator, length: int, rate: float, places: np.ndarray) -> np.ndarray:
    """1/f sources all over the head at 12 µV RMS, and waxing alpha at the back."""
    hertz = np.fft.rfftfreq(length, 1 / rate)
    pink = 1 / np.sqrt(np.maximum(hertz, 1.0) * (1 + (hertz / 30) ** 4))
    alpha = np.exp(-0.5 * ((hertz - rng.uniform(9, 11)) / 0.6) ** 2)

    def noise(shape: np.ndarray, count: int) -> np.ndarray:
        white = np.fft.rfft(rng.standard_normal((count, length)))
        return np.fft.irfft(white * shape / np.sqrt(np.mean(shape**2)), length).T

    def spread(sources: np.ndarray) -> np.ndarray:
        return np.exp(-np.sum((sources[:, None] - places) ** 2, axis=2) / 0.7)

    mixing = spread(rng.uniform(-1.1, 1.1, (_SOURCES, 2)))
    background = noise(pink, _SOURCES) @ (12 * mixing / np.linalg.norm(mixing, axis=0))
    occipital = spread(np.array([(-0.3, -0.9), (0.3, -0.9)]))
    return background + noise(alpha, 2) @ (9 * occipital + 1)


def _blinks(
    rng: np.random.Generator, length: int, rate: float, every_s: float
) -> tuple[np.ndarray, np.ndarray]:
    """The lid closes fast and opens slowly; size and speed vary from blink to blink."""
    lid, spans = np.zeros(length), []
    start = round(rng.uniform(0.3, 1) * every_s * rate)
    while every_s:
        pace = rng.lognormal(0, 0.2)
        closing, opening = round(0.09 * pace * rate), round(0.24 * pace * rate)
        stop = start + closing + opening
        if stop > length:
            break
        rise = signal.windows.hann(2 * closing, sym=False)[:closing]
        fall = signal.windows.hann(2 * opening, sym=False)[opening:] ** 1.5
        lid[start:stop] = 330 * rng.lognormal(0, 0.25) * np.concatenate([rise, fall])
        spans.append((start, stop))
        start = stop + round(rng.gamma(3, max(every_s - 0.33, 0.05) / 3) * rate)
    return lid, np.array(spans, int).reshape(-1, 2)


def _gaze(rng: np.random.Generator, time: np.ndarray, every_s: float) -> np.ndarray:
    """Vertical and horizontal gaze, (2, samples): fixations joined by saccades of 50 ms."""
    if not every_s:
        return np.zeros((2, len(time)))
    starts = np.cumsum(0.3 + rng.exponential(every_s, int(2 * time[-1] / every_s) + 2))
    knots = np.column_stack([starts, starts + 0.05]).ravel()
    targets = rng.normal(0, [[25], [50]], (2, len(starts)))
    levels = np.repeat(np.column_stack([np.zeros(2), targets]), 2, axis=1)[:, 1:-1]
    return np.array([np.interp(time, knots, level) for level in levels])

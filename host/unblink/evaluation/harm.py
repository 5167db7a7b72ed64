"""What a method takes where no eye event is."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .excerpt import Excerpt
from .metrics import ratio

_STRETCH_S = 6.0
_STRETCHES = 3
_DRAWN_CHANNELS = 3
_VISIBLE_UV = 5.0


@dataclass(frozen=True)
class Stretch:
    excerpt: Excerpt
    cleaned: np.ndarray  # all of the excerpt
    rows: slice
    channels: list[int]  # those that lost most, the worst first
    energy: float
    peak_uv: float  # the most that was taken from the worst channel,
    peak_s: float  # and when, from the start of the recording


@dataclass(frozen=True)
class Harm:
    share: float  # the RMS taken over the RMS there was; NaN if the eyes were never still
    worst: list[Stretch]


def measure_harm(runs: Sequence[tuple[Excerpt, np.ndarray]]) -> Harm:
    """`runs` pairs each excerpt with what the method made of it."""
    taken_energy = raw_energy = 0.0
    stretches = []
    for excerpt, cleaned in runs:
        survey = excerpt.survey
        counts = np.outer(survey.eyes_still, np.isin(np.arange(cleaned.shape[1]), survey.eeg))
        taken = (excerpt.filtered - cleaned) * counts
        taken_energy += np.sum(taken**2)
        raw_energy += np.sum(excerpt.filtered[counts] ** 2)
        stretches += _worst_stretches(excerpt, cleaned, taken)
    stretches.sort(key=lambda stretch: -stretch.energy)
    return Harm(ratio(taken_energy, raw_energy) ** 0.5, stretches[:_STRETCHES])


def _worst_stretches(excerpt: Excerpt, cleaned: np.ndarray, taken: np.ndarray) -> list[Stretch]:
    """They do not overlap, and each has its greatest loss near its middle."""
    rate = excerpt.recording.rate
    stretches: list[Stretch] = []
    size = min(round(_STRETCH_S * rate), len(taken))
    visible = np.abs(taken).max(axis=1) >= _VISIBLE_UV
    power = ndimage.gaussian_filter1d(np.sum(taken**2, axis=1), size / 8, mode="constant") * visible
    while len(stretches) < _STRETCHES and power.any():
        start = int(np.clip(np.argmax(power) - size // 2, 0, len(taken) - size))
        power[max(0, start - size // 2) : start + size + size // 2] = 0
        part = taken[start : start + size]
        energies = np.sum(part**2, axis=0)
        channels = sorted(excerpt.survey.eeg, key=lambda c: -energies[c])[:_DRAWN_CHANNELS]
        peak = int(np.argmax(np.abs(part[:, channels[0]])))
        peak_uv, peak_s = abs(part[peak, channels[0]]), excerpt.start_s + (start + peak) / rate
        rows = slice(start, start + size)
        stretches.append(Stretch(excerpt, cleaned, rows, channels, energies.sum(), peak_uv, peak_s))
    return stretches

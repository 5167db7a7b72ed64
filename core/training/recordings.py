"""The real recordings that the weights may be fitted to, and pieces of them.

Only sets with an open licence are listed. docs/methods/auto.md gives their credit.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from .signals import RATE, SAMPLES, Random, rms

# Each set, the electrodes that it is measured against, and its share of the draws.
OPEN_SETS = {
    "corpus/muse/*.npz": ("Fpz", 0.55),
    "corpus/muse-erp/*.npz": ("Fpz", 0.08),
    "corpus/eye-state/*.npz": ("P3", 0.12),
    "eog/eeglab-32.npz": ("TP9 TP10", 0.25),
}
OPEN_DISCHARGES = ("corpus/harm-seizure/p3-gpd.npz", "corpus/harm-seizure/p4-lpd.npz")
_GLITCH_UV = 1000  # one sample so far out is a fault of the link, and would swamp the loss
_RENAMED = {"FPz": "Fpz", "T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


def held_out(folder: Path) -> list[Path]:
    """The people and the device that take no part in training or in choosing a model."""
    paths = sorted(folder.glob("*.npz"))
    if folder.name == "unicorn-erp":
        return paths
    return paths[2::3] if folder.name in ("muse", "emotiv", "cyton", "harm-rest") else []


@dataclass(frozen=True)
class Real:
    """A recording at RATE, high-passed at 0.5 Hz. The masks have a value for each sample."""

    uv: np.ndarray
    names: list[str]
    eog: list[int]
    reference: str
    share: float
    blinks: np.ndarray  # (blinks, 2): start and stop
    other: np.ndarray  # mask of whatever else is large
    calm: np.ndarray  # mask of where the eyes are most likely still


def spans_mask(spans: np.ndarray, length: int, before_s: float, after_s: float) -> np.ndarray:
    mask = np.zeros(length, bool)
    for start, stop in spans:
        mask[max(round(start - before_s * RATE), 0) : max(round(stop + after_s * RATE), 0)] = True
    return mask


def _read(path: Path, reference: str, share: float) -> Real:
    stored = np.load(path)
    rate, names = round(float(stored["rate"])), stored["names"].tolist()
    raw = stored["uv"].astype(float) - stored["uv"][0]
    around = ndimage.median_filter(raw, (3, 1))
    raw = np.where(np.abs(raw - around) > _GLITCH_UV, around, raw)
    highpass = signal.butter(2, 0.5, "highpass", fs=rate, output="sos")
    uv = signal.resample_poly(signal.sosfilt(highpass, raw, axis=0), RATE, rate)
    uv = signal.sosfiltfilt(signal.butter(8, 42, fs=RATE, output="sos"), uv, axis=0)
    blinks, other = (np.round(stored[key] * RATE / rate).astype(int) for key in ("blinks", "other"))
    unlabelled = ~spans_mask(np.vstack([blinks, other]), len(uv), 0.3, 0.7)
    power = ndimage.uniform_filter1d(np.mean((uv / rms(uv[unlabelled], 0)) ** 2, axis=1), RATE)
    calm = unlabelled & (power <= np.quantile(power[unlabelled], 0.75))
    eog = [names.index(name) for name in stored["eog"]]
    names = [_RENAMED.get(name, name) for name in names]
    others = spans_mask(other, len(uv), 0.2, 0.7)
    return Real(uv.astype(np.float32), names, eog, reference, share, blinks, others, calm)


def read_open(root: Path) -> tuple[list[Real], list[Real]]:
    """People who are awake, and patients' discharges. Either is empty where `root` is absent."""
    awake = []
    for pattern, (reference, share) in OPEN_SETS.items():
        paths = [path for path in sorted(root.glob(pattern)) if path not in held_out(path.parent)]
        awake += [_read(path, reference, share / len(paths)) for path in paths]
    found = [root / name for name in OPEN_DISCHARGES if (root / name).exists()]
    return awake, [_read(path, "TP9 TP10", 1 / len(found)) for path in found]


def calm_eeg(rng: Random, real: Real, channels: np.ndarray) -> np.ndarray:
    """(SAMPLES, channels) of calm stretches, in a new order and faded into one another."""
    runs = [run[0] for run in ndimage.find_objects(ndimage.label(real.calm)[0])]
    lengths = np.array([run.stop - run.start for run in runs])
    odds = lengths * (lengths >= min(RATE, lengths.max()))
    fade = np.sin(np.pi / 2 * (np.arange(RATE // 5) + 0.5) / (RATE // 5))[:, None]
    made, at = np.zeros((SAMPLES + 6 * RATE, len(channels)), np.float32), 0
    while at < SAMPLES + len(fade):
        run = runs[rng.choice(len(runs), p=odds / odds.sum())]
        start = rng.integers(run.start, max(run.stop - 5 * RATE, run.start) + 1)
        piece = real.uv[start : min(start + 5 * RATE, run.stop), channels] * rng.choice([-1, 1])
        piece[: len(fade)] *= fade
        piece[-len(fade) :] *= fade[::-1]
        made[at : at + len(piece)] += piece
        at += len(piece) - len(fade)
    return made[len(fade) :][:SAMPLES]


def stretch(rng: Random, real: Real) -> np.ndarray:
    """SAMPLES fractional positions in the recording: a piece of it, played faster or slower."""
    positions = np.arange(SAMPLES) * rng.uniform(0.8, 1.2)
    start = rng.uniform(0, max(len(real.uv) - 1 - positions[-1], 0))
    return (start + positions) % (len(real.uv) - 1)


def played(real: Real, positions: np.ndarray, channels: np.ndarray) -> np.ndarray:
    samples = np.arange(len(real.uv))
    return np.column_stack([np.interp(positions, samples, real.uv[:, c]) for c in channels])

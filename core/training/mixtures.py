"""Minutes of EEG whose eye artifact is known, as the knots that the model works on."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from unblink_core.methods.auto.montage import describe, place

from . import brain
from .eyes import draw_eyes
from .head import PLACES, Head, draw_head, wire
from .nuisance import nuisance
from .recordings import Real, calm_eeg, played, read_open, spans_mask, stretch
from .signals import (
    HERTZ,
    RATE,
    SAMPLES,
    TIME,
    Random,
    chance,
    filtered,
    highpass,
    log_uniform,
    rms,
)

KNOTS = SAMPLES // 2
_HARM_FIRST = 3  # how much more a mistake counts in sleep and epilepsy
# In units of the background's RMS. Less is left alone.
_SMALLEST_EVENT, _SMALLEST_BLINK, _SMALLEST_TAIL = 3.6, 3.0, 1.5


class Episode(NamedTuple):
    """Arrays over knots, and over channels padded with zeros to a common width."""

    rest: np.ndarray  # (KNOTS, width): all that must stay
    eyes: np.ndarray  # (KNOTS, width): what must go
    labels: np.ndarray  # (KNOTS, 4): eyes present; how sure; a blink's peak; how sure
    error_weights: np.ndarray  # (width,): over the background's power, and most where blinks are
    heard: np.ndarray  # (width,)
    rows: np.ndarray  # (5, width) and (5,), from `describe`
    facts: np.ndarray


@dataclass(frozen=True)
class _Mixture:
    head: Head
    background: np.ndarray
    added: np.ndarray  # waves and nuisance
    eyes: np.ndarray
    field: np.ndarray
    peaks: np.ndarray  # 1 at a blink's peak, -1 where that is not known
    sure: np.ndarray


def _real_head(
    rng: Random, reals: list[Real], fewest: int, most: int
) -> tuple[Real, np.ndarray, Head]:
    shares = np.array([real.share * (len(real.names) >= fewest) for real in reals])
    real = reals[rng.choice(len(reals), p=shares / shares.sum())]
    known = [c for c, name in enumerate(real.names) if name in PLACES]
    # Channels that see the eyes well: far forward, or far back if the reference is forward.
    ahead = np.array([PLACES[real.names[c]][1] for c in known])
    forward = np.exp(ahead * (-1.5 if real.reference == "Fpz" else 2))
    count = min(int(rng.choice([most, int(rng.integers(fewest, most + 1))])), len(known))
    channels = rng.choice(known, count, replace=False, p=forward / forward.sum())
    names = [real.names[c] for c in channels]
    return real, channels, wire(rng, [(name, real.reference) for name in names], [], names)


def _amplifier(rng: Random, channels: int) -> np.ndarray:
    """The high-pass of a headset's own hardware or software, which dry electrodes make uneven."""
    corner = log_uniform(rng, 0.1, 1.8) * rng.lognormal(0, rng.choice([0, 0.2]), channels)
    kind = rng.choice(4, p=[0.4, 0.38, 0.1, 0.12])
    steep = highpass(corner * 0.7, 2)
    return [np.ones((len(HERTZ), 1)), highpass(corner, 1), steep, np.abs(steep) ** 2][kind]


def _drawn(rng: Random, reals: list[Real], fewest: int, most: int) -> _Mixture:
    """Drawn eyes, over a real or a drawn background."""
    corner = 0.5
    asleep_from = rng.choice([np.inf, 0, rng.uniform(15, 45)], p=[0.68, 0.25, 0.07])
    if reals and asleep_from and chance(rng, 0.5 if most <= 4 else 0.25):
        real, channels, head = _real_head(rng, reals, fewest, most)
        response = _amplifier(rng, len(channels)) * highpass(corner, 2)
        background, direct_coupled = calm_eeg(rng, real, channels), False
    else:
        head = draw_head(rng, fewest, most)
        corner = rng.choice([corner, log_uniform(rng, 0.1, 2), 0], p=[0.72, 0.16, 0.12])
        direct_coupled = corner < 0.2
        response = _amplifier(rng, len(head.names)) * (highpass(corner, 2) if corner else 1)
        background = filtered(brain.background(rng, head), response)
    count, unit = len(head.names), np.median(rms(background, 0))

    awake, added = asleep_from > TIME, nuisance(rng, count)
    if np.isfinite(asleep_from) or chance(rng, 0.45):
        waves, present = brain.waves(rng, head, dense=np.isfinite(asleep_from))
        if np.isfinite(asleep_from):
            waves += brain.drowsy(rng, head) * chance(rng, 0.65)
            waves *= np.clip(TIME - asleep_from + (asleep_from == 0), 0, 1)[:, None]
        elif chance(rng, 0.8):
            awake &= ~ndimage.maximum_filter1d(present, RATE)
        added += waves
    eyes, field, peaks = draw_eyes(rng, head, awake, direct_coupled)
    if chance(rng, 0.1):  # the headset slips
        moved = rng.integers(SAMPLES)
        eyes[moved:] = eyes[moved:] * rng.lognormal(0, rng.uniform(0.2, 0.7), count)
    frontal = np.abs(field * ~np.isin(range(count), head.eog)).argmax()
    strength = np.abs(head.eyes(rng, 0.55).sum(axis=0)[frontal])  # about 0.9 at Fp1
    smallest = 7 if count <= 2 else 5 if count <= 4 else 3  # more channels can tell smaller ones
    size = smallest * (99 / smallest) ** rng.beta(1.2, 1.5) * np.clip(strength / 0.5, 0.3, 1) ** 0.6
    eyes = filtered(eyes, response) * size * rms(background[:, frontal])
    added = filtered(added, response) * unit
    sure = np.where(asleep_from > TIME, 1, _HARM_FIRST)
    if direct_coupled:
        added += TIME[:, None] * rng.normal(0, 0.5 * unit, count)
    return _Mixture(head, background, added, eyes, field, peaks, sure)


def _recorded(rng: Random, reals: list[Real], fewest: int, most: int) -> _Mixture:
    """Real blinks. The EEG that was under them cannot be told apart, so more is laid on top."""
    real, channels, head = _real_head(rng, reals, fewest, most)
    positions = stretch(rng, real)
    uv, at = played(real, positions, channels), positions.round().astype(int)

    def near_blinks(before_s: float, after_s: float) -> np.ndarray:
        return spans_mask(real.blinks, len(real.uv), before_s, after_s)[at]

    def window(before_s: float, after_s: float) -> np.ndarray:
        return ndimage.uniform_filter1d(near_blinks(before_s, after_s) * 1.0, RATE // 12)[:, None]

    slow, wide = (filtered(uv, 1 / (1 + (HERTZ[:, None] / top) ** 10)) for top in (6, 19))
    eyes = slow * window(0.1, 0.45) + (wide - slow) * window(0.05, 0.03)
    background = uv - eyes + calm_eeg(rng, real, channels) * log_uniform(rng, 0.3, 2)
    sure = np.where(real.calm[at], 1, 0.1) * ~near_blinks(0.5, 0.8)
    sure = np.where(near_blinks(0.06, 0.25), 1, sure) * ~real.other[at]

    during = near_blinks(0, 0)
    field = rms(eyes[during], 0) if during.any() else np.ones(len(channels))
    main = real.uv[:, channels[field.argmax()]]
    # A blink's first lobe is its true one.
    sign = np.sign(sum(main[start : (start + stop) // 2].sum() for start, stop in real.blinks))
    peaks = -1.0 * (during | real.other[at])
    for span in ndimage.find_objects(ndimage.label(during)[0]):
        if span[0].stop - span[0].start < 0.5 * RATE and not real.other[at[span]].any():
            peaks[span] = 0
            peaks[span[0].start + np.argmax(sign * main[at[span]])] = 1
    added = np.zeros_like(uv)
    if chance(rng, 0.6):
        waves, present = brain.waves(rng, head, dense=False)
        added = filtered(waves, highpass(0.5, 2)) * np.median(rms(uv[real.calm[at]], 0))
        sure = np.where(present & ~near_blinks(0.5, 0.8) & ~real.other[at], 1, sure)
    return _Mixture(head, background, added, eyes, field, peaks, sure)


def _discharging(rng: Random, patients: list[Real], fewest: int, most: int) -> _Mixture:
    real, channels, head = _real_head(rng, patients, fewest, most)
    uv = played(real, stretch(rng, real), channels)
    background = filtered(brain.background(rng, head), highpass(0.5, 2))
    background *= rms(uv) * log_uniform(rng, 0.05, 0.4)
    nothing = np.zeros(SAMPLES)
    return _Mixture(
        head, background, uv, 0 * uv, np.ones(len(channels)), nothing, nothing + _HARM_FIRST
    )


def _knots(x: np.ndarray) -> np.ndarray:
    return (x[0::2] + x[1::2]) / 2


def _episode(rng: Random, mixture: _Mixture, width: int) -> Episode:
    head, count = mixture.head, len(mixture.head.names)
    eyes, background = _knots(mixture.eyes), _knots(mixture.background)
    scalp = ~np.isin(range(count), head.eog)
    # Rows: where blinks are largest, where sideways glances are, and everywhere.
    where = scalp * np.array([mixture.field**2, head.sideways(0.8) ** 2 + 1e-9, np.ones(count)])
    shares = where / where.sum(axis=1, keepdims=True)
    shares /= (1.48 * np.median(np.abs(background), axis=0)) ** 2
    weights = np.array([0.7, 0.2, 0.1]) @ shares

    size = np.sqrt(np.max(eyes**2 @ shares[:2].T, axis=1))
    reach = RATE // 4
    peaks = mixture.peaks.reshape(-1, 2)
    peak, doubt = peaks.max(axis=1) > 0, peaks.min(axis=1) < 0
    covariance = np.cov(background.T).reshape(count, count)
    covariance += np.diag(np.diag(covariance)) * 0.03
    whitened = np.sqrt(np.sum(eyes @ np.linalg.inv(covariance) * eyes, axis=1))
    events = (size > _SMALLEST_EVENT) | peak & (whitened > _SMALLEST_BLINK)
    tallest = ndimage.maximum_filter1d(size * events, 2 * reach + 1, origin=reach - 6)
    enough = size > np.clip(0.25 * tallest, 0.3, _SMALLEST_TAIL)
    present = ndimage.binary_closing((tallest > 0) & enough, np.ones(7))
    present = ndimage.maximum_filter1d(present, 3)
    kept = eyes * ~present[:, None]
    doubt |= ndimage.maximum_filter1d(peak & ~present, 5)
    # Faint eye activity may go or stay.
    sure = _knots(mixture.sure) * np.where(~present & (size > _SMALLEST_TAIL), 0.4, 1)
    labels = np.column_stack([present, sure, peak & present, ~doubt])

    names = head.names if chance(rng, 0.6) else [""] * count
    if chance(rng, 0.06):  # wired in another order than the names say
        names = rng.permutation(names).tolist()
    rows, facts = describe([place(name) for name in names], head.eog if chance(rng, 0.85) else [])
    unit = np.median(rms(background, 0))

    def padded(x: np.ndarray) -> np.ndarray:
        return np.pad(x, [(0, 0)] * (x.ndim - 1) + [(0, width - count)]).astype(np.float32)

    return Episode(
        padded((background + _knots(mixture.added) + kept) / unit),
        padded((eyes - kept) / unit),
        labels.astype(np.float32),
        padded(weights * unit**2),
        padded(np.ones(count)),
        padded(np.array(rows)),
        np.array(facts, np.float32),
    )


def _mixture(
    rng: Random, reals: list[Real], patients: list[Real], fewest: int, most: int
) -> _Mixture:
    """With so many channels. With no real recordings, it is all synthetic."""
    if patients and chance(rng, 0.03):
        return _discharging(rng, patients, fewest, most)
    if reals and chance(rng, 0.35 if most == 4 else 0.12):
        return _recorded(rng, reals, fewest, most)
    return _drawn(rng, reals, fewest, most)


def draw_pool(rng: Random, root: Path, count: int, spans: Sequence[tuple[int, int]]) -> Episode:
    """So many episodes, stacked. They take turns at each (fewest, most) channels of `spans`."""
    reals, patients = read_open(root)
    width = max(most for _, most in spans)
    mixtures = (_mixture(rng, reals, patients, *spans[n % len(spans)]) for n in range(count))
    episodes = [_episode(rng, mixture, width) for mixture in mixtures]
    return Episode(*map(np.stack, zip(*episodes, strict=True)))

"""Which samples and channels of a recording a cleaning is judged on. Needs no labels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, stats

from .bands import low_pass
from .blink_finder import Blinks, find_blinks
from .gaze_finder import find_gaze_shifts

_AROUND_BLINK_S = (0.3, 0.7)  # the high-pass spreads a blink into a long undershoot
_AROUND_EYE_EVENT_S = (0.3, 1.2)  # until the undershoot is under a tenth of its size
_AROUND_FAULT_S = (0.3, 1.0)
_MORE_FAULTS = 0.2  # share of the time, beyond what the best channel loses
_MORE_NOISE = 10.0  # times the amplitude of the typical channel
_MUSCLE_HZ = 20.0
_MUSCLE_POWER = 16.0  # times the median


@dataclass(frozen=True)
class Survey:
    blinks: Blinks  # all that were found, with a `field` for every channel
    eeg: list[int]  # the EEG channels that work
    frontal: list[int]  # the two of them with the largest blinks
    faulty: list[int]  # the EEG channels that do not work
    scored: np.ndarray  # masks over the samples: all that count,
    blink: np.ndarray  # those of them in a blink,
    quiet: np.ndarray  # the calmer half of those far from one,
    eyes_still: np.ndarray  # and all, however large, that are far from blinks and eye movements

    @property
    def scored_peaks(self) -> np.ndarray:
        return self.blinks.peaks[self.blink[self.blinks.peaks]]


def survey(
    raw: np.ndarray,
    filtered: np.ndarray,
    flags: np.ndarray,
    rate: float,
    names: Sequence[str],
    eog: Sequence[int],
    warm_up_s: float,
) -> Survey:
    """Arrays are (samples, channels): as recorded, in the EEG band, and the pipeline's flags."""
    length = len(raw)
    scalp = [channel for channel in range(raw.shape[1]) if channel not in eog]
    eeg = _working_channels(filtered, flags, scalp)
    faulty = [channel for channel in scalp if channel not in eeg]
    usable = ~_widened(flags[:, eeg].sum(axis=1) > 0, rate, *_AROUND_FAULT_S) & bool(eeg)
    found = find_blinks(_bridged(raw[:, eeg], usable), rate, usable, [names[c] for c in eeg])
    field = np.zeros(raw.shape[1])
    field[eeg] = found.field
    frontal = sorted(eeg, key=lambda channel: -abs(field[channel]))[:2]

    scored = usable & (np.arange(length) >= min(warm_up_s * rate, length / 5))
    in_blink, eye_events = _within(found.spans, length), _within(found.all_spans, length)
    if eeg:
        eyes = [channel for channel in eog if not flags[usable, channel].all()]
        used = eeg + eyes
        held = np.column_stack([_bridged(raw[:, c], flags[:, c] == 0) for c in used])
        on_eyes = range(len(eeg), len(used))
        eye_events[find_gaze_shifts(held, rate, [names[c] for c in used], on_eyes, field[used])] = 1
    eyes_still = scored & ~_widened(eye_events, rate, *_AROUND_EYE_EVENT_S)
    blink, quiet = scored & in_blink, scored & ~_widened(in_blink, rate, *_AROUND_BLINK_S)
    if quiet.any():
        front = filtered[:, frontal]
        fast = _power(front - low_pass(front, rate, _MUSCLE_HZ), rate)
        blink &= fast <= _MUSCLE_POWER * np.median(fast[scored])
        # Small eye movements are not found, so only the calmer half counts as quiet.
        power = _power(front, 2 * rate)
        quiet &= power <= np.median(power[quiet])
    blinks = replace(found, field=field)
    return Survey(blinks, eeg, frontal, faulty, scored, blink, quiet, eyes_still)


def _within(spans: np.ndarray, length: int) -> np.ndarray:
    inside = np.zeros(length, bool)
    for start, stop in spans:
        inside[start:stop] = True
    return inside


def _working_channels(filtered: np.ndarray, flags: np.ndarray, channels: list[int]) -> list[int]:
    lost = np.mean(flags != 0, axis=0)
    allowed = min(lost[channels].min() + _MORE_FAULTS, 0.9)
    alive = [channel for channel in channels if lost[channel] <= allowed]
    noise = [stats.median_abs_deviation(filtered[flags[:, c] == 0, c]) for c in alive]
    return [c for c, n in zip(alive, noise, strict=True) if n <= _MORE_NOISE * np.median(noise)]


def _bridged(raw: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Hold the last usable sample across each gap."""
    if not usable.any():
        return np.zeros_like(raw)
    return raw[np.maximum.accumulate(np.where(usable, np.arange(len(raw)), np.argmax(usable)))]


def _widened(mask: np.ndarray, rate: float, before_s: float, after_s: float) -> np.ndarray:
    before, after = int(before_s * rate), int(after_s * rate)
    size = before + after + 1
    return ndimage.maximum_filter1d(mask, size, mode="constant", origin=after - size // 2)


def _power(x: np.ndarray, window: float) -> np.ndarray:
    return ndimage.uniform_filter1d(np.mean(np.square(x), axis=1), int(window))

"""Finds blinks offline, by their shape, sharing nothing with the methods that it helps to judge.

A blink is a bump that goes up and comes back. Taking away a running median keeps such bumps, and
removes drift and the steps that eye movements make. So the search is best done on unfiltered
data: a high-pass would turn each of those steps into a bump.

Slow waves, K-complexes and epileptic discharges are bumps too, and as large. So the clear bumps
of a channel are first judged together, and only those that resemble them then count as blinks.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal, stats

from ..scalp import Scalp, on_one_electrode, same_field
from .bands import low_pass

_BLINK_BAND_HZ = 8.0
_BASELINE_S = 1.2
_WIDTH_S = (0.06, 0.5)  # at half height
_LOBE_S, _LOBE_SHARE = 0.35, 0.8  # an undershoot has a larger lobe this near
_RHYTHM_GAP_S, _RHYTHM_S = 0.45, 2.0  # bumps so close for so long are likelier spike-and-wave
_SMALLEST_UV = 30.0
_SMALLEST_SIGMAS = 5.0
_SMALLEST_SHARE = 0.35  # of a typical blink
_LARGEST_SHARE = 4.0
_FAINT_SHARE, _FAINT_SIGMAS = 0.2, 3.0
_CLOSE_MATCH = 0.98  # a cosine
_SLOWEST = 1.7  # times the closing of a typical blink

_EPOCH_S = (-0.3, 0.4)
_SURROUNDINGS_S = 1.5
_ONE_SOURCE = 0.8  # the share of the average bump's power that one fixed field explains
_LEAD_SHARE = 0.7  # of the largest: bumps are judged where they are about largest
# Closing is from half height to the peak. A spontaneous blink is brisker than a slow wave. One
# made on purpose need not be, and must then stand further above the EEG around it.
_BRISK_S, _BRISK_SIGMAS = 0.08, 5.0
_DELIBERATE_S, _DELIBERATE_SIGMAS = 0.14, 10.0
_BEFORE_S, _SWING_S, _SWING = (-0.6, -0.3), (0.3, 0.7), 0.2  # the last is of the height
_ENOUGH_BUMPS = 3  # fewer must stand out all the more


@dataclass(frozen=True)
class Blinks:
    peaks: np.ndarray  # samples
    spans: np.ndarray  # (blinks, 2): start and stop samples
    field: np.ndarray  # a typical blink's peak on each channel, in microvolts
    all_spans: np.ndarray  # also of what has their field, but is too faint, large or odd to score


def find_blinks(
    raw: np.ndarray, rate: float, usable: np.ndarray, names: Sequence[str] | None = None
) -> Blinks:
    """`raw` is (samples, channels) of finite microvolts; blinks peak only where `usable`."""
    no_spans = np.zeros((0, 2), int)
    none = Blinks(np.zeros(0, int), no_spans, np.zeros(raw.shape[1]), no_spans)
    if not raw.size or np.sum(usable) < rate:
        return none
    smooth = low_pass(raw, rate, _BLINK_BAND_HZ)
    size = int(_BASELINE_S * rate) | 1
    bumps = np.column_stack([x - ndimage.median_filter(x, size, mode="nearest") for x in smooth.T])
    sigmas = stats.median_abs_deviation(bumps[usable], scale="normal")
    floors = np.maximum(_SMALLEST_SIGMAS * sigmas, _SMALLEST_UV)
    scalp = Scalp(names or [""] * raw.shape[1])

    candidates = []
    for channel, floor in enumerate(floors):
        for sign in (1, -1):  # blinks point up or down, depending on the reference electrode
            lead = sign * bumps[:, channel]
            clear = _main_lobes(lead, _peaks(lead, rate, floor, usable), rate)
            waves = _are_slow_waves(sign * smooth[:, channel], lead, clear, rate)
            if 2 * waves.sum() < len(clear) and _are_blinks(bumps, lead, clear, rate, scalp):
                candidates.append((np.sum(np.log(lead[clear] / floor)), channel, sign, clear))
    if not candidates:
        return none
    _, channel, sign, clear = max(candidates, key=lambda candidate: candidate[0])

    lead, field = sign * bumps[:, channel], np.median(bumps[clear], axis=0)
    typical = abs(field[channel])
    faint = max(_FAINT_SHARE * typical, _FAINT_SIGMAS * sigmas[channel])
    peaks = _peaks(lead, rate, faint, usable)
    brisk = _closing_s(lead, peaks, rate) <= _SLOWEST * np.median(_closing_s(lead, clear, rate))
    waves = _are_slow_waves(sign * smooth[:, channel], lead, peaks, rate)
    peaks = peaks[brisk & ~waves & same_field(bumps[peaks], field)]
    floor = max(_SMALLEST_SHARE * typical, 0.8 * floors[channel])
    sure = (lead[peaks] >= floor) & (lead[peaks] < _LARGEST_SHARE * typical)
    spans = _spans(lead, peaks, rate)
    if not sure.any():
        return none
    ocular = spans
    if scalp.is_unmistakable(field):  # then slow blinks, long bursts and looks up are told by it
        upright = bumps * np.sign(lead)[:, None]
        matches = (np.abs(lead) > floor) & same_field(upright, field, _CLOSE_MATCH)
        edges = np.flatnonzero(np.diff(matches, prepend=False, append=False))
        ocular = np.vstack([spans, edges.reshape(-1, 2)])
    return Blinks(peaks[sure], spans[sure], field, ocular)


def _are_blinks(
    bumps: np.ndarray, lead: np.ndarray, peaks: np.ndarray, rate: float, scalp: Scalp
) -> bool:
    """Whether these bumps, taken together, come from the eyes rather than from the brain."""
    field = np.median(bumps[peaks], axis=0)
    if (
        on_one_electrode(field)
        or np.median(lead[peaks]) < _LEAD_SHARE * np.abs(field).max()
        or not scalp.may_be_vertical(field)
    ):
        return False

    def around(lags: np.ndarray) -> np.ndarray:
        return np.clip(peaks[:, None] + lags, 0, len(lead) - 1)

    before, after, far = (int(s * rate) for s in (*_EPOCH_S, _SURROUNDINGS_S))
    # A discharge travels over the scalp, but the eyes stay where they are.
    average = np.median(bumps[around(np.arange(before, after))], axis=0)
    powers = np.linalg.svd(average, compute_uv=False) ** 2
    # Slow waves and seizures come amid more of their kind.
    surroundings = lead[around(np.r_[-far:before, after:far])]
    sigmas = stats.median_abs_deviation(surroundings, axis=1, scale="normal")
    standing = np.median(lead[peaks] / (sigmas + 1e-6))
    closing_s = np.median(_closing_s(lead, peaks, rate))
    needed = _BRISK_SIGMAS if closing_s <= _BRISK_S else _DELIBERATE_SIGMAS
    return bool(
        powers[0] >= _ONE_SOURCE * powers.sum()
        and closing_s <= _DELIBERATE_S
        and standing >= needed * max(1, _ENOUGH_BUMPS / len(peaks))
    )


def _are_slow_waves(
    smooth: np.ndarray, lead: np.ndarray, peaks: np.ndarray, rate: float
) -> np.ndarray:
    """Which bumps are slow and then swing the other way, as a K-complex does."""
    before, after = (
        smooth[np.clip(peaks[:, None] + np.arange(int(a * rate), int(b * rate)), 0, len(lead) - 1)]
        for a, b in (_BEFORE_S, _SWING_S)
    )
    swing = before.mean(axis=1) - after.mean(axis=1)
    return (_closing_s(lead, peaks, rate) > _BRISK_S) & (swing > _SWING * lead[peaks])


def _peaks(x: np.ndarray, rate: float, floor: float, usable: np.ndarray) -> np.ndarray:
    peaks, _ = signal.find_peaks(x, height=floor, prominence=floor, wlen=int(_BASELINE_S * rate))
    starts, stops = _half_heights(x, peaks, rate)
    widths = (stops - starts) / rate
    peaks = peaks[usable[peaks] & (widths >= _WIDTH_S[0]) & (widths <= _WIDTH_S[1])]
    runs = np.split(peaks, np.flatnonzero(np.diff(peaks) > _RHYTHM_GAP_S * rate) + 1)
    brief = [run for run in runs if len(run) and np.ptp(run) < _RHYTHM_S * rate]
    return np.concatenate([peaks[:0], *brief])


def _main_lobes(x: np.ndarray, peaks: np.ndarray, rate: float) -> np.ndarray:
    largest = ndimage.maximum_filter1d(np.abs(x), int(2 * _LOBE_S * rate))
    return peaks[x[peaks] >= _LOBE_SHARE * largest[peaks]]


def _closing_s(x: np.ndarray, peaks: np.ndarray, rate: float) -> np.ndarray:
    return (peaks - _half_heights(x, peaks, rate)[0]) / rate


def _half_heights(x: np.ndarray, peaks: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray]:
    return signal.peak_widths(x, peaks, 0.5, wlen=int(_BASELINE_S * rate))[2:]


def _spans(x: np.ndarray, peaks: np.ndarray, rate: float) -> np.ndarray:
    """Each flank is taken to be as long again beyond its half height, plus a short foot."""
    starts, stops = _half_heights(x, peaks, rate)
    foot = 0.02 * rate
    spans = np.column_stack([2 * starts - peaks - foot, 2 * stops - peaks + foot])
    return np.clip(np.round(spans), 0, len(x)).astype(int)

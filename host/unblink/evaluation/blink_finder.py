"""Finds blinks offline, by their shape, sharing nothing with the methods that it helps to judge.

A blink is a bump that goes up and comes back. Taking away a running median keeps such bumps, and
removes drift and the steps that eye movements make. So the search is best done on unfiltered
data: a high-pass would turn each of those steps into a bump.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal, stats

from .bands import low_pass

_BLINK_BAND_HZ = 8.0
_BASELINE_S = 1.2
_WIDTH_S = (0.08, 0.5)  # at half height
_CLOSING_S = 0.2  # from half height to the peak; a roving eye is slower
_SMALLEST_UV = 30.0
_SMALLEST_SIGMAS = 5.0
_SMALLEST_SHARE = 0.35  # of a typical blink
_LARGEST_SHARE = 4.0
_SAME_FIELD = 0.85  # cosine to the typical blink's field


@dataclass(frozen=True)
class Blinks:
    peaks: np.ndarray  # samples
    spans: np.ndarray  # (blinks, 2): start and stop samples
    field: np.ndarray  # a typical blink's peak on each channel, in microvolts


def find_blinks(raw: np.ndarray, rate: float, usable: np.ndarray) -> Blinks:
    """`raw` is (samples, channels) of finite microvolts; blinks peak only where `usable`."""
    none = Blinks(np.zeros(0, int), np.zeros((0, 2), int), np.zeros(raw.shape[1]))
    if not raw.size or np.sum(usable) < rate:
        return none
    smooth = low_pass(raw, rate, _BLINK_BAND_HZ)
    size = int(_BASELINE_S * rate) | 1
    bumps = np.column_stack([x - ndimage.median_filter(x, size, mode="nearest") for x in smooth.T])
    sigmas = stats.median_abs_deviation(bumps[usable], scale="normal")
    floors = np.maximum(_SMALLEST_SIGMAS * sigmas, _SMALLEST_UV)

    # Blinks point up or down, depending on the reference electrode.
    options = [(channel, sign) for channel in range(raw.shape[1]) for sign in (1, -1)]
    found = [_peaks(sign * bumps[:, c], rate, floors[c], usable) for c, sign in options]
    evidence = [
        np.sum(np.log(sign * bumps[peaks, c] / floors[c]))
        for (c, sign), peaks in zip(options, found, strict=True)
    ]
    best = int(np.argmax(evidence))
    (channel, sign), clear = options[best], found[best]
    if not len(clear):
        return none

    field = np.median(bumps[clear], axis=0)
    typical, lead = abs(field[channel]), sign * bumps[:, channel]
    floor = max(_SMALLEST_SHARE * typical, 0.8 * floors[channel])
    peaks = _peaks(lead, rate, floor, usable)
    cosines = bumps[peaks] @ field / np.linalg.norm(bumps[peaks], axis=1) / np.linalg.norm(field)
    peaks = peaks[(cosines > _SAME_FIELD) & (lead[peaks] < _LARGEST_SHARE * typical)]
    return Blinks(peaks, _spans(lead, peaks, rate), field) if len(peaks) else none


def _peaks(x: np.ndarray, rate: float, floor: float, usable: np.ndarray) -> np.ndarray:
    peaks, _ = signal.find_peaks(x, height=floor, prominence=floor, wlen=int(_BASELINE_S * rate))
    starts, stops = _half_heights(x, peaks, rate)
    widths = (stops - starts) / rate
    shaped = (widths >= _WIDTH_S[0]) & (widths <= _WIDTH_S[1])
    return peaks[usable[peaks] & shaped & (peaks - starts <= _CLOSING_S * rate)]


def _half_heights(x: np.ndarray, peaks: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray]:
    return signal.peak_widths(x, peaks, 0.5, wlen=int(_BASELINE_S * rate))[2:]


def _spans(x: np.ndarray, peaks: np.ndarray, rate: float) -> np.ndarray:
    """Each flank is taken to be as long again beyond its half height, plus a short foot."""
    starts, stops = _half_heights(x, peaks, rate)
    foot = 0.02 * rate
    spans = np.column_stack([2 * starts - peaks - foot, 2 * stops - peaks + foot])
    return np.clip(np.round(spans), 0, len(x)).astype(int)

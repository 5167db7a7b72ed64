"""Figures on a stretch of signal, live or from a file. Arrays are (samples, channels) in µV."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import signal

from ..blocks import Flag

BANDS_HZ = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}
NO_BLINK_EVENTS = ("rls", "els")

_HIGHEST_HZ = 125  # past the second harmonic of either mains
_MAINS_HZ = (50, 60)
_MAINS_UV = 100  # RMS. Several times the EEG: the electrode is far worse coupled than its reference
_MAINS_OVER_FLOOR = 10  # in power, so that muscle and noise are not taken for it
_NOISY_UV = 50  # the usual step from one sample to the next
_FAULTS = (Flag.DETACHED, Flag.RAILED, Flag.FLAT, Flag.NOT_FINITE)
_PASSING_FAULTS = (Flag.JUMP, Flag.SETTLING)
_BLINK_UV, _BLINK_WIDTH_S = 30, (0.05, 0.4)


class Measures:
    """`traces` has any of "unfiltered", "raw" (filtered) and "cleaned"."""

    def __init__(self, traces: dict[str, np.ndarray], rate: float, channels: int) -> None:
        size = int(rate)
        self._traces, self._rate, self._step = traces, rate, rate / size
        self._power = {
            kind: signal.welch(np.nan_to_num(uv.T), rate, nperseg=size, detrend="linear")[1]
            for kind, uv in traces.items()
            if len(uv) >= size
        }
        unfiltered = self._power.get("unfiltered")
        self._mains = np.zeros(channels) if unfiltered is None else self._mains_uv(unfiltered)

    def message(self) -> dict[str, Any]:
        """Decibels go from 0 Hz in steps of `step`. RMS is of the cleaned signal, less its mean."""
        uv = self._traces.get("cleaned", self._traces.get("raw", np.zeros((0, 0))))
        return {
            "step": self._step,
            "decibels": {
                kind: for_json(10 * np.log10(power[:, : _HIGHEST_HZ + 1] + 1e-4))
                for kind, power in self._power.items()
            },
            "bands": {"names": list(BANDS_HZ)}
            | {kind: for_json(self._bands(power), 2) for kind, power in self._power.items()},
            "rms": for_json(uv.std(axis=0)) if len(uv) else [],
            "mains": for_json(self._mains),
        }

    def electrodes(self, flags: Iterable[int]) -> list[str]:
        """A word for each channel."""
        uv = self._traces.get("raw", self._traces.get("cleaned", np.zeros(0)))[-int(self._rate) :]
        steps = np.median(abs(np.diff(uv, axis=0)), axis=0) if len(uv) > 1 else 0 * self._mains
        return [_word(*each) for each in zip(flags, self._mains, steps, strict=True)]

    def _bands(self, power: np.ndarray) -> np.ndarray:
        sums = [power[:, low:high].sum(axis=1) for low, high in BANDS_HZ.values()]
        return np.transpose(sums) * self._step

    def _mains_uv(self, power: np.ndarray) -> np.ndarray:
        """At a low rate the mains is folded back below half of it."""
        hertz = np.arange(power.shape[1]) * self._step
        found = []
        for mains in _MAINS_HZ:
            away = abs(hertz - min(mains, self._rate - mains))
            line = power[:, away <= 2.5]
            floor = np.median(power[:, (away > 2.5) & (away <= 8)], axis=1)
            stands_out = line.max(axis=1) > _MAINS_OVER_FLOOR * floor
            found.append(np.sqrt(line.sum(axis=1) * self._step) * stands_out)
        return np.max(found, axis=0)


def _word(flags: int, mains_uv: float, step_uv: float) -> str:
    def named(faults: Sequence[Flag]) -> list[str]:
        return [str(fault.name).lower().replace("_", " ") for fault in faults if flags & fault]

    mains, noisy = ["mains"] * int(mains_uv > _MAINS_UV), ["noisy"] * int(step_uv > _NOISY_UV)
    return [*named(_FAULTS), *mains, *named(_PASSING_FAULTS), *noisy, "good"][0]


def for_json(values: np.ndarray, decimals: int = 1) -> list[Any]:
    """As JSON can hold them: short, and with None for what is not a number."""
    rounded = np.round(np.asarray(values, np.float64), decimals)
    finite = np.isfinite(rounded)
    return rounded.tolist() if finite.all() else np.ma.masked_array(rounded, ~finite).tolist()


def blink_like(removed: np.ndarray, rate: float) -> list[np.ndarray]:
    """The brief bumps in what was taken out, for a method that reports no blinks."""
    size = np.nan_to_num(abs(removed).max(axis=1))
    width = [seconds * rate for seconds in _BLINK_WIDTH_S]
    peaks, _ = signal.find_peaks(size, prominence=_BLINK_UV, width=width, distance=rate)
    return [removed[peak : peak + 1] for peak in peaks]


def blink_pattern(blinks: Iterable[np.ndarray]) -> list[int] | None:
    """The median of what each channel loses at the top of a blink, given what each blink lost."""
    whole = (blink for blink in blinks if len(blink) and np.isfinite(blink).all())
    tops = [blink[np.argmax(np.sum(blink**2, axis=1))] for blink in whole]
    return np.round(np.median(tops, axis=0)).astype(int).tolist() if tops else None

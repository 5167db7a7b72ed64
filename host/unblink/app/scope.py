"""Turns blocks into what the page draws: traces, marks, spectra and electrode states."""

from typing import Any

import numpy as np
from scipy import signal

from ..blocks import Block, Flag
from ..cleaner import Cleaner
from ..recordings.recording import gap_before

_SPECTRUM_S, _HIGHEST_HZ = 6, 45
_NOISY_UV = 50  # the usual step from one sample to the next


class Scope:
    """Raw samples are shown through the board's filters, or their offsets would hide them."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self.rate, self.names = settings["rate"], settings["names"]
        self.lost = self.blinks = 0
        self._filters: dict[str, Any] = {}
        self.follow(settings)
        self._flags = np.zeros(len(self.names), int)
        self._recent: dict[str, np.ndarray] = {}

    def follow(self, settings: dict[str, Any]) -> None:
        filters = {name: settings[name] for name in ("highpass", "notch")}
        if filters != self._filters:
            self._filters = filters
            self._cleaner = Cleaner(self.rate, self.names, method="none", **filters)
            self._waiting = np.zeros((0, len(self.names)))

    def samples(self, block: Block) -> dict[str, Any]:
        self.lost += block.lost
        self.blinks += sum(event.label == "blink" for event in block.events)
        self._flags |= np.bitwise_or.reduce(block.flags, axis=0)
        traces, stop = {"cleaned": block.uv}, block.first_sample + len(block.uv)
        if block.raw is not None:
            raw = self._cleaner.process(block.raw).uv
            cleaned, self._waiting = np.split(np.vstack([self._waiting, block.uv]), [len(raw)])
            traces = {"raw": raw} if block.uv is block.raw else {"raw": raw, "cleaned": cleaned}
            stop -= len(self._waiting)
        for name, uv in traces.items():
            both = np.vstack([self._recent.get(name, uv[:0]), uv])
            self._recent[name] = both[-int(_SPECTRUM_S * self.rate) :]
        marks = [
            (e.onset, e.duration, e.label) for e in (*gap_before(block, self.rate), *block.events)
        ]
        rounded = {name: np.round(uv, 1).tolist() for name, uv in traces.items()}
        return {"type": "samples", "stop": stop, "traces": rounded, "marks": marks}

    def spectra(self) -> dict[str, Any]:
        """Decibels for each trace and channel, from 0 Hz in steps of `step`."""
        size, decibels = int(self.rate), {}
        for name, uv in self._recent.items():
            if len(uv) >= size:
                power = signal.welch(uv.T, self.rate, nperseg=size)[1][:, : _HIGHEST_HZ + 1]
                decibels[name] = np.round(10 * np.log10(power + 1e-4), 1).tolist()
        return {"type": "spectra", "step": self.rate / size, "decibels": decibels}

    def electrodes(self) -> list[str]:
        """A word for each channel, on the time since the last call."""
        flags, self._flags = self._flags, np.zeros_like(self._flags)
        recent = next(iter(self._recent.values()), np.zeros((0, len(flags))))[-int(self.rate) :]
        noise = np.median(abs(np.diff(recent, axis=0)), axis=0) if len(recent) > 1 else 0 * flags
        return [_word(Flag(int(flag)), uv) for flag, uv in zip(flags, noise, strict=True)]


def _word(flags: Flag, step_uv: float) -> str:
    for flag in (Flag.DETACHED, Flag.RAILED, Flag.FLAT, Flag.JUMP, Flag.NOT_FINITE, Flag.SETTLING):
        if flag in flags:
            return str(flag.name).lower().replace("_", " ")
    return "noisy" if step_uv > _NOISY_UV else "good"

"""The person under a virtual board's electrodes, who does what the prompts ask."""

import numpy as np
from scipy import signal

from .simulation import Signal
from .synthetic import POSITIONS, Synthetic

_REACTION_S = 0.4, 0.8
_CALMING_S = 0.3  # for the eyes to come to rest before a prompt, and to wander off after it
_EYES, _TEMPLES, _BROW = (0.0, 1.25), ((-1.05, 0.2), (1.05, 0.2)), (0.0, 1.05)


class Wearer:
    """While `obeys`, each prompt gets its action once, and no blink or glance besides.

    Only synthetic EEG has a wearer: a recording's own eye activity cannot be taken out.
    """

    def __init__(self, played: Signal) -> None:
        self.obeys = True
        self._made = played if isinstance(played, Synthetic) else None
        self._rng = np.random.default_rng(0)
        self._prompts: list[tuple[float, float]] = []
        self._actions: list[tuple[float, np.ndarray]] = []

    def cancel(self) -> None:
        self._prompts, self._actions = [], []

    def prompt(self, label: str, onset_s: float, seconds: float) -> None:
        if self._made and self.obeys:
            self._prompts.append((onset_s, onset_s + seconds))
            action = _Actions(self._made, self._rng).make(label)
            if action is not None:
                self._actions.append((onset_s + self._rng.uniform(*_REACTION_S), action))

    def uv(self, seconds: np.ndarray) -> np.ndarray | None:
        """What must be added to the signal at those times, (samples, channels), if anything."""
        if not (self._made and self._prompts):
            return None
        eyes, rate = self._made.eyes, self._made.rate
        starts, stops = np.transpose(self._prompts)
        outside_s = np.maximum(starts - seconds[:, None], seconds[:, None] - stops).min(axis=1)
        stillness = np.clip(1 - outside_s / _CALMING_S, 0, 1)
        added = -stillness[:, None] * eyes[np.rint(seconds * rate).astype(int) % len(eyes)]
        for onset_s, action in self._actions:
            rows = np.rint((seconds - onset_s) * rate).astype(int)
            during = (rows >= 0) & (rows < len(action))
            added[during] += action[rows[during]]
        return added


class _Actions:
    """Each is (samples, channels) in microvolts, and differs a little from one time to the next."""

    def __init__(self, made: Synthetic, rng: np.random.Generator) -> None:
        self._made, self._rng = made, rng
        self._places = np.array([POSITIONS[name] for name in made.names])
        self._time = np.linspace(0, 1, round(0.7 * rng.lognormal(0, 0.1) * made.rate))

    def make(self, label: str) -> np.ndarray | None:
        makers = {
            "blink": self._blink,
            "eye_left": self._glance_left,
            "eye_up": self._glance_up,
            "head": self._turn_head,
            "jaw_cln": self._clench,
            "jaw_mov": self._open_mouth,
            "eyebrow": self._raise_brows,
        }
        return makers[label]() * self._rng.lognormal(0, 0.1) if label in makers else None

    def _blink(self) -> np.ndarray:
        made = self._made
        if not len(made.blinks):
            lid = signal.windows.hann(round(0.33 * made.rate))
            return np.outer(330 * lid, self._near(_EYES, 0.65))
        start, stop = made.blinks[self._rng.integers(len(made.blinks))]
        one_of_their_own = made.eyes[start:stop]
        return one_of_their_own - np.linspace(made.eyes[start], made.eyes[stop - 1], stop - start)

    def _glance_left(self) -> np.ndarray:
        field = self._places[:, 0] * self._near(_EYES, 1.2)
        return np.outer(-200 * self._held(), np.where(self._is("HEOG"), 1, field))

    def _glance_up(self) -> np.ndarray:
        field = np.where(self._is("HEOG"), 0.05, self._near(_EYES, 0.8))
        return np.outer(150 * self._held(), field)

    def _turn_head(self) -> np.ndarray:
        """The leads pull on every electrode, and the neck's muscles work at the back."""
        pull = np.outer(np.sin(2 * np.pi * self._time), self._rng.normal(0, 90, len(self._places)))
        return pull + self._muscle(15, self._near((0.0, -1.2), 0.7))

    def _clench(self) -> np.ndarray:
        return self._muscle(160, self._temples())

    def _open_mouth(self) -> np.ndarray:
        tongue = np.outer(80 * np.sin(2 * np.pi * self._time) ** 2, self._temples())
        return tongue + self._muscle(30, self._temples())

    def _raise_brows(self) -> np.ndarray:
        field = self._near(_BROW, 0.45)
        return np.outer(100 * self._held(), field) + self._muscle(90, field)

    def _muscle(self, rms_uv: float, field: np.ndarray) -> np.ndarray:
        sections = signal.butter(2, 20, "highpass", fs=self._made.rate, output="sos")
        noise = signal.sosfilt(sections, self._rng.normal(size=(len(field), len(self._time)))).T
        return rms_uv * noise * np.outer(self._held(), field)

    def _held(self) -> np.ndarray:
        return np.interp(self._time, [0, 0.08, 0.92, 1], [0, 1, 1, 0])

    def _temples(self) -> np.ndarray:
        return self._near(_TEMPLES[0], 1.0) + self._near(_TEMPLES[1], 1.0)

    def _near(self, source: tuple[float, float], reach: float) -> np.ndarray:
        return np.exp(-np.linalg.norm(self._places - source, axis=1) / reach)

    def _is(self, name: str) -> np.ndarray:
        return np.equal(self._made.names, name)

"""What the user said about a file, checked against what the file says: rate, units, channels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from unblink_core.config import MAX_RATE, MIN_RATE, find_channel

from ..errors import RecordingError
from ..wording import listed, printable

MAX_CHANNELS = 256
_QUIETEST_UV = 0.5  # no EEG is this small, but EEG in millivolts is

_MICROVOLTS = {"nv": 1e-3, "uv": 1.0, "mv": 1e3, "v": 1e6}
_NOT_EEG = re.compile(
    r"(^|[^a-z])(acc|accel[a-z]*|acc[xyz]|gyr[a-z]*|mag[xyz]?|magnetometer|aux[a-z]*|analog"
    r"|digital|battery|batt|ppg|temp|temperature|impedance|resistance|quality|other|not used"
    r"|status|validation|subject|session|trial|epoch|date|id)($|[^a-z])|^[ag]?[xyz]$"
)


def microvolts_per(unit: str) -> float | None:
    """None if `unit` is not a voltage."""
    short = re.sub("micro|μ", "u", unit.strip().casefold()).replace("milli", "m")
    return _MICROVOLTS.get(re.sub("olts?$", "", short))


def is_auxiliary(name: str) -> bool:
    return bool(_NOT_EEG.search(name.lower()))


@dataclass
class Choices:
    """The options given for `path`, and the notes that reading it gives rise to."""

    path: Path
    rate: float | None = None
    units: str | None = None
    channels: Sequence[str] | None = None
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.units is not None and not microvolts_per(self.units):
            raise RecordingError(f"--units cannot be {self.units[:40]}. Use uV, mV or V.")
        if self.rate is not None and not MIN_RATE <= self.rate <= MAX_RATE:
            raise RecordingError(
                f"--rate is {self.rate:g} Hz, but unblink takes {MIN_RATE} to {MAX_RATE} Hz. "
                "Check the rate, or resample the recording."
            )

    def note(self, text: str) -> None:
        if (note := f"{self.path}: {text}") not in self.notes:
            self.notes.append(note)

    def settle_rate(self, found: float | None) -> float:
        """The rate that was given, or else the one that was found in the file."""
        if self.rate is not None:
            if found and abs(found - self.rate) > 0.01 * self.rate:
                self.note(f"it indicates {found:g} Hz, but {self.rate:g} Hz was used, as given.")
            return float(self.rate)
        if found is None:
            raise RecordingError(
                f"{self.path} does not state its sample rate. Give it with --rate, such as "
                "--rate 250."
            )
        if not MIN_RATE <= found <= MAX_RATE:
            fix = "Export the raw EEG at its full rate" if found < MIN_RATE else "Resample it"
            raise RecordingError(
                f"{self.path} was saved at {found:.{2 if found < 10 else 6}g} Hz, but unblink "
                f"takes {MIN_RATE} to {MAX_RATE} Hz. {fix}, or correct the rate with --rate."
            )
        return float(found)

    def pick(self, names: Sequence[str], default: Sequence[int]) -> list[int]:
        """The positions in `names` of the channels to read."""
        picked = list(default)
        if self.channels:
            picked = [find_channel(name, list(names)) for name in self.channels]
            if -1 in picked:
                raise RecordingError(
                    f'--channels names "{self.channels[picked.index(-1)]}", but {self.path} has '
                    f"{listed(names)}. Choose among those."
                )
        if not picked:
            raise RecordingError(
                f"found no EEG in {self.path}, which has {listed(names) or 'no signals'}. "
                "Name the channels with --channels."
            )
        if len(picked) > MAX_CHANNELS:
            raise RecordingError(
                f"{self.path} has {len(picked)} channels, but the limit is {MAX_CHANNELS}. Select "
                "some with --channels; if each row is a channel, transpose the table."
            )
        return list(dict.fromkeys(picked))

    def note_left_out(self, names: Sequence[str]) -> None:
        if names and not self.channels:
            self.note(f"left out as not EEG: {listed(names, 8)}. --channels overrides this.")

    def scales(self, stated: Sequence[float | None], head: np.ndarray) -> np.ndarray:
        """Microvolts per unit of each channel. `head` is the first samples, as stored."""
        given = microvolts_per(self.units) if self.units else None
        if given and any(scale not in (None, given) for scale in stated):
            self.note("--units does not apply to the channels whose unit the file states.")
        unknown = np.ma.masked_invalid(head[:, [scale is None for scale in stated]])
        if not given and unknown.count():
            spread = float(np.ma.max(np.ma.clip(unknown, -1e30, 1e30).std(axis=0)))
            if 1e-10 < spread < _QUIETEST_UV:
                raise RecordingError(
                    f"the samples in {self.path} vary by only {spread:.2g}, too little for "
                    "microvolts. Give their unit with --units V, mV or uV."
                )
        return np.array([scale or given or 1.0 for scale in stated])

    def distinct(self, names: Sequence[str]) -> list[str]:
        """Printable names, none of them empty or the same as another."""
        seen: dict[str, None] = {}
        for position, name in enumerate(names, 1):
            stem = unique = printable(name).strip() or f"CH{position}"
            while unique in seen:
                unique, position = f"{stem}-{position}", position + 1
            seen[unique] = None
        return list(seen)

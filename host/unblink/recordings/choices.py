"""What the user said about a file, and the notes that reading it gives rise to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from unblink_core.config import MAX_COMPUTER_RATE, MIN_RATE, find_channel

from ..errors import RecordingError
from ..wording import listed, printable
from .kinds import GIVEN_TYPES
from .units import microvolts_per

_RATES = f"{MIN_RATE} to {MAX_COMPUTER_RATE} Hz"


@dataclass
class Choices:
    """The options are those of `open_recording`."""

    path: Path
    rate: float | None = None
    units: str | None = None
    channels: Sequence[str] | None = None
    kinds: Mapping[str, str] = field(default_factory=dict)
    eog: Sequence[str] | None = None
    stream: str | None = None
    board: str | None = None
    encoding: str | None = None
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.units is not None and not microvolts_per(self.units):
            raise RecordingError(
                f"--units cannot be {self.units[:40]}. Use nV, uV, mV or V, or for counts the size "
                "of one, such as 0.02235uV."
            )
        if self.rate is not None and not MIN_RATE <= self.rate <= MAX_COMPUTER_RATE:
            raise RecordingError(
                f"--rate is {self.rate:g} Hz, but unblink takes {_RATES}. "
                "Check the rate, or resample the recording."
            )
        try:
            b"0000".decode(self.encoding or "utf-8", "replace")
        except (LookupError, ValueError):
            raise RecordingError(
                f"--encoding cannot be {str(self.encoding)[:40]}. Use a name like cp1251 or gbk."
            ) from None
        for name, kind in self.kinds.items():
            if kind not in GIVEN_TYPES:
                raise RecordingError(
                    f'--kinds makes {name[:40]} "{kind[:40]}". Use NAME=KIND, where KIND is one of '
                    f"{', '.join(GIVEN_TYPES)}."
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
        if not MIN_RATE <= found <= MAX_COMPUTER_RATE:
            fix = "Export the raw EEG at its full rate" if found < MIN_RATE else "Resample it"
            raise RecordingError(
                f"{self.path} was saved at {found:.{2 if found < 10 else 6}g} Hz, but unblink "
                f"takes {_RATES}. {fix}. Only if that is not its true rate, "
                "give --rate."
            )
        return float(found)

    def position(self, option: str, name: str, names: Sequence[str]) -> int:
        """Where the channel that an option names is."""
        position = find_channel(name, list(names))
        if position < 0:
            raise RecordingError(
                f'{option} names "{name}", but {self.path} has {listed(names)}. Choose among those.'
            )
        return position


def distinct(names: Sequence[str]) -> list[str]:
    """Printable names, none of them empty or the same as another."""
    seen: dict[str, None] = {}
    for position, name in enumerate(names, 1):
        stem = unique = printable(name).strip() or f"CH{position}"
        while unique in seen:
            unique, position = f"{stem}-{position}", position + 1
        seen[unique] = None
    return list(seen)

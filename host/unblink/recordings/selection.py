"""From what a file says of its columns, and what the user says, to the channels that are read."""

import re
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from unblink_core.config import find_channel

from ..errors import RecordingError
from ..wording import listed
from .choices import Choices
from .guessing import changing_share, guess_types, is_analogue
from .kinds import GIVEN_TYPES, OF_THE_BODY, ON_ELECTRODES, TYPES, Channel, Kind, is_electrode
from .units import TOO_LARGE_UV, TOO_SMALL_UV, activity, microvolts_per

MAX_CHANNELS = 256
COUNTS = "counts"

_QUIET_UV = 0.5
_LOUD_UV = 3000
_LOUD_COUNTS = 200  # 10 µV is 450 counts of an ADS1299
_MID_SCALES = 2.0 ** np.array([9, 11, 13, 15, 23])  # not 2¹²: Emotiv's microvolts lie around it
_GUESSES = {
    "counter": "a counter",
    "label": "markers",
    "motion": "motion",
    "ecg": "ECG",
    "eeg": "EEG",
    "bio": "constant",
}

Arrays = Callable[[list[int]], Iterable[np.ndarray]]  # some columns of a file, from its start


@dataclass
class Column:
    """A signal as the file describes it. `type` is a key of `kinds.TYPES`, or None if unknown."""

    name: str
    type: str | None
    unit: str = ""
    bad: bool = False
    zero: float = 0.0  # the stored value of 0 V
    rails: tuple[float, float] = (-np.inf, np.inf)  # stored values at which the amplifier clips

    @property
    def kind(self) -> Kind:
        return TYPES[self.type or "eeg"].kind


def apply_options(choices: Choices, columns: Sequence[Column]) -> set[int]:
    """Set the types that the user gave, and return the positions of those columns."""
    names, given = [column.name for column in columns], set()
    if choices.channels:
        chosen = {choices.position("--channels", name, names) for name in choices.channels}
        has_eeg = any(columns[c].kind is Kind.EEG for c in chosen)
        for c, column in enumerate(columns):
            if c not in chosen:
                column.type = column.type if column.kind is Kind.TRIGGER else "record"
            elif column.type != "eog" and not (has_eeg and column.type in OF_THE_BODY):
                column.type = "eeg"
        given |= chosen
    if choices.eog is not None:
        eyes = {find_channel(name, names) for name in choices.eog}
        for c, column in enumerate(columns):
            if c in eyes:
                column.type, column.bad = "eog", False
        given |= eyes
    for name, kind in choices.kinds.items():
        c = choices.position("--kinds", name, names)
        columns[c].type, columns[c].bad = GIVEN_TYPES[kind], kind == "bad"
        given.add(c)
    return given


def settle_types(
    choices: Choices, columns: Sequence[Column], arrays: Arrays, rate: float, given: set[int]
) -> None:
    """Give every column a type, by its values where nothing else tells, and note the guesses."""
    letters = [re.sub("[^a-z]", "", column.name.casefold()) for column in columns]
    if any(name.endswith(("valueint", "markervalue")) for name in letters):
        for c, column in enumerate(columns):  # Emotiv: the marker's value is its code
            if c not in given and letters[c].endswith("markertype"):
                column.type = "record"
    triggers = [c for c, x in enumerate(columns) if x.kind is Kind.TRIGGER and c not in given]
    for c, values in zip(triggers, _head(arrays, triggers), strict=True):
        if is_analogue(values):
            columns[c].type = "bio"
            choices.note(f"{columns[c].name} changes too often to hold markers, so it is a signal.")
    unknown = [c for c, column in enumerate(columns) if column.type is None]
    if not unknown:
        return
    eeg = [c for c, column in enumerate(columns) if column.type == "eeg"][:4]
    evidence = _evidence(arrays, unknown)
    types = guess_types(evidence, _head(arrays, eeg), rate)
    among_electrodes = any(is_electrode(columns[c].name) for c in eeg)
    guessed: dict[str, list[str]] = {}
    for c, type, values in zip(unknown, types, evidence, strict=True):
        if among_electrodes and not type:
            type = "eeg" if changing_share(values) else "bio"
        columns[c].type = type or "eeg"
        if type:
            guessed.setdefault(_GUESSES[type], []).append(columns[c].name)
    if guessed:
        took = "; ".join(f"{listed(names, 8)} as {what}" for what, names in guessed.items())
        choices.note(f"going by their values, took {took}. --kinds overrides this.")


def _head(arrays: Arrays, positions: list[int]) -> list[np.ndarray]:
    return list(next(iter(arrays(positions))).T) if positions else []


def _evidence(arrays: Arrays, positions: list[int]) -> list[np.ndarray]:
    """Each column's first values or, if those stand still, its most eventful later ones."""
    found = _head(arrays, positions)
    still = [n for n, values in enumerate(found) if not changing_share(values)]
    for batch in arrays([positions[n] for n in still]) if still else ():
        for n, values in zip(still, batch.T, strict=True):
            joined = np.concatenate([found[n][-1:], values])
            if len(joined) > 20 and changing_share(joined) > changing_share(found[n]):
                found[n] = joined
    return found


class Selection:
    """The columns that are carried, in the file's order or that of `--channels`.

    Args:
        columns: each with its type.
        ours: unblink wrote the file, so its units are not in doubt.
        used: bookkeeping columns that have been accounted for, such as the times.
    """

    def __init__(
        self,
        choices: Choices,
        columns: Sequence[Column],
        arrays: Arrays,
        rate: float,
        *,
        ours: bool = False,
        used: Container[int | None] = (),
    ) -> None:
        self._choices = choices
        names = [column.name for column in columns]
        self.triggers = [c for c, column in enumerate(columns) if column.kind is Kind.TRIGGER]
        order = [find_channel(name, names) for name in choices.channels or ()]
        self.positions = [
            c
            for c in dict.fromkeys([*order, *range(len(columns))])
            if c >= 0 and columns[c].kind in (Kind.EEG, Kind.EYE, Kind.OTHER)
        ]
        self._columns = [columns[c] for c in self.positions]
        cleaned = [c for c in self.positions if _as_channel(columns[c], None).is_cleaned]
        self._check_count(len(cleaned), names)
        self._stated_units = {columns[c].unit for c in cleaned}
        scales = [self._scale(column) for column in self._columns]
        self.channels = list(map(_as_channel, self._columns, scales))
        self._scales = np.array([scale or 1.0 for scale in scales])
        self._zeros = np.array([column.zero for column in self._columns])
        self.rails = np.sort(self.scaled(np.array([x.rails for x in self._columns]).T), axis=0)
        head = np.column_stack(_head(arrays, cleaned))
        self._check_units([columns[c] for c in cleaned], head, rate, ours)
        left = [
            x.name for c, x in enumerate(columns) if x.kind is Kind.BOOKKEEPING and c not in used
        ]
        if left and not choices.channels:
            choices.note(f"left out as bookkeeping: {listed(left, 8)}. --kinds overrides this.")

    def scaled(self, stored: np.ndarray) -> np.ndarray:
        """(samples, positions) as stored, with the voltages in microvolts."""
        with np.errstate(over="ignore", invalid="ignore"):
            return (stored - self._zeros) * self._scales

    def _check_count(self, count: int, names: list[str]) -> None:
        path = self._choices.path
        if not count:
            raise RecordingError(
                f"found no EEG in {path}, which has {listed(names) or 'no signals'}. "
                "Name the channels with --channels."
            )
        if count > MAX_CHANNELS:
            raise RecordingError(
                f"{path} has {count} channels, but the limit is {MAX_CHANNELS}. Select "
                "some with --channels; if each row is a channel, transpose the table."
            )

    def _scale(self, column: Column) -> float | None:
        """Microvolts per stored value, or None for what is not a voltage."""
        stated = microvolts_per(column.unit)
        if column.type not in ON_ELECTRODES or column.unit not in self._stated_units:
            return stated or (1.0 if column.type in ("eeg", "eog") else None)
        return microvolts_per(self._choices.units or "") or stated or 1.0

    def _check_units(
        self, cleaned: list[Column], head: np.ndarray, rate: float, ours: bool
    ) -> None:
        choices = self._choices
        stated = sorted(unit for unit in self._stated_units if microvolts_per(unit))
        size = activity(head * [self._scale(column) for column in cleaned], rate)
        if choices.units and any(
            microvolts_per(u) != microvolts_per(choices.units) for u in stated
        ):
            choices.note(f"it states {listed(stated)}, but {choices.units} was used, as given.")
        unit = choices.units or (stated[0] if stated else "microvolts")
        fix = "Give their true unit with --units V, mV, uV or nV"
        if not (choices.units or stated) and self._are_counts(head, size):
            raise RecordingError(
                f"the samples in {choices.path} seem to be ADC counts or nanovolts. Give the size "
                "of one with --units, such as 0.02235uV (an ADS1299 at gain 24), nV or uV."
            )
        if size is None or _QUIET_UV <= size <= _LOUD_UV:
            if not (choices.units or stated) and size and _are_whole(head):
                choices.note("its samples are whole numbers, taken as microvolts. See --units.")
            return
        doubt = f"read as {unit}, the samples vary by {size:.2g} µV"
        doubt += f", too {'little' if size < _QUIET_UV else 'much'} for EEG"
        if not (ours or choices.units or TOO_SMALL_UV <= size <= TOO_LARGE_UV):
            raise RecordingError(f"{choices.path}: {doubt}. {fix}.")
        choices.note(f"{doubt}. If that unit is wrong, give the right one with --units.")

    def _are_counts(self, head: np.ndarray, size: float | None) -> bool:
        if any(unit.casefold() in (COUNTS, "count", "adc", "lsb") for unit in self._stated_units):
            return True
        if not size or not _are_whole(head):
            return False
        finite = head[np.isfinite(head)]
        centred = finite.min() >= 0 and np.any(abs(np.median(finite) / _MID_SCALES - 1) < 0.1)
        return bool(size > _LOUD_COUNTS or centred)


def _are_whole(values: np.ndarray) -> bool:
    finite = values[np.isfinite(values)]
    return bool(np.all(finite == np.round(finite)))


def _as_channel(column: Column, scale: float | None) -> Channel:
    return Channel(column.name, column.type or "eeg", "uV" if scale else column.unit, column.bad)

"""Cut labelled 500 ms epochs from recordings, conditioned and placed as the board would."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..blocks import Event
from ..recordings import GAP, Recording
from ..recordings.labels import Trials
from ..reference import Case, condition
from ..reference.classifier import REST, activity, epoch_samples, peaks

MIN_EPOCHS = 7  # of a class, so that 60% of them fill four folds

_REPETITION_S = 2.0  # the paper's pace: a long annotation gives an epoch this often
_AROUND_MARKER_S = (-0.25, 0.75)  # a marker may be the cue, or sit on the artifact itself
_CLEARANCE_S = 0.5  # between an annotation and the middle of an epoch that is taken for rest


@dataclass(frozen=True)
class Epoch:
    """`uv` is (samples, channels), conditioned; `usable` is False for each flagged channel."""

    uv: np.ndarray
    usable: np.ndarray
    label: str
    subject: str


class _Signal:
    """Conditioned samples, and the activity of the epoch that ends with each block."""

    def __init__(self, uv: np.ndarray, rate: float, settings: dict[str, Any]) -> None:
        case = Case(rate, [], [], settings)
        self._block, self._length = case.block, epoch_samples(rate)
        # A stretch of barely 500 ms must still hold an epoch that ends with a block.
        missing = -len(uv) % case.block
        padded = np.pad(uv, ((0, missing), (0, 0)), "edge")
        with np.errstate(invalid="ignore", over="ignore"):
            self._x, self._usable = condition(padded, case)
        self.activity = activity(self._x, self._usable, case)
        stops = (np.arange(len(self.activity)) + 1) * case.block
        self.middles = (stops - self._length / 2) / rate
        self.whole = stops >= self._length

    def epoch(self, block: int, label: str, subject: str) -> Epoch:
        rows = slice((block + 1) * self._block - self._length, (block + 1) * self._block)
        return Epoch(self._x[rows].copy(), self._usable[rows].min(axis=0), label, subject)

    def most_active(self, start: float, stop: float) -> list[int]:
        """The block that ends the most active epoch with its middle in this time, if any."""
        blocks = np.flatnonzero(self.whole & (self.middles >= start) & (self.middles < stop))
        return [int(blocks[self.activity[blocks].argmax()])] if len(blocks) else []


def cut_trials(trials: Trials, subject: str, settings: dict[str, Any]) -> Iterator[Epoch]:
    """One epoch from each trial, so that no trial can lie on both sides of a split."""
    subjects = trials.subjects or [subject] * len(trials.labels)
    for uv, label, person in zip(trials.uv, trials.labels, subjects, strict=True):
        signal = _Signal(uv, trials.rate, settings)
        for block in signal.most_active(0, np.inf):
            yield signal.epoch(block, label, person)


def cut_recording(
    recording: Recording, subject: str, settings: dict[str, Any], infer_rest: bool
) -> Iterator[Epoch]:
    """Epochs that share no sample. With `infer_rest`, time without an event counts as rest."""
    signal = _Signal(recording.uv, recording.rate, settings)
    found = peaks(signal.activity)
    middles = signal.middles[found]
    artifacts: list[tuple[int, str]] = []
    at_rest, unmarked = np.zeros(len(found), bool), np.full(len(found), infer_rest)
    for event in recording.events:
        start, stop = _span(event)
        unmarked &= (middles < start - _CLEARANCE_S) | (middles > stop + _CLEARANCE_S)
        if event.label == REST:
            at_rest |= (middles >= start) & (middles < stop)
        elif event.label != GAP:
            start, stop = max(start, 0), min(stop, len(recording.uv) / recording.rate)
            edges = np.linspace(start, stop, max(int((stop - start) / _REPETITION_S), 1) + 1)
            for piece in pairwise(edges):
                artifacts += [(block, event.label) for block in signal.most_active(*piece)]
    rest = [(int(block), REST) for block in found[at_rest | unmarked]]
    free = np.ones(len(signal.middles), bool)
    for block, label in artifacts + rest:
        if free[block]:
            free &= np.abs(signal.middles - signal.middles[block]) >= 0.5
            yield signal.epoch(block, label, subject)


def _span(event: Event) -> tuple[float, float]:
    early, late = (0, event.duration) if event.duration >= 0.05 else _AROUND_MARKER_S
    return event.onset + early, event.onset + late

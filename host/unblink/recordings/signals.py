"""The last steps that all binary formats share: from described columns to a Source."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..blocks import Event
from .choices import Choices
from .faults import runs
from .kinds import Channel, Kind
from .origin import Origin
from .selection import Arrays, Column, Selection, settle_types
from .source import Chunk, Source, no_samples, split_at_gaps
from .triggers import Trigger

SKIP = "BAD_ACQ_SKIP"  # MNE's label for samples that were never acquired
_LASTING_S = 1.0  # a code held for longer is a state, not a pulse


@dataclass
class Signals:
    """Columns of one rate.

    Attributes:
        rate: as the file states it. `markers` and `skips` are in its seconds.
        given: the columns whose type the user gave.
        gaps: how many samples are missing before some of the rows.
        skips: stretches of rows that only fill a gap.
        keeps_triggers: carry the trigger channels themselves, besides their markers.
    """

    columns: list[Column]
    given: set[int]
    rate: float
    rows: int
    arrays: Arrays
    markers: list[Event]
    origin: Origin
    gaps: dict[int, int] = field(default_factory=dict)
    skips: Sequence[Event] = ()
    ours: bool = False
    keeps_triggers: bool = False

    def open(self, choices: Choices) -> Source:
        rate = choices.settle_rate(self.rate)
        settle_types(choices, self.columns, self.arrays, rate, self.given)
        selection = Selection(choices, self.columns, self.arrays, rate, ours=self.ours)
        times = [(skip.onset, skip.onset + skip.duration) for skip in self.skips]
        skips = np.round(np.reshape(times, (-1, 2)) * self.rate).astype(np.int64)
        samples = self.rows - int(np.diff(skips.clip(0, self.rows)).sum())
        if samples <= 0:
            raise no_samples(choices.path)
        kept = selection.triggers if self.keeps_triggers else []
        width = len(selection.positions)

        def chunks() -> Iterator[Chunk]:
            for first, stored in split_at_gaps(self.arrays(selection.positions + kept), self.gaps):
                values = np.hstack([selection.scaled(stored[:, :width]), stored[:, width:]])
                real = np.ones(len(values), bool)
                spans = (skips - first).clip(0, len(values))
                for start, stop in spans[spans[:, 0] < spans[:, 1]]:
                    real[start:stop] = False
                for start, stop in runs(real).tolist():
                    yield first + start, values[start:stop]

        stretch = self.rate / rate
        markers = [
            replace(event, onset=event.onset * stretch, duration=event.duration * stretch)
            for event in sorted(self._all_markers(), key=lambda event: event.onset)
        ]
        channels = selection.channels + [Channel(self.columns[c].name, "stim", "") for c in kept]
        rails = np.hstack([selection.rails, np.tile([[-np.inf], [np.inf]], len(kept))])
        return Source(
            choices.path,
            rate,
            channels,
            samples,
            chunks,
            markers,
            choices.notes,
            self.origin,
            rails,
        )

    def _all_markers(self) -> list[Event]:
        triggers = [c for c, column in enumerate(self.columns) if column.kind is Kind.TRIGGER]
        found = {}
        for c in triggers:
            chunks = split_at_gaps((values[:, 0] for values in self.arrays([c])), self.gaps)
            pulses = self.keeps_triggers or self.columns[c].name == "Status"
            found[c] = trigger_markers(self.columns[c], self.rate, chunks, pulses)
        coded = [c for c in triggers if found[c] and self.columns[c].type != "pin"]
        listed = {(round(event.onset * self.rate), event.label) for event in self.markers}
        markers = list(self.markers)
        for c in triggers:
            alone = coded == [c] or (self.keeps_triggers and self.columns[c].type == "stim")
            for event in found[c]:
                label = event.label if alone else f"{self.columns[c].name} {event.label}"
                if (round(event.onset * self.rate), label) not in listed:
                    markers.append(replace(event, label=label))
        return markers


def trigger_markers(
    column: Column, rate: float, chunks: Iterator[Chunk], pulses: bool = False
) -> list[Event]:
    """With `pulses`, the format holds each code until the next, so only its onset has a meaning."""
    lasting_s = 0 if column.type == "label" else math.inf if pulses else _LASTING_S
    return Trigger(rate).read(chunks, lasting_s)

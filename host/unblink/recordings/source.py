"""A recording that is read a block at a time, whatever its format."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from ..blocks import Block, Event, Flag
from ..errors import RecordingError
from ..wording import counted, listed
from .faults import runs
from .kinds import Channel, Kind
from .origin import Origin
from .recording import Recording, gap_before

Chunk = tuple[int, np.ndarray]  # the index of the first sample, and the values, with NaN for none

_LARGEST_UV = 1e30  # anything more would overflow the core's float32
_RAILED_S = 0.04
_MOST_HELD_VALUES = 20_000_000


@dataclass
class Source:
    """Opening has checked the header and found the markers and gaps; `blocks` reads the samples.

    Attributes:
        channels: all that are carried, in the order of the columns of `chunks`.
        samples: how many the file holds, lost ones not counted.
        notes: complete once `blocks` has run out.
        rails: (2, channels), the values at which the file says that its amplifier clips.
    """

    path: Path
    rate: float
    channels: list[Channel]
    samples: int
    chunks: Callable[[], Iterable[Chunk]]
    markers: Sequence[Event] = ()
    notes: list[str] = field(default_factory=list)
    origin: Origin = field(default_factory=Origin)
    rails: np.ndarray | None = None

    @property
    def cleaned(self) -> list[int]:
        """The positions among `channels` of the EEG and eye channels that are not marked bad."""
        return [c for c, channel in enumerate(self.channels) if channel.is_cleaned]

    @property
    def names(self) -> list[str]:
        """The columns of a block's `uv`."""
        return [self.channels[c].name for c in self.cleaned]

    @property
    def others(self) -> list[Channel]:
        """The columns of a block's `other`."""
        return [channel for channel in self.channels if not channel.is_cleaned]

    @property
    def eog(self) -> list[str]:
        return [x.name for x in self.channels if x.is_cleaned and x.kind is Kind.EYE]

    @property
    def start(self) -> datetime | None:
        return self.origin.start

    def blocks(self) -> Iterator[Block]:
        """Finite samples. Each gap, and each run of empty cells, comes with an event."""
        expected = gaps = lost = first_gap = 0
        empty = np.zeros(len(self.channels), int)
        cleaned, last = self.cleaned, None
        for first, values in self.chunks():
            missing = ~(np.abs(values) < _LARGEST_UV)
            empty += missing.sum(axis=0)
            flags = missing * np.uint8(Flag.NOT_FINITE) | self._railed(values, last)
            values = _held(values, missing, last) if missing.any() else values
            block = Block(
                uv=values[:, cleaned],
                other=np.delete(values, cleaned, axis=1) if self.others else None,
                first_sample=first,
                flags=flags[:, cleaned],
                lost=first - expected,
            )
            events = *gap_before(block, self.rate), *self._empty_runs(missing[:, cleaned], first)
            if block.lost:
                first_gap = first_gap if gaps else expected
                gaps, lost = gaps + 1, lost + block.lost
            expected, last = first + len(values), values[-1]
            yield replace(block, events=events)
        if gaps:
            self.notes.append(
                f"{self.path} lacks {counted(lost, 'sample')} in {counted(gaps, 'gap')}, the first "
                f"at {first_gap / self.rate:.3f} s. Later samples keep their times."
            )
        if empty.any():
            names = listed([self.channels[c].name for c in np.flatnonzero(empty)], 8)
            self.notes.append(
                f"{self.path} has {counted(empty.sum(), 'empty or non-finite cell')}, in {names}. "
                "Each was given the value before it."
            )

    def read(self) -> Recording:
        """All of it, with the last sample held across each gap."""
        parts: list[np.ndarray] = []
        events, held = list(self.markers), 0
        for block in self.blocks():
            held += block.lost * len(self.names)
            if held > _MOST_HELD_VALUES:
                raise RecordingError(
                    f"the gaps in {self.path} are too long to bridge: one lasts "
                    f"{block.lost / self.rate:.0f} s. Cut the file there."
                )
            before = parts[-1][-1:] if parts else block.uv[:1]
            parts += [np.repeat(before, block.lost, axis=0), block.uv]
            events += block.events
        events.sort(key=lambda event: event.onset)
        uv = np.concatenate(parts)
        return Recording(
            uv, self.rate, self.names, tuple(events), tuple(self.notes), tuple(self.eog)
        )

    def _railed(self, values: np.ndarray, last: np.ndarray | None) -> np.ndarray:
        """Flags for runs at a rail. A mere touch is the peak that the range was fitted to."""
        flags = np.zeros(values.shape, np.uint8)
        if self.rails is not None:
            at_rail = (values <= self.rails[0]) | (values >= self.rails[1])
            for channel in np.flatnonzero(at_rail.any(axis=0)):
                goes_on = last is not None and last[channel] == values[0, channel]
                for start, stop in runs(at_rail[:, channel]).tolist():
                    if stop - start >= _RAILED_S * self.rate or (goes_on and not start):
                        flags[start:stop, channel] = Flag.RAILED
        return flags

    def _empty_runs(self, missing: np.ndarray, first: int) -> Iterator[Event]:
        for channel in np.flatnonzero(missing.any(axis=0)):
            label = f"missing {self.names[channel]}"
            for start, stop in runs(missing[:, channel]).tolist():
                yield Event((first + start) / self.rate, (stop - start) / self.rate, label)


def _held(uv: np.ndarray, missing: np.ndarray, last: np.ndarray | None) -> np.ndarray:
    """Each missing value replaced by the one before, or at the very start by the one after."""
    known = np.where(missing, 0, uv)
    if last is None:
        last = known[missing.argmin(axis=0), np.arange(uv.shape[1])]
    rows = np.maximum.accumulate(~missing * np.arange(1, len(uv) + 1)[:, None], axis=0)
    return np.take_along_axis(np.vstack([last, known]), rows, axis=0)


def split_at_gaps(arrays: Iterable[np.ndarray], gaps: dict[int, int]) -> Iterator[Chunk]:
    """Number consecutive rows, given how many samples were lost before some of them."""
    gap_rows = np.array(sorted(gaps), int)
    row = lost = 0
    for uv in arrays:
        inside = slice(*np.searchsorted(gap_rows, [row, row + len(uv)]))
        for part in np.split(uv, gap_rows[inside] - row):
            if len(part):
                lost += gaps.get(row, 0)
                yield row + lost, part
                row += len(part)


def no_samples(path: Path) -> RecordingError:
    return RecordingError(f"{path} holds no samples. Check that the recording was started.")

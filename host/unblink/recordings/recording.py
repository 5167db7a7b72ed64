"""A recording held in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from unblink_core.config import MAX_CHANNELS, find_channel

from ..blocks import Block, Event

GAP = "gap"


@dataclass(frozen=True)
class Recording:
    """Evenly spaced samples.

    Attributes:
        uv: (samples, channels) of microvolts. Where a file lacks a sample, the one before is held.
        events: markers, annotations, and the stretches that were held.
        notes: what the reader assumed, left out or repaired, to be shown to the user.
        eog: the names that the reader took as eye channels.
    """

    uv: np.ndarray
    rate: float
    names: Sequence[str]
    events: tuple[Event, ...] = ()
    notes: tuple[str, ...] = ()
    eog: tuple[str, ...] = ()


def is_gap(event: Event) -> bool:
    """A user's marker may have the same label, but it has no duration."""
    return event.label == GAP and event.duration > 0


def gap_before(block: Block, rate: float) -> tuple[Event, ...]:
    """The event for the samples lost before `block`, if there are any."""
    if not block.lost:
        return ()
    return (Event((block.first_sample - block.lost) / rate, block.lost / rate, GAP),)


def within_channel_limit(recording: Recording, eog: Sequence[str]) -> Recording:
    """The eye channels, and as many of the first other channels as a pipeline takes."""
    names = list(recording.names)
    if len(names) <= MAX_CHANNELS:
        return recording
    eyes = {find_channel(name, names) for name in eog}
    kept = sorted(sorted(range(len(names)), key=lambda c: c not in eyes)[:MAX_CHANNELS])
    return replace(recording, uv=recording.uv[:, kept], names=[names[c] for c in kept])

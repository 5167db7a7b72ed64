"""A recording held in memory."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..blocks import Block, Event

GAP = "gap"


@dataclass(frozen=True)
class Recording:
    """Evenly spaced samples.

    Attributes:
        uv: (samples, channels) of microvolts. Where a file lacks a sample, the one before is held.
        events: markers, annotations, and the stretches that were held.
        notes: what the reader assumed, left out or repaired, to be shown to the user.
    """

    uv: np.ndarray
    rate: float
    names: Sequence[str]
    events: tuple[Event, ...] = ()
    notes: tuple[str, ...] = ()


def gap_before(block: Block, rate: float) -> tuple[Event, ...]:
    """The event for the samples lost before `block`, if there are any."""
    if not block.lost:
        return ()
    return (Event((block.first_sample - block.lost) / rate, block.lost / rate, GAP),)

"""What a board or a Cleaner hands out."""

from dataclasses import dataclass
from enum import IntFlag

import numpy as np

from unblink_core import quality


class Flag(IntFlag):
    """Why a sample cannot be trusted. Flags are set a block (40 ms) at a time."""

    RAILED = quality.RAILED
    FLAT = quality.FLAT
    NOT_FINITE = quality.NOT_FINITE
    JUMP = quality.JUMP
    SETTLING = quality.SETTLING
    DETACHED = quality.DETACHED


@dataclass(frozen=True)
class Event:
    """A blink, a classified artifact, a marker or a gap. Times are seconds from sample 0."""

    onset: float
    duration: float
    label: str
    amplitude: float | None = None  # microvolts, where it has a meaning


@dataclass(frozen=True, kw_only=True)
class Block:
    """Consecutive samples, with the method's delay taken out of `first_sample`.

    Attributes:
        uv: (samples, channels) of microvolts: cleaned, or raw in a stream of raw data only.
        first_sample: the index of `uv[0]`. Lost samples have indices too.
        flags: (samples, channels) of `Flag` bits; 0 is a good sample.
        events: what was found since the last block. Their onsets may lie in other blocks.
        raw: the same samples before any filter, if they were asked for.
        lost: how many samples are missing between the last block and this one.
        time: from a `Board`, the Unix time at which `uv[0]` was acquired.
        rate: from a `Board`, the measured samples per second: `uv[n]` is at `time + n / rate`.
        other: (samples, signals) of what is neither EEG nor eye, untouched and in its own units.
    """

    uv: np.ndarray
    first_sample: int
    flags: np.ndarray
    events: tuple[Event, ...] = ()
    raw: np.ndarray | None = None
    lost: int = 0
    time: float | None = None
    rate: float | None = None
    other: np.ndarray | None = None

"""What a recording holds besides its channels and markers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

import numpy as np

from ..blocks import Event
from .kinds import Channel

NO_DATE = date(1985, 1, 1)  # EDF's way of saying that only the time of day is known


@dataclass(frozen=True)
class SideSignal:
    """A signal of an EDF or BDF file that has another rate than the EEG."""

    channel: Channel
    rate: float
    per_record: int
    physical: tuple[float, float]
    digital: tuple[int, int]
    records: Callable[[], Iterator[np.ndarray]]  # the stored counts, a record at a time


@dataclass(frozen=True)
class ChannelMarker(Event):
    """A marker that concerns only some channels, such as a stretch that is bad on one."""

    channels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Origin:
    """
    Attributes:
        start: when sample 0 was taken; without a zone where the file states none.
        first_time: sample 0 in the seconds of the file's own time column or clock.
        patient, session: the patient field of an EDF header, and its recording field.
        sensors: by channel name, the transducer and prefiltering fields of an EDF header.
        mne_info: of a file that MNE read, with its electrode positions.
        comments: lines of free text, such as a table's titles.
    """

    start: datetime | None = None
    first_time: float | None = None
    patient: str = ""
    session: str = ""
    mne_info: Any = None
    sensors: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    sides: Sequence[SideSignal] = ()
    comments: Sequence[str] = ()

    @property
    def dated_start(self) -> datetime | None:
        return self.start if self.start and self.start.date() != NO_DATE else None

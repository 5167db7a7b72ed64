"""Open an output in the format that its suffix names."""

import io
import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, cast

import numpy as np

from unblink_core.config import find_channel

from ..blocks import Block, Event
from ..errors import RecordingError
from ..files import replacing_together
from ..wording import counted, listed
from .brainvision import BrainVisionWriter
from .edf_writer import FittedEdfWriter, LiveEdfWriter
from .fif_writer import FifWriter
from .kinds import Channel, Kind, channel_type
from .origin import ChannelMarker, Origin
from .plan import Plan
from .sink import Sink, open_sink
from .source import Source
from .table_writer import EventsWriter, TableWriter

_TABLES, _EDF = (".csv", ".tsv"), (".bdf", ".edf")
LIVE_SUFFIXES = (*_TABLES, *_EDF)
SUFFIXES = (*LIVE_SUFFIXES, ".fif", ".vhdr")

_Format = TableWriter | LiveEdfWriter | FittedEdfWriter | FifWriter | BrainVisionWriter


class Writer:
    """Takes blocks in order. `notes` tells what the format could not hold: show it at the end."""

    def __init__(self, target: _Format, raw: bool, others: bool, order: list[int]) -> None:
        self.notes = target.notes
        self._target, self._raw, self._others, self._order = target, raw, others, order

    def write(self, block: Block) -> None:
        if len(block.uv):
            parts = [block.uv, *[block.raw] * self._raw, *[block.other] * self._others]
            block = replace(block, uv=np.hstack(cast(list[np.ndarray], parts))[:, self._order])
        self._target.write(block)


def check_format(path: Path, live: bool = False) -> str:
    """The suffix of `path`, if it names a format that can be written."""
    suffix, known = path.suffix.lower(), LIVE_SUFFIXES if live else SUFFIXES
    if suffix not in known:
        problem = (
            "record live to" if suffix in SUFFIXES else "tell the format to write from the name"
        )
        raise RecordingError(
            f"cannot {problem} {path}. End it in {', '.join(known[:-1])} or {known[-1]}."
        )
    return suffix


def files_written(path: Path) -> list[Path]:
    """`path`, and the other files that writing it would replace."""
    if path.suffix.lower() == ".vhdr":
        return [path, path.with_suffix(".vmrk"), path.with_suffix(".eeg")]
    return [path]


@contextmanager
def open_writer(
    path: str | os.PathLike[str],
    rate: float,
    names: Sequence[str],
    *,
    settings: dict[str, Any],
    live: bool = False,
    raw: bool = False,
    markers: Sequence[Event] = (),
    start: datetime | None = None,
    others: Sequence[Channel] = (),
) -> Iterator[Writer]:
    """Write a recording. Call `files.check_writable` first: this replaces what is at `path`.

    Args:
        settings: how the samples were cleaned.
        live: write in place, so that the file is readable however the process ends. Otherwise
            it appears only if the `with` block ends without an error.
        raw: also write each `block.raw`, as `NAME raw`.
        markers: events that are known beforehand. Only these get a column in a table.
        start: when sample 0 was taken. For a live file the default is now.
        others: the columns of each `block.other`.
    """
    path = Path(path)
    if live and check_format(path, live) == ".edf" and (raw or settings.get("highpass") == 0):
        raise RecordingError(
            "the 16 bits of a live EDF file cannot hold electrode offsets. Record to .bdf or .csv."
        )
    eyes = [find_channel(name, list(names)) for name in settings.get("eog", ())]
    channels = [
        Channel(name, "eog" if c in eyes or channel_type(name) == "eog" else "eeg")
        for c, name in enumerate(names)
    ]
    channels += [replace(channel, name=f"{channel.name} raw") for channel in channels if raw]
    channels += others
    origin = Origin(start or (datetime.now().astimezone() if live else None))
    with _open_format(path, Plan(rate, channels, settings, markers, origin), live) as target:
        yield Writer(target, raw, bool(others), list(range(len(channels))))


@contextmanager
def open_writer_like(
    source: Source, path: Path, settings: dict[str, Any], all_signals: bool = False
) -> Iterator[Writer]:
    """Write the blocks of `source`, with all else of it that the format can hold.

    A table leaves out motion and auxiliary inputs, unless `all_signals`: programs that read
    tables take each column for a voltage.
    """
    suffix, origin = check_format(path), source.origin
    channels = [x for x in source.channels if x.kind is not Kind.TRIGGER or suffix == ".fif"]
    sensors = [x for x in channels if _is_sensor(x) and suffix in _TABLES and not all_signals]
    channels = [channel for channel in channels if channel not in sensors]
    in_blocks = [*source.names, *(channel.name for channel in source.others)]
    plan = Plan(source.rate, channels, settings, source.markers, origin)
    with _open_format(path, plan, live=False) as target:
        if sensors:
            target.notes.append(
                f"{path} leaves out {listed([x.name for x in sensors], 8)}. --all-signals adds "
                "them, and the other formats keep them."
            )
        if lacking := _what_is_left_behind(source, suffix):
            target.notes.append(f"{path} leaves out {'; '.join(lacking)}.")
        yield Writer(
            target, False, bool(source.others), [in_blocks.index(x.name) for x in channels]
        )


def _is_sensor(channel: Channel) -> bool:
    return channel.type == "motion" or (channel.type in ("aux", "misc") and channel.unit != "uV")


def _what_is_left_behind(source: Source, suffix: str) -> list[str]:
    origin, lacking = source.origin, []
    if origin.sides and suffix not in _EDF:
        names = listed([side.channel.name for side in origin.sides], 8)
        lacking.append(f"{names}: only EDF and BDF hold several rates")
    fields = {
        "patient": origin.patient.strip("X "),
        "recording": re.sub(r"^Startdate \S+|\b(X|unblink)\b", "", origin.session).strip(),
        "transducer": any(transducer for transducer, _ in origin.sensors.values()),
        "prefiltering": any(prefiltering for _, prefiltering in origin.sensors.values()),
    }
    if (filled := [name for name in fields if fields[name]]) and suffix not in _EDF:
        lacking.append(f"the header's fields {listed(filled)}, which EDF and BDF keep")
    if origin.comments and suffix in _EDF:
        lines = counted(len(origin.comments), "line")
        lacking.append(f"{lines} of titles or comments, which the other formats keep")
    named = sum(isinstance(marker, ChannelMarker) for marker in source.markers)
    if named and suffix in LIVE_SUFFIXES:
        lacking.append(
            f"the channels of {counted(named, 'marker')}, which FIF and BrainVision keep"
        )
    for key, what in (("dig", "electrode positions"), ("subject_info", "subject's details")):
        if origin.mne_info and origin.mne_info[key] and suffix != ".fif":
            lacking.append(f"the {what}, which FIF keeps")
    if origin.start and not origin.dated_start and suffix not in LIVE_SUFFIXES:
        lacking.append(f"the start time {origin.start:%H:%M:%S}, which has no date")
    return lacking


@contextmanager
def _open_format(path: Path, plan: Plan, live: bool) -> Iterator[_Format]:
    suffix = check_format(path, live)
    target: _Format
    with ExitStack() as stack:
        if suffix in LIVE_SUFFIXES:
            sink = stack.enter_context(open_sink(path, live))
            kind = TableWriter if suffix in _TABLES else LiveEdfWriter if live else FittedEdfWriter
            target = kind(sink, plan)
        elif suffix == ".fif":
            folder = stack.enter_context(replacing_together(path))
            spool = stack.enter_context(tempfile.TemporaryFile(dir=path.parent, buffering=0))
            target = FifWriter(Sink(spool, path, live), folder, path, plan)
        else:
            folder = stack.enter_context(replacing_together(path))
            data = stack.enter_context(io.FileIO(folder / path.with_suffix(".eeg").name, "w"))
            target = BrainVisionWriter(Sink(data, path, live), folder, path, plan)
        try:
            yield target
        except BaseException:
            if live and not sink.failed:
                target.close()
            raise
        target.close()


@contextmanager
def open_events_writer(
    path: str | os.PathLike[str], *, live: bool = False
) -> Iterator[EventsWriter]:
    with open_sink(Path(path), live) as sink:
        yield EventsWriter(sink)

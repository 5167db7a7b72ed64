"""Open an output in the format that its suffix names."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..blocks import Block, Event
from ..errors import RecordingError
from .edf_writer import FittedEdfWriter, LiveEdfWriter
from .sink import open_sink
from .table_writer import EventsWriter, TableWriter

_Format = TableWriter | LiveEdfWriter | FittedEdfWriter


class Writer:
    """Takes blocks in order. `notes` tells what the format could not hold: show it at the end."""

    def __init__(self, target: _Format, raw: bool) -> None:
        self.notes = target.notes
        self._target = target
        self._raw = raw

    def write(self, block: Block) -> None:
        if self._raw:
            assert block.raw is not None
            block = replace(block, uv=np.hstack([block.uv, block.raw]))
        self._target.write(block)


def check_format(path: Path, live: bool = False) -> str:
    """The suffix of `path`, if it names a format that can be written."""
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".tsv", ".edf", ".bdf"):
        raise RecordingError(
            f"cannot tell the format to write from the name {path}. "
            "End it in .csv, .tsv, .bdf or .edf."
        )
    return suffix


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
) -> Iterator[Writer]:
    """Write a recording. Call `files.check_writable` first: this replaces what is at `path`.

    Args:
        settings: how the samples were cleaned; EDF and BDF keep them.
        live: write in place, so that the file is readable however the process ends. Otherwise
            it appears only if the `with` block ends without an error.
        raw: also write each `block.raw`, as `NAME raw`.
        markers: the input's own events. Every format keeps them, whereas `block.events` go to
            EDF and BDF only.
        start: when sample 0 was taken. For a live file the default is now.
    """
    path = Path(path)
    suffix = check_format(path)
    columns = [*names, *(f"{name} raw" for name in names if raw)]
    if live and suffix == ".edf" and (raw or settings.get("highpass") == 0):
        raise RecordingError(
            "the 16 bits of a live EDF file cannot hold electrode offsets. Record to .bdf or .csv."
        )
    with open_sink(path, live) as sink:
        target: _Format
        if suffix in (".csv", ".tsv"):
            target = TableWriter(sink, rate, columns, markers)
        else:
            kind = LiveEdfWriter if live else FittedEdfWriter
            target = kind(sink, rate, columns, settings, markers, start)
        try:
            yield Writer(target, raw)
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

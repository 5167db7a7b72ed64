"""A live recording: the samples, their start time, their events and their faults."""

import os
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..blocks import Block
from ..errors import RecordingError, SettingError
from ..files import check_outputs
from ..recordings import open_events_writer, open_writer
from ..recordings.faults import Faults
from ..recordings.kinds import Channel
from ..recordings.recording import gap_before
from ..recordings.writing import check_format
from .client import Board
from .sequencer import moved


class Recorder:
    """Writes a board's blocks to `path`, and their events to `events`. Either may be None.

    The first block may be any of a stream: the file's time starts there, and only then are files
    touched. An existing one is replaced only with `force`. `raw` needs a stream of "both", and
    `upright` is as the stream was asked for. After closing, `notes` has lines for the user.
    """

    def __init__(
        self,
        board: Board,
        path: str | os.PathLike[str] | None,
        events: str | os.PathLike[str] | None = None,
        raw: bool = False,
        upright: bool = False,
        force: bool = False,
    ) -> None:
        path, events = (Path(each) if each else None for each in (path, events))
        check_outputs([path, events], force)
        if path:
            check_format(path, live=True)
        self.samples, self.notes = 0, list[str]()
        self._path, self._events_path, self._raw = path, events, raw
        self._board, info = board, board.info()
        self._rate, self._others = board.rate, [Channel(**each) for each in info["other_channels"]]
        self._polarity = (
            {"polarity": "upright" if upright else "inverted"} if info["polarity"] < 0 else {}
        )
        self._faults = Faults(board.rate, board.names, live=True)
        self._files = ExitStack()
        self._origin: int | None = None
        self._writer: Any = None
        self._events: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, *_error: object) -> None:
        with suppress(*[RecordingError] * bool(kind)):  # a full disk is reported once
            self.close()

    def write(self, block: Block) -> Block:
        """Returns `block` with the BAD_ spans that have ended, for whoever else takes it."""
        if self._raw and block.raw is None:
            raise SettingError('raw=True needs the raw samples. Use stream(output="both").')
        if self._origin is None:
            self._origin = block.first_sample
            self._open(block)
        block = self._faults.mark(block)
        self._store(block)
        self.samples += len(block.uv)
        return block

    def close(self) -> None:
        if self._origin is None:
            return
        try:
            with self._files:
                self._store(replace(self._faults.finish(), other=np.zeros((0, len(self._others)))))
        finally:
            self._origin = None
            self.notes = [*(self._writer.notes if self._writer else ()), *self._faults.notes()]

    def _open(self, block: Block) -> None:
        assert block.time is not None
        if self._path:
            writer = open_writer(
                self._path,
                self._rate,
                self._board.names,
                settings=self._board.settings | self._polarity,
                live=True,
                raw=self._raw,
                start=datetime.fromtimestamp(block.time).astimezone(),
                others=self._others,
            )
            self._writer = self._files.enter_context(writer)
        if self._events_path:
            self._events = self._files.enter_context(
                open_events_writer(self._events_path, live=True)
            )

    def _store(self, block: Block) -> None:
        assert self._origin is not None
        block = moved(block, -self._origin, self._rate)
        # What ended before the file began is not its own.
        events = tuple(
            replace(e, onset=max(e.onset, 0), duration=e.duration + min(e.onset, 0))
            for e in block.events
            if e.onset + e.duration > -0.5 / self._rate
        )
        block = replace(block, events=events, lost=min(block.lost, block.first_sample))
        if self._writer:
            self._writer.write(block)
        if self._events:
            self._events.write([*gap_before(block, self._rate), *block.events])

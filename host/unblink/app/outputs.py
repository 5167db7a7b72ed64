"""Where the app sends a stream: a file, and LSL. Either can be switched while it runs."""

import threading
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..blocks import Block
from ..errors import RecordingError
from ..files import check_writable
from ..live.client import Board
from ..live.lsl_outlet import Outlet, board_outlet
from ..recordings import open_writer
from ..recordings.writing import Writer


class Outputs:
    def __init__(self, folder: Path) -> None:
        self.problem = ""
        self._folder, self._lock, self._file = folder, threading.RLock(), ExitStack()
        self._writer: Writer | None = None
        self._outlet: Outlet | None = None
        self._path: Path | None = None
        self._origin: int | None = None
        self._rate, self._samples = 1.0, 0

    def recording(self) -> bool:
        return self._writer is not None

    def state(self) -> dict[str, Any]:
        return {
            "recording": self.recording(),
            "file": str(self._path or ""),
            "seconds": int(self._samples / self._rate),
            "lsl": self._outlet is not None,
            "problem": self.problem,
        }

    def record(self, board: Board, name: str) -> None:
        path = self._folder / name
        if (
            Path(name).name != name
            or len(name.encode(errors="replace")) > 200
            or not name.isprintable()
        ):
            raise RecordingError("that is not a plain file name. Give one like rest.bdf.")
        if path.exists() or path.is_symlink():
            raise RecordingError(f"{name} exists. Choose another name.")
        check_writable(path, force=False)
        with self._lock:
            self.stop_recording()
            opened = open_writer(path, board.rate, board.names, settings=board.settings, live=True)
            self._writer, self._path = self._file.enter_context(opened), path
            self._origin, self._rate, self._samples, self.problem = None, board.rate, 0, ""

    def stop_recording(self) -> None:
        with self._lock:
            self._writer = None
            try:
                self._file.close()
            except RecordingError as error:
                self.problem = str(error)

    def publish(self, board: Board | None) -> None:
        """Switch LSL on for `board`, or off."""
        self._outlet = None  # two outlets must never share a source id
        self._outlet = board_outlet(board.info()) if board else None

    def take(self, block: Block) -> None:
        if outlet := self._outlet:
            outlet.push(block)
        with self._lock:
            if self._writer:
                try:
                    self._writer.write(self._from_origin(block))
                except RecordingError as error:
                    self.stop_recording()
                    self.problem = str(error)

    def _from_origin(self, block: Block) -> Block:
        """A file's time starts when its recording does."""
        self._origin = origin = block.first_sample if self._origin is None else self._origin
        self._samples += len(block.uv)
        moved = (replace(event, onset=event.onset - origin / self._rate) for event in block.events)
        events = tuple(event for event in moved if event.onset >= 0)
        return replace(block, first_sample=block.first_sample - origin, events=events)

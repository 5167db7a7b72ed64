"""Where the app sends a stream: a file, and LSL. Either can be switched while it runs."""

import threading
from pathlib import Path
from typing import Any

from ..blocks import Block
from ..errors import RecordingError
from ..live.client import Board
from ..live.lsl.outlet import Outlet, board_outlet
from ..live.recorder import Recorder
from ..recordings.writing import check_format

_FIRST_BLOCK_S = 3


class Outputs:
    def __init__(self) -> None:
        self.problem = ""
        self._lock, self._tried = threading.RLock(), threading.Event()
        self._recorder: Recorder | None = None
        self._outlet: Outlet | None = None
        self._path: Path | None = None
        self._notes: list[str] = []
        self._rate, self._samples, self._raw = 1.0, 0, False

    def recording(self) -> bool:
        return self._recorder is not None

    def state(self) -> dict[str, Any]:
        path = self._path
        return {
            "recording": self.recording(),
            "file": str(path or ""),
            "name": path.name if path else "",
            "raw": self._raw,
            "seconds": int(self._samples / self._rate),
            "notes": self._notes,
            "lsl": self._outlet is not None,
            "problem": self.problem,
        }

    def record(self, board: Board, path: Path, raw: bool) -> None:
        """The file is made at the first block, so its refusal is awaited."""
        check_format(path, live=True)
        recorder = Recorder(board, path, raw=raw)
        with self._lock:
            self.stop_recording()
            self._path, self._raw, self._rate, self._samples = path, raw, board.rate, 0
            self._recorder, self._notes, self.problem = recorder, [], ""
            self._tried.clear()
        if self._tried.wait(_FIRST_BLOCK_S) and not self._samples and self.problem:
            problem, self.problem = self.problem, ""
            raise RecordingError(problem)

    def stop_recording(self) -> None:
        with self._lock:
            if not (recorder := self._recorder):
                return
            try:
                recorder.close()
            except RecordingError as error:
                self.problem = str(error)
            finally:
                self._recorder, self._notes = None, recorder.notes
                self._path = self._path if self._samples else None

    def publish(self, board: Board | None) -> None:
        """Switch LSL on for `board`, or off."""
        self._outlet = None  # two outlets must never share a source id
        self._outlet = board_outlet(board.info()) if board else None

    def take(self, block: Block) -> None:
        if outlet := self._outlet:
            outlet.push(block)
        with self._lock:
            if self._recorder:
                try:
                    self._recorder.write(block)
                    self._samples += len(block.uv)
                except RecordingError as error:
                    self.stop_recording()
                    self.problem = str(error)
                self._tried.set()

"""The app's one board: a thread streams from it, and pages listen."""

import math
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from unblink_core.acquisition import ACQUISITION

from ..blocks import Block
from ..errors import BoardError, SettingError, UnblinkError
from ..live.client import Board
from .guide import Guide
from .outputs import Outputs
from .scope import Scope

_QUEUED_MESSAGES = 200  # for a page that has stopped reading
_STATUS_S = 0.5


class Station:
    """Requests take turns through `lock`. The streaming thread never takes it."""

    def __init__(self, folder: Path) -> None:
        self.lock = threading.RLock()
        self.outputs = Outputs(folder)
        self.guide: Guide | None = None
        self._board: Board | None = None
        self._connection = {"stage": "none", "port": "", "problem": ""}
        self._live: dict[str, Any] = {}
        self._ohms: dict[str, int | None] = {}
        self._pages: dict[int, deque] = {}
        self._thread: threading.Thread | None = None
        self._stopping = threading.Event()
        self._streams, self._heard_at, self._output = 0, 0.0, ""

    @property
    def board(self) -> Board:
        if self._board is None or self._connection["stage"] != "connected":
            raise BoardError("no board is connected. Choose one, and connect.")
        return self._board

    def state(self) -> dict[str, Any]:
        board, guide = self._board, self.guide
        return self._connection | {
            "stream": self._streams,
            "silent": time.monotonic() - self._heard_at > 2,
            "settings": board.settings if board else None,
            "live": self._live,
            "ohms": self._ohms,
            "outputs": self.outputs.state(),
            "guide": guide.state() if guide else None,
        }

    @contextmanager
    def listening(self) -> Iterator[deque]:
        messages: deque = deque(maxlen=_QUEUED_MESSAGES)
        self._pages[id(messages)] = messages
        try:
            yield messages
        finally:
            del self._pages[id(messages)]

    def connect(self, port: str) -> None:
        self.disconnect()
        self._connection = {"stage": "connecting", "port": port, "problem": ""}
        try:
            self._board = Board.open(port)
        except UnblinkError as error:
            self._connection |= {"stage": "none", "problem": str(error)}
            raise
        self._connection |= {"stage": "connected"}
        self._start()

    def disconnect(self) -> None:
        self._stopping.set()
        board, self._board = self._board, None
        if board:
            board.close()
        self._stop()
        self._end_outputs()
        self._connection, self._live, self._ohms = (
            {"stage": "none", "port": "", "problem": ""},
            {},
            {},
        )

    def configure(self, **changes: Any) -> None:
        """Apply and save. Only acquisition settings interrupt the stream."""
        board = self.board
        save = board.info()["link"]["name"] != "cyton"
        if not any(setting.name in changes for setting in ACQUISITION):
            board.configure(save=save, **changes)
            return
        with self._paused():
            board.configure(save=save, **changes)
            self.outputs.publish(board if self.outputs.state()["lsl"] else None)

    def measure_impedances(self) -> None:
        with self._paused():
            measured = self.board.impedances().items()
            self._ohms = {name: round(z) if math.isfinite(z) else None for name, z in measured}

    def begin_guide(self, kind: str | None) -> None:
        """None ends or dismisses the one there is."""
        guide = Guide(kind, self.board, self.configure) if kind else None
        self.guide = None
        if self._output == ("cleaned" if guide else "raw"):  # the link cannot carry both
            with self._paused():
                self.guide = guide
        self.guide = guide

    @contextmanager
    def _paused(self) -> Iterator[None]:
        if self.outputs.recording() or (self.guide and self.guide.stage == "prompting"):
            raise SettingError("this interrupts the stream. End the recording or the guide first.")
        self._stop()
        try:
            yield
        finally:
            self._start()

    def _start(self) -> None:
        self._stopping.clear()
        self._streams, self._heard_at = self._streams + 1, time.monotonic()
        self._thread = threading.Thread(target=self._stream, args=[self.board], daemon=True)
        self._thread.start()

    def _stop(self) -> None:
        self._stopping.set()
        if self._thread:
            self._thread.join()

    def _end_outputs(self) -> None:
        self.guide = None
        self.outputs.stop_recording()
        self.outputs.publish(None)

    def _stream(self, board: Board) -> None:
        try:
            try:
                self._relay(board, "both")
            except SettingError:
                self._relay(board, "raw" if self.guide else "cleaned")
        except UnblinkError as error:
            if not self._stopping.is_set():
                self._end_outputs()
                self._connection |= {"stage": "lost", "problem": str(error)}

    def _relay(self, board: Board, output: str) -> None:
        scope, due, self._output = Scope(board.settings), 0.0, output
        with closing(board.stream(output=output)) as blocks:
            for block in blocks:
                if self._stopping.is_set():
                    return
                self._take(block, scope)
                if self._heard_at > due:
                    due = self._heard_at + _STATUS_S
                    self._refresh(board, scope)

    def _take(self, block: Block, scope: Scope) -> None:
        self._heard_at = time.monotonic()
        if self._output != "raw":
            self.outputs.take(block)
        if guide := self.guide:
            guide.take(block)
        self._tell(scope.samples(block))

    def _refresh(self, board: Board, scope: Scope) -> None:
        info = board.info()
        scope.follow(info["settings"])
        self._live = {name: info[name] for name in ("board", "runtime", "profile", "warning")}
        self._live |= {name: info["status"].get(name) for name in ("delay", "load")}
        self._live |= {"lost": scope.lost, "blinks": scope.blinks, "electrodes": scope.electrodes()}
        self._tell(scope.spectra())

    def _tell(self, message: dict[str, Any]) -> None:
        for messages in list(self._pages.values()):
            messages.append(message | {"stream": self._streams})

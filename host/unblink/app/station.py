"""The app's one board and one file: a thread streams from the board, and pages listen."""

import math
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from unblink_core.acquisition import ACQUISITION

from ..blocks import Block
from ..errors import BoardError, RecordingError, SettingError, UnblinkError
from ..live.client import Board
from ..profiles import Profile
from .channels import described
from .folder import Folder
from .guide import Guide
from .outputs import Outputs
from .review import Review
from .scope import Scope

_QUEUED_MESSAGES = 200  # for a page that has stopped reading
_STATUS_S = 0.5
_INTERRUPTING = {setting.name for setting in ACQUISITION}


class Station:
    """Requests take turns through `lock`. The streaming thread never takes it."""

    def __init__(self, folder: Path) -> None:
        self.lock = threading.RLock()
        self.folder, self.outputs = Folder(folder), Outputs()
        self.guide: Guide | None = None
        self._board: Board | None = None
        self._review: Review | None = None
        self._connection = {"stage": "none", "port": "", "problem": ""}
        self._abilities: dict[str, Any] = {}
        self._live: dict[str, Any] = {}
        self._ohms: dict[str, int | None] = {}
        self._former: dict[str, Any] = {}  # the profile and method before the last was installed
        self._pages: dict[int, deque] = {}
        self._thread: threading.Thread | None = None
        self._stopping, self._switching = threading.Event(), threading.RLock()
        self._serials, self._telling = count(), threading.Lock()
        self._streams, self._heard_at, self._output = 0, 0.0, "both"

    @property
    def board(self) -> Board:
        if self._board is None or self._connection["stage"] != "connected":
            raise BoardError("no board is connected. Choose one, and connect.")
        return self._board

    @property
    def review(self) -> Review:
        if not (review := self._review):
            raise RecordingError("no file is open. Open one first.")
        return review

    def state(self) -> dict[str, Any]:
        """Of two states, the one with the greater `serial` is the later."""
        with self._telling:
            connection = self._connection  # first: once that says connected, the rest is there
            board, guide, review = self._board, self.guide, self._review
            settings = board.settings if board else None
            return (connection | self._abilities) | {
                "serial": next(self._serials),
                "stream": self._streams,
                "output": self._output,
                "silent": time.monotonic() - self._heard_at > 2 and not self._stopping.is_set(),
                "settings": settings,
                "channels": described(settings["names"], settings["eog"]) if settings else [],
                "live": self._live,
                "ohms": self._ohms,
                "outputs": self.outputs.state(),
                "guide": guide.state() if guide else None,
                "can_undo": bool(self._former),
                "file": review.state() if review else None,
            }

    @contextmanager
    def listening(self) -> Iterator[deque]:
        messages: deque = deque(maxlen=_QUEUED_MESSAGES)
        self._pages[id(messages)] = messages
        try:
            yield messages
        finally:
            del self._pages[id(messages)]

    def open_file(self, name: str, **reading: Any) -> None:
        former, self._review = self._review, Review(self.folder, name, **reading)
        if former:
            former.close()

    def close_file(self) -> None:
        former, self._review = self._review, None
        if former:
            former.close()

    def connect(self, port: str) -> None:
        with self._switching:
            self.disconnect()
            self._open(port)

    def disconnect(self) -> None:
        with self._switching:
            try:
                self._hang_up()  # out of turn: it ends a request that is waiting for a lost board
            finally:
                with self.lock:
                    self._stop()
                    self._end_outputs()
                    self._live, self._ohms, self._former = {}, {}, {}

    def configure(self, **changes: Any) -> None:
        """Apply and save. Only a change of an acquisition setting interrupts the stream."""
        board, save = self.board, self._abilities["keeps_settings"]
        now = board.settings
        changes = {k: v for k, v in changes.items() if k not in _INTERRUPTING or v != now.get(k)}
        if not _INTERRUPTING & set(changes):
            board.configure(save=save, **changes)
            return
        with self._paused():
            board.configure(save=save, **changes)
            self._ohms = {} if "names" in changes else self._ohms
            self.outputs.publish(board if self.outputs.state()["lsl"] else None)

    def install(self, profile: Profile | None, **settings: Any) -> None:
        former = {"profile": self.board.profile(), "method": self.board.settings["method"]}
        self.configure(profile=profile, **settings)
        if profile != former["profile"]:
            self._former = former

    def undo_install(self) -> None:
        if not self._former:
            raise SettingError("there is no former profile to go back to.")
        self.configure(**self._former)
        self._former = {}
        if self.guide and self.guide.stage == "done":
            self.end_guide()

    def record(self, name: str, raw: bool) -> None:
        board, path = self.board, self.folder.new(name)
        if raw and self._output != "both":
            raise SettingError(
                "this link cannot carry raw samples too. Record without, or use fewer inputs."
            )
        self.outputs.record(board, path, raw)

    def measure_impedances(self) -> None:
        with self._paused():
            measured = self.board.impedances().items()
            self._ohms = {name: round(z) if math.isfinite(z) else None for name, z in measured}

    def begin_guide(self, kind: str, ask_first: bool) -> None:
        if self.guide and self.guide.running():
            if self.guide.kind == kind:
                return
            raise SettingError(
                f"the {self.guide.kind} guide is running. Finish or cancel it first."
            )
        guide = Guide(kind, self.board, self.install, ask_first)
        if self._output == "cleaned":  # the link cannot carry both
            with self._paused():
                self.guide = guide
        self.guide = guide

    def install_fit(self) -> None:
        if not self.guide:
            raise SettingError("there is no fit to use. Calibrate or train first.")
        self.guide.install()

    def end_guide(self) -> None:
        guide, self.guide = self.guide, None
        if guide:
            guide.cancel()
            if self._output == "raw":
                self._stop()
                self._start()

    def _open(self, port: str) -> None:
        with self.lock:
            self._connection = {"stage": "connecting", "port": port, "problem": ""}
            try:
                self._board = Board.open(port)
                info = self._board.info()
            except UnblinkError as error:
                self._connection = {"stage": "none", "port": port, "problem": str(error)}
                raise
            self._abilities = {
                "settable": info["settable"],
                "inputs": info["inputs"] if "gain" in info["settable"] else None,
                "keeps_settings": "save" in info["can"],
                "measures_impedance": "impedance" in info["can"],
                "notes": info["notes"],
            }
            self._heard_at = time.monotonic()
            self._connection = {"stage": "connected", "port": port, "problem": ""}
            self._start()

    def _hang_up(self) -> None:
        self._stopping.set()
        with self._telling:
            board, self._board = self._board, None
            self._connection = {"stage": "none", "port": "", "problem": ""}
        if board:
            board.close()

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
        end = {"stage": "lost", "problem": "the stream failed. The app's terminal says why."}
        try:
            try:
                self._relay(board, "both")
            except SettingError:
                self._relay(board, "raw" if self.guide else "cleaned")
            end = {"stage": "ended"}
        except UnblinkError as error:
            end["problem"] = str(error)
        finally:
            if not self._stopping.is_set():
                self._end_outputs()
                self._connection = self._connection | end

    def _relay(self, board: Board, output: str) -> None:
        scope, due, self._output = Scope(board.settings), 0.0, output
        with closing(board.stream(output=output)) as blocks:
            for block in blocks:
                if self._stopping.is_set():
                    return
                scope.follow(board.settings)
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
        self._abilities = self._abilities | {"notes": info["notes"]}  # they follow the names
        spectra, electrodes = scope.measure()
        live = {name: info[name] for name in ("board", "runtime", "profile", "warning")}
        live |= {name: info["status"].get(name) for name in ("delay", "load")}
        self._live = live | {"lost": scope.lost, "blinks": scope.blinks, "electrodes": electrodes}
        self._tell(spectra)

    def _tell(self, message: dict[str, Any]) -> None:
        for messages in list(self._pages.values()):
            messages.append(message | {"stream": self._streams})

"""A guided calibration or training: prompts while the samples arrive, then the fit."""

import threading
from collections.abc import Callable
from typing import Any

from ..blocks import Block
from ..errors import SettingError, UnblinkError, require
from ..fitting import calibration, training
from ..fitting.epochs import cut_recording
from ..fitting.prompts import PromptedRun
from ..live.client import Board
from ..profiles import Profile, merge_profiles

_REPEATS = 2  # enough for a first impression of the accuracy; `unblink train` does the full study


class Guide:
    """`stage` is "prompting", "fitting", "done" or "failed". `install` takes the new profile."""

    def __init__(self, kind: str, board: Board, install: Callable[..., None]) -> None:
        if kind not in (*calibration.METHODS, "classifier"):
            raise SettingError(f"there is no guide for {kind}. Use kalman, template or classifier.")
        if kind == "classifier":
            require("sklearn", "train", "training")
        prompts = training.prompts() if kind == "classifier" else calibration.PROMPTS
        self.stage, self._kind = "prompting", kind
        self._board, self._install = board, install
        self._run = PromptedRun(board, prompts)
        self._lines: list[str] = []

    def take(self, block: Block) -> None:
        if self.stage == "prompting" and block.raw is not None and self._run.take(block):
            self.stage = "fitting"
            threading.Thread(target=self._finish, name="fitting", daemon=True).start()

    def state(self) -> dict[str, Any]:
        shown = {"prompt": self._run.prompt.text, "progress": round(self._run.progress, 2)}
        return {"kind": self._kind, "stage": self.stage, "lines": self._lines} | shown

    def _finish(self) -> None:
        stage = "failed"
        try:
            profile, self._lines = self._fit()
            method = {} if self._kind == "classifier" else {"method": self._kind}
            self._install(
                profile=merge_profiles([*filter(None, [self._board.profile()]), profile]), **method
            )
            stage = "done"
        except UnblinkError as error:
            self._lines = [str(error)]
        finally:
            self.stage = stage

    def _fit(self) -> tuple[Profile, list[str]]:
        recording, on_board = self._run.recording(), self._board.settings
        settings = {name: on_board[name] for name in ("eog", "highpass", "notch")}
        if self._kind != "classifier":
            return calibration.calibrate(recording, self._kind, settings)
        epochs = list(cut_recording(recording, "", settings, infer_rest=False))
        return training.train(epochs, recording.rate, recording.names, settings, repeats=_REPEATS)

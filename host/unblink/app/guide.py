"""A guided calibration or training: prompts while the samples arrive, then the fit."""

import math
import threading
from collections.abc import Callable
from typing import Any

from ..blocks import Block
from ..errors import SettingError, UnblinkError
from ..fitting.guided import fit_prompted, prompts_for
from ..fitting.prompts import PromptedRun
from ..fitting.verdict import Fit
from ..live.client import Board
from ..profiles import merge_profiles
from ..reference.classifier import REST


class Guide:
    """`stage` is "prompting", "fitting", "fitted", "done" (installed) or "failed".

    With `ask_first`, every fit waits at "fitted". Without, one that passes is installed, and one
    that does not has "failed". `install` takes the new profile and method.
    """

    def __init__(
        self, kind: str, board: Board, install: Callable[..., None], ask_first: bool
    ) -> None:
        self.stage, self.kind = "prompting", kind
        self._board, self._install, self._ask_first = board, install, ask_first
        self._run = PromptedRun(board, prompts_for(kind))
        self._fit: Fit | None = None
        self._problem = ""

    def running(self) -> bool:
        return self.stage in ("prompting", "fitting")

    def take(self, block: Block) -> None:
        if self.stage == "prompting" and block.raw is not None and self._run.take(block):
            self.stage = "fitting"
            threading.Thread(target=self._finish, name="fitting", daemon=True).start()

    def cancel(self) -> None:
        self._ask_first = True
        if self.stage == "prompting":
            self._run.cancel()

    def state(self) -> dict[str, Any]:
        run, fit = self._run, self._fit
        return {
            "kind": self.kind,
            "stage": self.stage,
            "prompt": run.prompt.text,
            "act": run.prompt.label not in ("", REST),
            "index": run.index,
            "seconds_left": math.ceil(run.seconds_left),
            "progress": round(run.progress, 2),
            "passed": bool(fit and fit.passed),
            "verdict": self._problem or (fit.verdict if fit else ""),
            "lines": list(fit.lines) if fit else [self._problem] * bool(self._problem),
        }

    def install(self) -> None:
        if not self._fit:
            raise SettingError("there is no fit to use. Follow the guide to its end first.")
        if self.stage != "done":
            profile = merge_profiles([*filter(None, [self._board.profile()]), self._fit.profile])
            self._install(profile, **({} if self.kind == "classifier" else {"method": self.kind}))
            self.stage = "done"

    def _finish(self) -> None:
        try:
            self._fit = fit_prompted(self.kind, self._run.recording(), self._board.settings)
            if self._ask_first:
                self.stage = "fitted"
            elif self._fit.passed:
                self.install()
        except UnblinkError as error:
            self._problem = str(error)
        finally:
            if self.stage == "fitting":
                self.stage = "failed"

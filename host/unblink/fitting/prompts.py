"""Recording from a board while telling its wearer what to do."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..blocks import Block, Event
from ..errors import RecordingError
from ..recordings import Recording
from ..virtual.cues import cue

if TYPE_CHECKING:
    from ..live.client import Board


@dataclass(frozen=True)
class Prompt:
    label: str  # of the event that covers it; empty for none
    text: str
    seconds: float


class PromptedRun:
    """Collects raw samples from the first block it is given, and says which prompt is due.

    Attributes:
        prompt: the one that is due, number `index` from 0, for `seconds_left` more.
        progress: of the whole run, from 0 to 1.
    """

    def __init__(self, board: "Board", prompts: Sequence[Prompt]) -> None:
        self.prompt, self.progress = prompts[0], 0.0
        self.index, self.seconds_left = 0, prompts[0].seconds
        self._prompts, self._rate, self._names = prompts, board.rate, board.names
        self._starts = np.cumsum([0, *(prompt.seconds for prompt in prompts)]).tolist()
        self._uv = np.full((round(self._starts[-1] * board.rate), len(board.names)), np.nan)
        self._ahead_s = board.info()["status"].get("delay", 0)  # the wearer, of the samples
        self._board = board
        self._origin: int | None = None

    def take(self, block: Block) -> bool:
        """Returns whether the run is complete."""
        assert block.raw is not None
        if self._origin is None:
            self._origin = block.first_sample
            timed = zip(self._starts, self._prompts, strict=False)
            begun_s = self._origin / self._rate
            cue(self._board, [(each.label, begun_s + at, each.seconds) for at, each in timed])
        start = block.first_sample - self._origin
        room = self._uv[start : start + len(block.raw)]
        room[:] = block.raw[: len(room)]
        stop = start + len(block.raw)
        now_s = stop / self._rate + self._ahead_s
        self.index = bisect_right(self._starts[:-1], now_s) - 1
        self.seconds_left = max(self._starts[self.index + 1] - now_s, 0)
        self.prompt, self.progress = self._prompts[self.index], min(stop / len(self._uv), 1)
        return stop >= len(self._uv)

    def cancel(self) -> None:
        """Release a virtual wearer from the prompts that are left."""
        cue(self._board, [])

    def recording(self) -> Recording:
        """With an event for each labelled prompt. Lost samples are NaN."""
        timed = zip(self._starts, self._prompts, strict=False)
        events = tuple(
            Event(start, each.seconds, each.label) for start, each in timed if each.label
        )
        return Recording(self._uv, self._rate, self._names, events)


def record_prompted(
    board: "Board", prompts: Sequence[Prompt], announce: Callable[[Prompt], None]
) -> Recording:
    run, announced = PromptedRun(board, prompts), None
    with closing(board.stream(output="raw")) as blocks:
        for block in blocks:
            if run.take(block):
                return run.recording()
            if run.prompt is not announced:
                announce(announced := run.prompt)
    raise RecordingError(
        f"the source ended {run.progress:.0%} of the way through the prompts. Use a live source, "
        "or give a recording as a file."
    )

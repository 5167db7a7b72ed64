"""Recording from a board while telling its wearer what to do."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..blocks import Event
from ..recordings import Recording

if TYPE_CHECKING:
    from ..board.client import Board


@dataclass(frozen=True)
class Prompt:
    label: str  # of the event that covers it; empty for none
    text: str
    seconds: float


def record_prompted(
    board: "Board", prompts: Sequence[Prompt], announce: Callable[[Prompt], None]
) -> Recording:
    """Raw samples, with an event for each labelled prompt. Lost samples are NaN."""
    starts = np.cumsum([0, *(prompt.seconds for prompt in prompts)]).tolist()
    uv = np.full((round(starts[-1] * board.rate), len(board.names)), np.nan)
    waiting = list(zip(starts, prompts, strict=False))
    events = tuple(Event(start, each.seconds, each.label) for start, each in waiting if each.label)
    delay = board.info()["status"].get("delay", 0)  # the wearer is this far ahead of the samples
    with closing(board.stream(starts[-1], output="raw")) as blocks:
        for block in blocks:
            stop = block.first_sample + len(block.uv)
            uv[block.first_sample : stop] = block.uv
            while waiting and waiting[0][0] <= stop / board.rate + delay:
                announce(waiting.pop(0)[1])
    return Recording(uv=uv, rate=board.rate, names=board.names, events=events)

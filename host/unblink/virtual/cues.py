"""Prompts for a virtual board's wearer. They go over its port, as it may be another process."""

import json
from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING

from unblink_core import wire

from ..errors import UnblinkError

if TYPE_CHECKING:
    from ..live.client import Board
    from .wearer import Wearer


def cue(board: "Board", prompts: Iterable[tuple[str, float, float]]) -> None:
    """Replace the wearer's prompts: (label, onset in the running stream, duration), in seconds.

    Nothing is sent to any other kind of board.
    """
    if board._info.get("board") != "Virtual board":
        return
    bodies = [b"", *(json.dumps(prompt).encode() for prompt in prompts)]
    with suppress(UnblinkError):  # a board that has gone is for the stream to report
        board._session.transport.write(b"".join(wire.encode(wire.CUE, body) for body in bodies))


class CueListener:
    """Picks the cues out of what a host sends. The firmware ignores them."""

    def __init__(self, wearer: "Wearer") -> None:
        self._wearer, self._parser = wearer, wire.Parser(wire.MAX_REQUEST)

    def feed(self, data: bytes) -> None:
        for kind, body in self._parser.feed(data) if data else ():
            if kind == wire.CUE and not body:
                self._wearer.cancel()
            elif kind == wire.CUE:
                with suppress(ValueError, TypeError):
                    label, onset_s, seconds = json.loads(body)
                    self._wearer.prompt(str(label), float(onset_s), float(seconds))

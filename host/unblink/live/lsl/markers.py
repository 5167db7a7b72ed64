"""A stimulus program's marker stream, put into a board's stream."""

import threading
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self

from ...errors import SettingError, UnblinkError
from ..ports import split_port
from .inlet import Inlet
from .network import find, is_markers

if TYPE_CHECKING:
    from ..client import Board


class MarkerRelay:
    """Finds the stream at once. From `begin` to the end of a `with` block, marks a board."""

    def __init__(self, port: str) -> None:
        address = split_port(port)
        if address.scheme != "lsl" or address.query:
            raise SettingError(f"markers cannot come from {port!r}. Use lsl://NAME, or lsl://.")
        stream = find(address.name, "marker", is_markers)
        if not is_markers(stream):
            raise SettingError(f"{port} carries samples, not markers. See unblink scan.")
        self._inlet, self._closing = Inlet(stream), threading.Event()
        self._thread: threading.Thread | None = None
        self.port, self.relayed = port, 0

    def begin(self, board: "Board", since: float) -> None:
        """Relay the markers from the Unix time `since`, including those that have waited."""
        self._thread = threading.Thread(target=self._relay, args=[board, since], daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self._closing.set()
        if self._thread:
            self._thread.join()
        self._inlet.close()

    def _relay(self, board: "Board", since: float) -> None:
        is_regular, before = bool(self._inlet.info.nominal_srate()), ""
        while not self._closing.is_set():
            pulled = self._inlet.pull()
            for row, time in zip(pulled.rows, pulled.times.tolist(), strict=True):
                label = " ".join(map(_text, row))
                # A stream of codes at a steady rate rests at 0, and holds each code for a while.
                is_news = not is_regular or (label != before and any(row))
                before = label
                if is_news and time >= since:
                    with suppress(UnblinkError):  # it is empty, or the stream has just ended
                        board.mark(label, time)
                        self.relayed += 1


def _text(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value:.7g}"
    return str(value)

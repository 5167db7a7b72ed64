"""The interface behind which every source of samples sits, and what passes through it."""

import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import UnblinkError
from ..recordings.kinds import OF_THE_BODY, channel_type
from ..wording import listed

RESET = "reset"  # the label of the moment at which a board or a sender started afresh
SILENCE_S = 1.0
_QUEUED_PACKETS = 3000  # two minutes. Beyond that the oldest are dropped, and counted as lost.


@dataclass(frozen=True, kw_only=True)
class Packet:
    """Consecutive samples. The other fields mean what they do in a `Block`.

    `first` may wrap at 32 bits. Events are (label, onset from `first`, samples, microvolts).
    """

    first: int
    flags: np.ndarray
    raw: np.ndarray | None
    cleaned: np.ndarray | None
    other: np.ndarray | None = None
    pins: np.ndarray | None = None  # for each sample, a bit for the level of each trigger input
    events: tuple[tuple[str, int, int, float | None], ...] = ()
    stream: int = 0
    time: float | None = None
    rate: float | None = None


class Source(ABC):
    """Any method may be called from another thread while one waits in `next_packet`."""

    set_up_again: Callable[[], None]  # a source calls this when it has lost its settings

    @property
    def corrupt(self) -> int:
        """How many damaged frames were discarded."""
        return 0

    @abstractmethod
    def info(self) -> dict[str, Any]:
        """As `Board.info`."""

    @abstractmethod
    def configure(self, request: dict[str, Any]) -> None:
        """`request` has the fields of `configure` in docs/protocol.md."""

    @abstractmethod
    def profile(self) -> dict[str, Any] | None: ...

    @abstractmethod
    def start(self, output: str, triggers: bool) -> None:
        """Begin a new stream, at sample 0."""

    @abstractmethod
    def next_packet(self) -> Packet | None:
        """None if none has come within SILENCE_S. Raises EOFError when the samples run out."""

    @abstractmethod
    def stop(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def reachable(self) -> bool:
        """Whether a request would go out now, and not wait for a lost link."""
        return True


def notes_on_names(names: Iterable[str], method: str) -> list[str]:
    """Naming an input does not take it out of the pipeline, as naming a file's channel does."""
    others = [name for name in names if channel_type(name) in OF_THE_BODY]
    if method == "none" or not others:
        return []
    return [
        f"cleaned as EEG, in spite of the name: {listed(others)}. To keep such a signal whole, "
        "record with method none, and clean the file."
    ]


class PacketQueue:
    """From a thread that reads to one that takes. Whatever arrived comes before the ending."""

    def __init__(self) -> None:
        self.news = threading.Condition()
        self.ending: UnblinkError | EOFError | None = None
        self._packets: deque[Packet] = deque(maxlen=_QUEUED_PACKETS)

    def put(self, packet: Packet) -> None:
        with self.news:
            self._packets.append(packet)
            self.news.notify_all()

    def take(self, timeout_s: float) -> Packet | None:
        with self.news:
            self.news.wait_for(lambda: self._packets or self.ending, timeout_s)
            if self._packets:
                return self._packets.popleft()
            self.check()
            return None

    def clear(self) -> None:
        with self.news:
            self._packets.clear()

    def end(self, reason: UnblinkError | EOFError) -> None:
        with self.news:
            self.ending = self.ending or reason
            self.news.notify_all()

    def check(self) -> None:
        if self.ending:
            raise type(self.ending)(*self.ending.args)

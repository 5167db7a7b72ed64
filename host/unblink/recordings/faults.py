"""The flags of a stream of blocks, as BAD_ spans and closing notes."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..blocks import Block, Event, Flag
from ..wording import listed

_CAUSES = {
    Flag.RAILED: "railed",
    Flag.JUMP: "jump",
    Flag.NOT_FINITE: "missing",
    Flag.DETACHED: "detached",
}
_JOIN_S = 0.5  # a fault that returns before the filters have settled is the same fault
_LIVE_SPAN_S = 10


class Faults:
    """Give every block to `mark`, in order; write the events of `finish`; then show `notes()`.

    A span is labelled like `BAD_railed Fp2`. A flat channel loses no samples, so it gets only a
    note. With `live`, a lasting fault is reported every 10 s, so that a crash loses little.
    """

    def __init__(self, rate: float, names: Sequence[str], live: bool = False) -> None:
        self._rate, self._names = rate, list(names)
        self._longest = _LIVE_SPAN_S * rate if live else math.inf
        self._open: dict[tuple[int, Flag], list[int]] = {}  # first sample, and one past the last
        self._samples: Counter[tuple[int, Flag]] = Counter()
        self._end = 0

    def mark(self, block: Block) -> Block:
        """`block`, with the spans that have ended added to its events."""
        ended: list[Event] = []
        present = np.bitwise_or.reduce(block.flags, axis=0)
        for channel in np.flatnonzero(present).tolist():
            for flag in (*_CAUSES, Flag.FLAT):
                if present[channel] & flag:
                    flagged = block.flags[:, channel] & np.uint8(flag) > 0
                    self._samples[channel, flag] += int(flagged.sum())
                    if flag in _CAUSES:
                        ended += self._extend((channel, flag), runs(flagged) + block.first_sample)
        self._end = block.first_sample + len(block.uv)
        for key, (start, stop) in list(self._open.items()):
            if self._end - stop > _JOIN_S * self._rate or stop - start >= self._longest:
                ended.append(self._close(key))
        return replace(block, events=(*block.events, *ended)) if ended else block

    def finish(self) -> Block:
        """A block of no samples, whose events are the spans that were still open."""
        none = np.zeros((0, len(self._names)))
        events = tuple(self._close(key) for key in list(self._open))
        return Block(
            uv=none, raw=none, flags=none.astype(np.uint8), first_sample=self._end, events=events
        )

    def notes(self) -> list[str]:
        def affected(flag: Flag) -> str:
            found = sorted((c, n) for (c, cause), n in self._samples.items() if cause == flag)
            return listed([f"{self._names[c][:24]} ({n / self._rate:.3f} s)" for c, n in found], 8)

        causes = [f"{word} on {on}" for flag, word in _CAUSES.items() if (on := affected(flag))]
        notes = []
        if causes:
            notes.append(f"BAD_ spans mark the samples that were unusable: {'; '.join(causes)}.")
        if flat := affected(Flag.FLAT):
            notes.append(f"flat at times: {flat}. Check the electrodes.")
        return notes

    def _extend(self, key: tuple[int, Flag], spans: np.ndarray) -> list[Event]:
        ended = []
        for start, stop in spans.tolist():
            if key in self._open and start - self._open[key][1] > _JOIN_S * self._rate:
                ended.append(self._close(key))
            self._open.setdefault(key, [start, stop])[1] = stop
        return ended

    def _close(self, key: tuple[int, Flag]) -> Event:
        (channel, flag), (start, stop) = key, self._open.pop(key)
        label = f"BAD_{_CAUSES[flag]} {self._names[channel]}"
        return Event(start / self._rate, (stop - start) / self._rate, label)


def is_fault(label: str) -> bool:
    """Whether `Faults` gives that label."""
    return label.startswith(tuple(f"BAD_{cause} " for cause in _CAUSES.values()))


def runs(mask: np.ndarray) -> np.ndarray:
    """(runs, 2): where each run of True starts, and one past where it ends."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)

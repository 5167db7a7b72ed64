"""One pass through a file with one set of settings, which can be drawn while it goes on."""

import threading
from collections.abc import Iterator, Sequence
from itertools import tee
from typing import Any

import numpy as np

from ..blocks import Block, Event
from ..errors import RecordingError, UnblinkError
from ..gaps import clean_across_gaps
from ..offline import WideCleaner
from ..recordings.faults import Faults
from ..recordings.source import Source
from ..wording import listed
from .measures import NO_BLINK_EVENTS, Measures, blink_like, blink_pattern, for_json
from .tape import Tape, outline

MOST_VALUES = 200_000_000  # samples times channels, gaps included: 800 MB of disk for each trace
_PATTERN_BLINKS, _PATTERN_S = 100, 120
_PIECE_S = 4


def check_size(source: Source, samples: int) -> None:
    if samples * len(source.names) > MOST_VALUES:
        raise RecordingError(
            f"{source.path.name} is too long to show: the app takes {MOST_VALUES // 10**6} million "
            "values, samples times channels. Choose fewer channels, or use unblink clean."
        )


def _in_pieces(source: Source) -> Iterator[Block]:
    """A reader's blocks may last minutes, and nothing can be drawn until two are cleaned."""
    size = round(_PIECE_S * source.rate)
    for block in source.blocks():
        for at in range(0, len(block.uv), size):
            yield Block(
                uv=block.uv[at : at + size],
                flags=block.flags[at : at + size],
                first_sample=block.first_sample + at,
                lost=0 if at else block.lost,
                events=() if at else block.events,
            )


class Rendition:
    """`cleaners` has "raw" (filters only), "cleaned", and perhaps "compared"."""

    def __init__(self, source: Source, cleaners: dict[str, WideCleaner]) -> None:
        self.progress, self.problem = 0.0, ""
        self.marks: list[tuple[float, float, str]] = []
        self._mark(source.markers)
        self._source, self._cleaners = source, cleaners
        self._tapes = {kind: Tape(len(source.names)) for kind in ("unfiltered", *cleaners)}
        self._flags = Tape(len(source.names))
        self._pattern: list[int] | None = None
        self._cancelled = threading.Event()
        self._thread = threading.Thread(target=self._run, name="cleaning a file", daemon=True)

    @property
    def seconds(self) -> float:
        return max(self._source.samples, self._tapes["cleaned"].length) / self._source.rate

    @property
    def notes(self) -> list[str]:
        others = [channel.name for channel in self._source.others]
        undrawn = [f"not EEG, so neither drawn nor cleaned: {listed(others)}."] if others else []
        return undrawn + self._source.notes

    def start(self) -> None:
        self._thread.start()

    def cancel(self) -> None:
        self._cancelled.set()
        self._thread.join()

    def frame(
        self, start_s: float, seconds: float, kinds: list[str], rows: slice, columns: int
    ) -> dict[str, Any]:
        """What the page draws of a window, and the measures of it."""
        rate, length = self._source.rate, min(tape.length for tape in self._tapes.values())
        start = min(int(start_s * rate), length)
        stop = min(start + int(seconds * rate) + 1, length)
        if start == stop:
            return {"times": [], "traces": {kind: [] for kind in kinds}, "measures": {}}
        uv = {kind: tape.read(start, stop) for kind, tape in self._tapes.items()}
        present = np.isfinite(uv["cleaned"][:, 0])
        measured = {kind: uv[kind][present] for kind in ("unfiltered", "raw", "cleaned")}
        measures = Measures(measured, rate, len(self._source.names))
        flags = self._flags.read(start, stop)[present].astype(int)
        words = measures.electrodes(np.bitwise_or.reduce(flags, axis=0))
        uv["removed"] = uv["raw"] - uv["cleaned"]
        drawn = {kind: outline(uv[kind][:, rows], columns) for kind in kinds if kind in uv}
        positions = next((positions for positions, _ in drawn.values()), np.zeros(0))
        return {
            "times": for_json((start + positions) / rate, 5),
            "traces": {kind: for_json(values.T) for kind, (_, values) in drawn.items()},
            "measures": measures.message() | {"electrodes": words, "pattern": self._pattern},
        }

    def _run(self) -> None:
        problem = f"cleaning {self._source.path.name} failed. The app's terminal says why."
        try:
            self._clean()
            problem = ""
        except UnblinkError as error:
            problem = str(error)
        finally:
            self.problem, self.progress = problem, 1.0

    def _clean(self) -> None:
        unfiltered, *copies = tee(_in_pieces(self._source), len(self._tapes))
        cleaned = map(clean_across_gaps, self._cleaners.values(), copies)
        faults, done = Faults(self._source.rate, self._source.names), 0
        for blocks in zip(unfiltered, *cleaned, strict=True):
            if self._cancelled.is_set():
                return
            by_kind = dict(zip(self._tapes, blocks, strict=True))
            self._keep(by_kind)
            self._mark(faults.mark(by_kind["cleaned"]).events)
            done += len(blocks[0].uv)
            self.progress = min(round(done / self._source.samples, 2), 0.99)
        self._mark(faults.finish().events)
        self._pattern = blink_pattern(self._taken_in_blinks())

    def _keep(self, blocks: dict[str, Block]) -> None:
        cleaned = blocks["cleaned"]
        check_size(self._source, cleaned.first_sample + len(cleaned.uv))
        self._flags.append(cleaned.first_sample, cleaned.flags)
        for kind, block in blocks.items():
            self._tapes[kind].append(block.first_sample, block.uv)

    def _mark(self, events: Sequence[Event]) -> None:
        self.marks += [(event.onset, event.duration, event.label) for event in events]

    def _taken_in_blinks(self) -> list[np.ndarray]:
        def removed(onset: float, seconds: float) -> np.ndarray:
            span = round(onset * rate), round((onset + seconds) * rate)
            return self._tapes["raw"].read(*span) - self._tapes["cleaned"].read(*span)

        rate = self._source.rate
        if self._cleaners["cleaned"].settings["method"] in NO_BLINK_EVENTS:
            return blink_like(removed(0, min(_PATTERN_S, self.seconds)), rate)
        blinks = [mark[:2] for mark in self.marks if mark[2] == "blink" and 0 < mark[1] < 2]
        return [removed(*blink) for blink in blinks[:: len(blinks) // _PATTERN_BLINKS + 1]]

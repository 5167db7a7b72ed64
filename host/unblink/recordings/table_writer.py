"""CSV and TSV output: samples, and events."""

from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from ..blocks import Block, Event
from .cells import NO_MARKER, marker_cell, text_cell
from .sink import Sink


def _separator(sink: Sink) -> str:
    return "\t" if sink.path.suffix.lower() == ".tsv" else ","


class TableWriter:
    """`time`, the channels, and `marker` if there are markers. A gap is a jump in `time`."""

    def __init__(
        self, sink: Sink, rate: float, names: Sequence[str], markers: Sequence[Event]
    ) -> None:
        self.notes: list[str] = []
        self._sink = sink
        self._rate = rate
        self._markers = deque(sorted(markers, key=lambda marker: marker.onset))
        self._held: tuple[np.ndarray, int] | None = None
        separator = _separator(sink)
        header = ["time", *names, *["marker"] * bool(markers)]
        self._row = separator.join(["%.6f"] + ["%.4f"] * len(names))
        self._marker_cell = separator + "%s" if markers else ""
        sink.append((separator.join(map(text_cell, header)) + "\n").encode())

    def write(self, block: Block) -> None:
        if not len(block.uv):
            return
        if self._held:
            self._append(*self._held, last=False)
            self._held = None
        if self._markers:  # the last block takes any marker that lies past the end
            self._held = block.uv, block.first_sample
        else:
            self._append(block.uv, block.first_sample, last=False)

    def close(self) -> None:
        if self._held:
            self._append(*self._held, last=True)

    def _append(self, uv: np.ndarray, first_sample: int, last: bool) -> None:
        times = (first_sample + np.arange(len(uv))) / self._rate
        rows = np.column_stack([times, uv]).tolist()
        if self._marker_cell:
            cells = self._marker_cells(first_sample, len(uv), last)
            for index, row in enumerate(rows):
                row.append(cells.get(index, NO_MARKER))
        form = self._row + self._marker_cell + "\n"
        self._sink.append("".join([form % tuple(row) for row in rows]).encode())

    def _marker_cells(self, first_sample: int, count: int, last: bool) -> dict[int, str]:
        by_row: dict[int, list[tuple[str, float]]] = {}
        while self._markers:
            row = round(self._markers[0].onset * self._rate) - first_sample
            if row >= count and not last:
                break
            marker = self._markers.popleft()
            nearest = min(max(row, 0), count - 1)
            by_row.setdefault(nearest, []).append((marker.label, marker.duration))
        return {row: marker_cell(markers) for row, markers in by_row.items()}


class EventsWriter:
    """`onset,duration,label`, in seconds."""

    def __init__(self, sink: Sink) -> None:
        self._sink = sink
        self._separator = _separator(sink)
        self._append([("onset", "duration", "label")])

    def write(self, events: Iterable[Event]) -> None:
        self._append((f"{e.onset:.6f}", f"{e.duration:.6f}", text_cell(e.label)) for e in events)

    def _append(self, rows: Iterable[Sequence[str]]) -> None:
        if text := "".join(self._separator.join(row) + "\n" for row in rows):
            self._sink.append(text.encode())

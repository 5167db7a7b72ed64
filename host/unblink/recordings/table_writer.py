"""CSV and TSV output: samples, and events."""

from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from ..blocks import Block, Event
from ..wording import counted
from .cells import NO_MARKER, marker_cell, text_cell
from .plan import Plan
from .recording import is_gap
from .sidecar import sidecar_path, write_sidecar
from .sink import Sink

_LIVE_SIDECAR_S = 5


def _separator(sink: Sink) -> str:
    return "\t" if sink.path.suffix.lower() == ".tsv" else ","


class TableWriter:
    """`time`, the channels, and `marker` if there are markers. A gap is a jump in `time`."""

    def __init__(self, sink: Sink, plan: Plan) -> None:
        self.notes: list[str] = []
        self._sink, self._plan, self._rate = sink, plan, plan.rate
        self._markers = deque(sorted(plan.markers, key=lambda marker: marker.onset))
        self._rowless: list[Event] = []  # markers whose time has no row
        self._events: list[Event] = []
        self._saved, self._saved_at = -1, -_LIVE_SIDECAR_S * plan.rate
        self._held: tuple[np.ndarray, int] | None = None
        separator = _separator(sink)
        header = ["time", *plan.names, *["marker"] * bool(plan.markers)]
        forms = ["%.4f" if channel.unit == "uV" else "%.10g" for channel in plan.channels]
        self._row = separator.join(["%.6f", *forms])
        self._marker_cell = separator + "%s" if plan.markers else ""
        self._top = (separator.join(map(text_cell, header)) + "\n").encode()
        sink.append(self._top)

    def write(self, block: Block) -> None:
        self._events += filter(_belongs_beside_a_table, block.events)
        if not len(block.uv):
            return
        if self._held:
            self._append(*self._held, last=False)
            self._held = None
        if self._markers:  # the last block takes a marker that lies at its very end
            self._held = block.uv, block.first_sample
        else:
            self._append(block.uv, block.first_sample, last=False)
        due = block.first_sample - self._saved_at >= _LIVE_SIDECAR_S * self._rate
        if self._sink.live and due and self._saved < len(self._events):
            self._saved, self._saved_at = len(self._events), block.first_sample
            self._write_sidecar()

    def close(self) -> None:
        if self._held:
            self._append(*self._held, last=True)
        self._rowless += self._markers
        if self._rowless:
            self.notes.append(
                f"{self._sink.path} has no row for {counted(len(self._rowless), 'marker')}, the "
                f"first at {self._rowless[0].onset:g} s. {sidecar_path(self._sink.path).name} and "
                "--events keep their times."
            )
        self._write_sidecar()

    def _write_sidecar(self) -> None:
        path = self._sink.path
        events = sorted(self._rowless + self._events, key=lambda event: event.onset)
        if not write_sidecar(path, self._top, self._plan, events):
            note = (
                f"{sidecar_path(path)} is another program's, so the start time and BAD_ spans of "
                f"{path} were not saved. Move it, or choose another name."
            )
            self.notes += [note] * (note not in self.notes)

    def _append(self, uv: np.ndarray, first_sample: int, last: bool) -> None:
        times = (first_sample + np.arange(len(uv))) / self._rate
        rows = np.column_stack([times, uv]).tolist()
        if self._marker_cell:
            cells = self._marker_cells(first_sample, len(uv), last)
            for index, row in enumerate(rows):
                row.append(cells.get(index, NO_MARKER))
        form = self._row + self._marker_cell + "\n"
        self._sink.append("".join([form % tuple(row) for row in rows]).encode())
        if self._top.count(b"\n") == 1:
            self._top += (form % tuple(rows[0])).encode()

    def _marker_cells(self, first_sample: int, count: int, last: bool) -> dict[int, str]:
        by_row: dict[int, list[tuple[str, float]]] = {}
        while self._markers:
            row = round(self._markers[0].onset * self._rate) - first_sample
            if row >= count + last:
                break
            marker = self._markers.popleft()
            if row < 0:
                self._rowless.append(marker)
            else:
                by_row.setdefault(min(row, count - 1), []).append((marker.label, marker.duration))
        return {row: marker_cell(markers) for row, markers in by_row.items()}


def _belongs_beside_a_table(event: Event) -> bool:
    """BAD_ spans, and markers that came too late for a column. Blinks are for --events."""
    found = event.amplitude is not None or event.label == "blink"
    return not (found or is_gap(event) or (event.duration and event.label.startswith("missing ")))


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

"""EDF(+) and BDF(+) input. edfio decodes the file a few records at a time."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from functools import partial

import edfio
import numpy as np

from ..blocks import Event
from ..errors import RecordingError
from ..wording import listed
from . import edf_format as edf
from .choices import Choices, distinct
from .edf_header import Header, Signal
from .kinds import TYPES, Channel, Kind, channel_type, is_electrode
from .origin import Origin, SideSignal
from .plan import DAMAGED_DESCRIPTION, restore_types
from .selection import COUNTS, Column, apply_options
from .signals import SKIP, Signals, trigger_markers
from .source import Source, split_at_gaps
from .units import microvolts_per

_BATCH_BYTES = 1 << 19


class EdfReader:
    def __init__(self, choices: Choices) -> None:
        self._choices, self._path = choices, choices.path
        self._header = Header(choices)
        self._signals = self._header.signals
        self._jumps, self._markers, self._first_onset = self._annotations()
        self._columns = self._described_columns()
        self._ours = self._apply_description()

    def open(self) -> Source:
        header, columns = self._header, self._columns
        given = apply_options(self._choices, columns)
        per_record = self._eeg_per_record()
        main = [c for c, x in enumerate(self._signals) if x.per_record == per_record]
        aside = [c for c in range(len(columns)) if c not in main]
        skips = [event for event in self._markers if self._ours and event.label == SKIP]
        markers = [event for event in self._markers if not (self._ours and event.label == SKIP)]
        for c in aside:
            markers += self._side_markers(c) if columns[c].kind is Kind.TRIGGER else []
        start = header.start and header.start + timedelta(seconds=self._first_onset)
        pairs = zip(columns, self._signals, strict=True)
        origin = Origin(
            start,
            patient=header.patient,
            session=header.session,
            sensors={column.name: (x.transducer, x.prefiltering) for column, x in pairs},
            sides=self._sides(aside, self._rate(per_record)),
        )
        return Signals(
            [columns[c] for c in main],
            {n for n, c in enumerate(main) if c in given},
            self._rate(per_record),
            header.records * per_record,
            lambda positions: self._arrays([main[n] for n in positions]),
            markers,
            origin,
            self._gaps(per_record),
            skips,
            self._ours,
        ).open(self._choices)

    def _rate(self, per_record: int) -> float:
        return float(f"{per_record / self._header.record_s:.9g}")

    def _gaps(self, per_record: int) -> dict[int, int]:
        rate = self._rate(per_record)
        return {at * per_record: round(jump * rate) for at, jump in self._jumps.items()}

    def _described_columns(self) -> list[Column]:
        columns = []
        names = distinct([signal.label for signal in self._signals])
        for name, signal in zip(names, self._signals, strict=True):
            type = channel_type(name, unit=signal.unit)
            if type is None and (by_sensor := channel_type(signal.transducer)):
                type = by_sensor if TYPES[by_sensor].kind is not Kind.BOOKKEEPING else None
            if type is None and signal.unit and not microvolts_per(signal.unit):
                type = "bio" if any(microvolts_per(x.unit) for x in self._signals) else None
            column = Column(name, type, signal.unit if signal.is_scaled else COUNTS)
            if signal.is_scaled:
                low, high = sorted(signal.physical)
                column.rails = low + abs(signal.step) / 2, high - abs(signal.step) / 2
            elif column.kind is not Kind.TRIGGER and any(x.is_scaled for x in self._signals):
                column.type = "record"  # a placeholder for a channel that was not recorded
            columns.append(column)
        return columns

    def _apply_description(self) -> bool:
        """Take in what unblink wrote beyond the header, and tell whether it wrote the file."""
        found = (edf.DESCRIPTION.fullmatch(event.label) for event in self._markers[:1])
        if not (match := next(found, None)):
            return False
        if int(match[1]) > edf.VERSION:
            raise RecordingError(f"a later unblink wrote {self._path}. Upgrade to read it.")
        del self._markers[0]
        try:
            content = json.loads(match[2])
            names = content.get("names", ())
            if not edf.are_labels_of([signal.label for signal in self._signals], names):
                names = [column.name for column in self._columns]
            for column, name in zip(self._columns, distinct(names), strict=True):
                column.name, column.rails = name, (-np.inf, np.inf)
            restore_types(self._columns, content)
        except DAMAGED_DESCRIPTION:
            self._choices.note("its description is damaged, so long names are cut short.")
        return True

    def _eeg_per_record(self) -> int:
        """The rate that most of the EEG has, as samples in a record."""
        eeg = [c for c, x in enumerate(self._columns) if x.kind is Kind.EEG and not x.bad]
        eeg = eeg or [c for c, column in enumerate(self._columns) if column.kind is Kind.EYE]
        sizes = [self._signals[c].per_record for c in eeg] or [self._signals[0].per_record]
        for size in sizes:
            if self._rate(size) == self._choices.rate:
                return size
        named = [c for c in eeg if self._columns[c].type or is_electrode(self._columns[c].name)]
        votes = Counter([self._signals[c].per_record for c in named] or sizes)
        best = [size for size, count in votes.items() if count == max(votes.values())]
        if len(best) == 1 or named:
            return max(best)
        groups = [
            listed([self._columns[c].name for c in eeg if self._signals[c].per_record == size], 4)
            + f" at {self._rate(size):g} Hz"
            for size in votes
        ]
        raise RecordingError(
            f"cannot tell which signals in {self._path} are the EEG: {'; '.join(groups[:8])}. "
            "Choose signals of one rate with --channels or --rate."
        )

    def _sides(self, aside: list[int], rate: float) -> list[SideSignal]:
        sides, left = [], []
        for c in aside:
            column, signal = self._columns[c], self._signals[c]
            if column.kind is Kind.BOOKKEEPING or not signal.is_scaled:
                left += [] if self._choices.channels else [column.name]
            elif column.kind is not Kind.TRIGGER:
                channel = Channel(column.name, column.type or "eeg", signal.unit, column.bad)
                sides.append(
                    SideSignal(
                        channel,
                        self._rate(signal.per_record),
                        signal.per_record,
                        signal.physical,
                        signal.digital,
                        partial(self._records, c),
                    )
                )
        if left:
            self._choices.note(f"left out as bookkeeping: {listed(left, 8)}.")
        if sides:
            named = listed([f"{side.channel.name} ({side.rate:g} Hz)" for side in sides], 8)
            if self._jumps or self._choices.rate not in (None, rate):
                self._choices.note(f"left out, being at another rate than the EEG: {named}.")
                return []
            self._choices.note(f"at another rate than the EEG, and not cleaned or used: {named}.")
        return sides

    def _side_markers(self, c: int) -> list[Event]:
        per_record = self._signals[c].per_record
        chunks = split_at_gaps((x[:, 0] for x in self._arrays([c])), self._gaps(per_record))
        return trigger_markers(self._columns[c], self._rate(per_record), chunks)

    def _batches(self) -> Iterator[bytes]:
        header = self._header
        step = max(1, _BATCH_BYTES // header.record_bytes)
        with open(self._path, "rb") as file:
            file.seek(header.size)
            for done in range(0, header.records, step):
                yield file.read(min(step, header.records - done) * header.record_bytes)

    def _counts(self, picks: list[int]) -> Iterator[list[np.ndarray]]:
        header = self._header
        read = edfio.read_bdf if header.width == 3 else edfio.read_edf
        for batch in self._batches():
            signals = read(header.plain(len(batch) // header.record_bytes) + batch).signals
            yield [signals[header.positions[c]].digital for c in picks]

    def _records(self, c: int) -> Iterator[np.ndarray]:
        for (counts,) in self._counts([c]):
            yield from counts.reshape(-1, self._signals[c].per_record)

    def _arrays(self, picks: list[int]) -> Iterator[np.ndarray]:
        for counts in self._counts(picks):
            pairs = zip(picks, counts, strict=True)
            yield np.column_stack(
                [self._values(self._columns[c], self._signals[c], x) for c, x in pairs]
            )

    def _values(self, column: Column, signal: Signal, counts: np.ndarray) -> np.ndarray:
        if column.kind is Kind.TRIGGER:
            if self._header.width == 3 and column.name == "Status":
                return counts & 0xFFFF  # BioSemi keeps the amplifier's state in the high byte
            if abs(signal.step) > 1.5 or abs(signal.physical[1] - signal.physical[0]) < 1:
                return counts  # that scale cannot hold whole codes
        with np.errstate(over="ignore", invalid="ignore"):
            return counts * signal.step + signal.offset

    def _annotations(self) -> tuple[dict[int, float], list[Event], float]:
        """The records that follow a pause, with its length; the annotations; the first's onset."""
        header = self._header
        jumps: dict[int, float] = {}
        found: list[Event] = []
        origin = expected = None
        record = 0
        for batch in self._batches() if header.texts else ():
            for at in range(0, len(batch), header.record_bytes):
                data = batch[at : at + header.record_bytes]
                events = list(edf.decode_annotations(b"\0".join(data[s] for s in header.texts)))
                found += [event for event in events if event.label]
                if events and not events[0].label and header.discontinuous:
                    if expected is not None and events[0].onset - expected > 1e-4:
                        jumps[record] = events[0].onset - expected
                    expected = events[0].onset + header.record_s
                if origin is None:
                    origin = events[0].onset if events and not events[0].label else 0.0
                record += 1
        origin = origin or 0.0
        return jumps, [replace(e, onset=round(e.onset - origin, 9)) for e in found], origin

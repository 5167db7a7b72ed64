"""XDF, as LabRecorder writes it: one stream of EEG, and the markers of the others."""

import logging
from datetime import datetime
from typing import Any

import numpy as np

from unblink_core.config import MIN_RATE

from ..blocks import Event
from ..errors import RecordingError, require
from ..wording import listed
from .choices import Choices, distinct
from .kinds import Kind, channel_kind, channel_type
from .origin import Origin
from .selection import Column, apply_options
from .signals import Signals
from .source import Source, no_samples
from .timing import Clock, GapFinder

MAGIC = b"XDF:"
_CHUNK_VALUES = 1 << 19


def open_xdf(choices: Choices) -> Source:
    streams, header = _load(choices)
    stream = _eeg_stream(choices, streams)
    values, stamps = stream["time_series"], stream["time_stamps"]
    rate, clock = _nominal_rate(stream), Clock.fit(stamps[:100_000])
    if clock and clock.error < 0.005 and abs(clock.period * rate - 1) > 0.02:
        choices.note(f"it states {rate:g} Hz, but its timestamps give {1 / clock.period:.1f} Hz.")
    finder = GapFinder(clock, None, rate)
    finder.feed(stamps, stamps)
    gaps = finder.finish()
    indices, times = _timeline(stamps, gaps, rate)
    markers = []
    for other in filter(_holds_markers, streams):
        onsets = np.interp(other["time_stamps"], times, indices) / rate
        for onset, sample in zip(onsets.tolist(), other["time_series"], strict=True):
            label = " ".join(x if isinstance(x, str) else f"{x:.10g}" for x in sample).strip()
            markers += [Event(round(onset, 6), 0.0, label)] if label else []
    if left := [_name(x) for x in streams if x is not stream and not _holds_markers(x)]:
        choices.note(f"read the stream {_name(stream)}, and left out {listed(left)}. See --stream.")
    columns, step = _columns(stream), max(_CHUNK_VALUES // values.shape[1], 1)
    return Signals(
        columns,
        apply_options(choices, columns),
        rate,
        len(values),
        lambda picks: (
            values[n : n + step, picks].astype(float) for n in range(0, len(values), step)
        ),
        markers,
        Origin(_start(header), float(times[1])),
        gaps,
    ).open(choices)


def _load(choices: Choices) -> tuple[list[Any], Any]:
    pyxdf = require("pyxdf", "xdf", f"reading {choices.path}")

    def note_damage(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            choices.note("part of it is damaged or cut short, and was skipped.")
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(note_damage)
    try:
        with open(choices.path, "rb") as file:
            # Its own smoothing would spread a short dropout over the whole recording.
            streams, header = pyxdf.load_xdf(file, dejitter_timestamps=False)
    except Exception as error:  # pyxdf fails in many ways
        reason = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise RecordingError(
            f"pyxdf cannot read {choices.path}: {reason}. Export the recording again."
        ) from error
    finally:
        logger.removeFilter(note_damage)
    return [stream for stream in streams if len(stream["time_stamps"])], header


def _eeg_stream(choices: Choices, streams: list[Any]) -> Any:
    signals = [stream for stream in streams if not _holds_markers(stream)]
    if not signals:
        raise no_samples(choices.path)
    names = distinct([_name(stream) for stream in signals])
    if choices.stream:
        return signals[choices.position("--stream", choices.stream, names)]
    fast = [stream for stream in signals if _nominal_rate(stream) >= MIN_RATE] or signals
    typed = [x for x in fast if _field(x["info"], "type").casefold() in ("eeg", "exg")]
    eeg = typed or [
        x for x in fast if channel_kind(_name(x), _field(x["info"], "type")) is Kind.EEG
    ]
    if len(eeg) != 1:
        raise RecordingError(
            f"cannot tell which stream in {choices.path} is the EEG: {listed(names)}. Name it with "
            "--stream."
        )
    return eeg[0]


def _timeline(
    stamps: np.ndarray, gaps: dict[int, int], rate: float
) -> tuple[list[float], list[float]]:
    """Sample indices, and their times without jitter: a line through each unbroken stretch."""
    indices: list[float] = []
    times: list[float] = []
    lost = 0
    for first, stop in zip([0, *gaps], [*gaps, len(stamps)], strict=True):
        lost += gaps.get(first, 0)
        rows = np.arange(stop - first)
        late = stamps[first:stop] - rows / rate
        drift, offset = np.polyfit(rows, late, 1) if len(rows) > rate else (0, np.median(late))
        indices += [first + lost, stop - 1 + lost]
        times += [offset, offset + rows[-1] * (drift + 1 / rate)]
    far = 1e6  # seconds: markers before and after the EEG keep their distance from it
    indices = [indices[0] - far * rate, *indices, indices[-1] + far * rate]
    return indices, np.maximum.accumulate([times[0] - far, *times, times[-1] + far]).tolist()


def _columns(stream: Any) -> list[Column]:
    count = stream["time_series"].shape[1]
    described = _child(_child(stream["info"], "desc"), "channels").get("channel") or []
    about = [*(x if isinstance(x, dict) else {} for x in described), *[{}] * count][:count]
    names = distinct([_field(x, "label") or _field(x, "name") for x in about])
    return [
        Column(name, channel_type(name, _field(x, "type"), _field(x, "unit")), _field(x, "unit"))
        for name, x in zip(names, about, strict=True)
    ]


def _start(header: Any) -> datetime | None:
    try:
        return datetime.fromisoformat(_field((header or {}).get("info") or {}, "datetime"))
    except ValueError:
        return None


def _holds_markers(stream: Any) -> bool:
    is_text = _field(stream["info"], "channel_format") == "string"
    type = channel_kind("", _field(stream["info"], "type"))
    return is_text or (not _nominal_rate(stream) and type in (Kind.TRIGGER, Kind.EEG))


def _nominal_rate(stream: Any) -> float:
    return float(_field(stream["info"], "nominal_srate") or 0)


def _name(stream: Any) -> str:
    return _field(stream["info"], "name")


def _child(element: Any, tag: str) -> Any:
    child = (element.get(tag) or [None])[0]
    return child if isinstance(child, dict) else {}


def _field(element: Any, tag: str) -> str:
    return str((element.get(tag) or [""])[0] or "")

"""Every other format, through MNE."""

import json
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ..blocks import Event
from ..errors import RecordingError, require
from ..wording import listed
from . import brainvision
from .choices import Choices, distinct
from .kinds import channel_type, is_electrode
from .origin import ChannelMarker, Origin
from .plan import DAMAGED_DESCRIPTION, restore_types
from .selection import Column, apply_options
from .signals import SKIP, Signals
from .source import Source, no_samples
from .units import microvolts_per

TEXT_HEADERS = (".ahdr", ".cef", ".dap", ".dpa", ".lay", ".rs3", ".vhdr")
_CHUNK_VALUES = 1 << 19
_VOLTS = 107  # FIFF_UNIT_V
_HEADER_OF = {".fdt": (".set",), ".dat": (".lay",), ".21e": (".eeg",), ".pnt": (".eeg",)}


def header_of(path: Path) -> Path | None:
    """The file through which `path` is read, if `path` is only a part of a recording."""
    for suffix in _HEADER_OF.get(path.suffix.lower(), ()):
        for header in (path.with_suffix(suffix), path.with_suffix(suffix.upper())):
            if header.is_file():
                return header
    return brainvision.header_of(path)


def raw_types(raw: Any) -> list[str | None]:
    """For each channel of an mne.io.Raw, a key of `kinds.TYPES`, or None if nothing tells."""
    stated = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    return [channel_type(name, type if channel_type(type) else "misc") for name, type in stated]


def open_with_mne(choices: Choices, path: Path) -> Source:
    raw = _read_raw(choices, path)
    rate = raw.info["sfreq"]
    if not (raw.n_times and 0 < rate < np.inf):
        raise no_samples(path)
    columns, factors = _columns(raw, path)

    def arrays(picks: list[int]) -> Iterator[np.ndarray]:
        step = max(_CHUNK_VALUES // len(raw.ch_names), 1)
        for start in range(0, raw.n_times, step):
            yield _attempt(path, raw.get_data, picks, start, start + step).T * factors[picks]

    markers = [_marker(annotation, raw.first_time) for annotation in raw.annotations]
    if extras := sorted({key for each in raw.annotations for key in each.get("extras") or ()}):
        choices.note(f"left out the extra fields of its annotations: {listed(extras, 8)}.")
    start, gaps = raw.info["meas_date"], {}
    ours = str(raw.info["description"]).startswith("unblink ")
    lines = (raw.info["description"] or "").splitlines()
    comments = [line for line in lines if line.strip() and not re.match(r"unblink \d+ \{", line)]
    if path.suffix.lower() in brainvision.HEADERS:
        gaps, comments = brainvision.pauses(path, rate), brainvision.comments(path)
        markers = brainvision.with_channels(path, markers, [x.name for x in columns], rate)
        markers = [_after_gaps(event, gaps, rate) for event in markers]
        if description := brainvision.description(path):
            ours, markers = True, list(map(brainvision.own_marker, markers))
            with suppress(*DAMAGED_DESCRIPTION):
                restore_types(columns, json.loads(description))
    start = start and start + timedelta(seconds=raw.first_time)
    signals = Signals(
        columns,
        apply_options(choices, columns),
        rate,
        int(raw.n_times),
        arrays,
        [event for event in markers if event.label != SKIP],
        Origin(start, mne_info=raw.info, comments=comments),
        gaps,
        [event for event in markers if event.label == SKIP],
        ours,
        keeps_triggers=True,
    )
    return signals.open(choices)


def _marker(annotation: Any, first_time: float) -> Event:
    onset, duration = float(annotation["onset"] - first_time), float(annotation["duration"])
    if channels := tuple(map(str, annotation.get("ch_names", ()))):
        return ChannelMarker(onset, duration, str(annotation["description"]), channels=channels)
    return Event(onset, duration, str(annotation["description"]))


def _after_gaps(event: Event, gaps: dict[int, int], rate: float) -> Event:
    lost = sum(count for row, count in gaps.items() if row <= round(event.onset * rate))
    return replace(event, onset=event.onset + lost / rate)


def _columns(raw: Any, path: Path) -> tuple[list[Column], np.ndarray]:
    """Also the factors from MNE's volts back to the unit stored, which --units may correct."""
    is_fif = path.name.lower().endswith((".fif", ".fif.gz"))
    columns, factors = [], []
    stated = zip(raw.info["chs"], raw.get_channel_types(), raw_types(raw), strict=True)
    for name, (about, mne_type, type) in zip(distinct(raw.ch_names), stated, strict=True):
        unit = (getattr(raw, "_orig_units", None) or {}).get(about["ch_name"], "")
        unit = "" if unit == "n/a" else unit
        if type == "misc" and not is_fif and microvolts_per(unit) and is_electrode(name):
            type = "eeg"  # MNE calls a channel misc when it merely lacks coordinates
        elif type == "eeg" and not (is_fif or channel_type(name)):
            type = None  # MNE's default, not the file's word
        is_voltage = about["unit"] == _VOLTS or microvolts_per(unit)
        if mne_type == "stim":
            unit, is_voltage = "", False
        elif is_voltage and (is_fif or not microvolts_per(unit)):
            unit = "V" if is_fif else "uV"
        factors.append(1e6 / (microvolts_per(unit) or 1) if is_voltage else 1.0)
        columns.append(Column(name, type, unit, about["ch_name"] in raw.info["bads"]))
    return columns, np.array(factors)


def _read_raw(choices: Choices, path: Path) -> Any:
    mne = require("mne", "mne", f"reading {path}")
    suffix, options = path.suffix.lower(), dict[str, Any]()
    reader = mne.io.read_raw  # which leaves out a few of MNE's readers
    if suffix == ".raw":
        reader = mne.io.read_raw_egi
    elif re.fullmatch(r"\.ns\d", suffix):
        reader = mne.io.read_raw_nsx
    elif suffix == ".mat":
        options = {"info": None}
    elif suffix == ".data":
        options = {"ch_type": "eeg"}
    elif path.is_dir() and any(path.glob("*.ncs")):
        reader = mne.io.read_raw_neuralynx
    with warnings.catch_warnings(record=True, action="always") as caught:
        raw = _attempt(path, reader, path, **options, verbose="warning")
    for warning in caught:
        if re.search("annotation|truncated", text := " ".join(str(warning.message).split())):
            choices.note(f"MNE says: {text[:200]}")
    return raw


def _attempt(path: Path, function: Any, *args: Any, **options: Any) -> Any:
    try:
        return function(*args, **{"verbose": "critical"} | options)
    except Exception as error:  # each of MNE's readers fails in its own way
        reason = " ".join(str(error).split())[:400].rstrip(".") or type(error).__name__
        if reason.startswith("Unsupported file type"):
            raise unknown_format(path) from error
        raise RecordingError(
            f"MNE cannot read {path}: {reason}. Export it as EDF, BDF or CSV."
        ) from error


def unknown_format(path: Path, fix: str = "Export it as EDF, BDF or CSV") -> RecordingError:
    return RecordingError(f"{path} is not in a format that unblink or MNE reads. {fix}.")

"""Every other format, through MNE."""

from collections.abc import Iterator
from typing import Any

from ..blocks import Event
from ..errors import RecordingError, require
from .choices import Choices
from .source import Chunk, Source, no_samples

# MNE tells formats apart by their suffix.
SUFFIXES = (".ahdr", ".cdt", ".cnt", ".dat", ".eeg", ".fif", ".fif.gz", ".gdf", ".lay", ".mefd",
            ".mff", ".nedf", ".nxe", ".set", ".vhdr")  # fmt: skip
_CHUNK_VALUES = 1 << 19


def electrodes(raw: Any) -> tuple[list[int], list[str]]:
    """The positions of an mne.io.Raw's EEG and EOG channels, and the names of the latter."""
    kinds = raw.get_channel_types()
    eog = [name for name, kind in zip(raw.ch_names, kinds, strict=True) if kind == "eog"]
    return [i for i, kind in enumerate(kinds) if kind in ("eeg", "eog")], eog


def open_with_mne(choices: Choices) -> Source:
    path = choices.path
    mne = require("mne", "mne", f"reading {path}")

    def attempt(function: Any, *args: Any, **options: Any) -> Any:
        try:
            return function(*args, **options, verbose="critical")
        except Exception as error:  # each of MNE's readers fails in its own way
            reason = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
            raise RecordingError(
                f"MNE cannot read {path}: {reason}. Export it as EDF, BDF or CSV."
            ) from error

    raw = attempt(mne.io.read_raw, path)
    if not raw.n_times:
        raise no_samples(path)
    stated = raw.info["sfreq"]
    rate = choices.settle_rate(stated)
    names = choices.distinct(raw.ch_names)
    default, eog = electrodes(raw)
    picks = choices.pick(names, default)
    choices.note_left_out([name for i, name in enumerate(names) if i not in default])
    stretch = stated / rate
    markers = [
        Event(
            float(a["onset"] - raw.first_time) * stretch, a["duration"] * stretch, a["description"]
        )
        for a in raw.annotations
    ]
    for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True):
        if kind == "stim":
            found = attempt(mne.find_events, raw, name, shortest_event=1, initial_event=True)
            markers += [
                Event((at - raw.first_samp) / rate, 0.0, str(code)) for at, _, code in found
            ]
    markers.sort(key=lambda event: event.onset)

    def chunks() -> Iterator[Chunk]:
        step = _CHUNK_VALUES // len(picks)
        for start in range(0, raw.n_times, step):
            yield start, attempt(raw.get_data, picks, start, start + step).T * 1e6

    picked = [names[i] for i in picks]
    eog = [name for name in eog if name in picked]
    return Source(path, rate, picked, int(raw.n_times), chunks, markers, eog, choices.notes)

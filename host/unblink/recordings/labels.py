"""Labels for training: an events file beside a recording, or an archive of labelled trials."""

import csv
import math
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..blocks import Event
from ..errors import RecordingError
from .cells import cell_text
from .choices import Choices
from .faults import is_fault
from .text.numbers import Numbers
from .text.rows import TextFile, text_encoding

_COLUMNS = ("onset", "duration", "label")


@dataclass(frozen=True)
class Trials:
    """Stretches of one label each, already cut: `uv` is (trials, samples, channels)."""

    uv: np.ndarray
    rate: float
    names: list[str]
    labels: list[str]
    subjects: list[str] | None = None


def read_events(path: Path) -> list[Event]:
    """A table with the columns onset, duration and label, as `clean --events` writes."""
    try:
        with open(path, "rb") as file:
            encoding = text_encoding(file.read(2048))
        rows = list(TextFile(Choices(path), encoding).rows()) if encoding else []
    except (OSError, csv.Error) as error:
        raise RecordingError(f"cannot read {path}: {error}. Check the path.") from error
    titles = [[cell.strip().lower() for cell in row.cells] for row in rows[:10]]
    top = next((n for n, cells in enumerate(titles) if set(_COLUMNS) <= set(cells)), None)
    if top is None:
        raise RecordingError(f"{path} has no header onset,duration,label. Add that first row.")
    columns, rows = [titles[top].index(name) for name in _COLUMNS], rows[top + 1 :]
    numbers, events = Numbers(cell for row in rows for cell in row.cells), []
    for line, cells in rows:
        onset, duration, label = (cells[c] if c < len(cells) else "" for c in columns)
        times = [numbers.one(onset), numbers.one(duration or "0")]
        start, length = (math.nan if time is None else time for time in times)
        if not (abs(start) < 1e9 and 0 <= length < 1e9 and label.strip()):
            raise RecordingError(
                f"line {line} of {path} is not an event. Give seconds, seconds and a label."
            )
        if start + length >= 0 and not is_fault(label.strip()):  # a fault is not a class
            events.append(Event(start, length, cell_text(label.strip())))
    return events


def read_trials(path: Path) -> Trials:
    """An .npz with `epochs` in microvolts, `labels` and `rate`, and perhaps `subjects`, `names`."""
    try:
        with np.load(path) as stored:
            uv = np.atleast_3d(stored["epochs"].astype(float))
            rate, labels = float(stored["rate"]), [str(label) for label in stored["labels"]]
            subjects = [str(each) for each in stored["subjects"]] if "subjects" in stored else None
            names = [str(name) for name in stored["names"]] if "names" in stored else []
        names = names or [f"CH{n + 1}" for n in range(uv.shape[2])]
        fits = len(labels) == len(subjects or labels) == len(uv) and len(names) == uv.shape[2]
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        fits = False
    if not fits or uv.ndim != 3 or uv.shape[1] < rate / 2:
        raise RecordingError(
            f"{path} does not hold labelled trials. It needs epochs (trials, samples, channels) "
            "of 0.5 s or more, a label for each in labels, and rate."
        )
    return Trials(uv, rate, names, labels, subjects)

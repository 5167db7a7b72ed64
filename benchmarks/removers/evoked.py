"""What `auto` does to real evoked responses: their size, and how well single trials tell apart."""

import warnings
from pathlib import Path

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score

from unblink.evaluation.metrics import gain

from . import tables
from .corpus import CORPUS
from .suites import shared_module

# Each set, what is told apart in it, and the conditions of one of the two kinds.
_SETS = {
    "muse": ("targets from cues", (1, 2)),
    "muse-erp": ("faces from houses, or targets from others", (2,)),
    "unicorn-erp": ("targets from others", (2,)),
}
_EPOCH_S, _BINS, _FEWEST_TRIALS = 0.75, 15, 10


def _auc(epochs: np.ndarray, kinds: np.ndarray) -> float:
    bins = [part.mean(axis=1) for part in np.array_split(epochs, _BINS, axis=1)]
    model = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    return float(cross_val_score(model, np.hstack(bins), kinds, scoring="roc_auc").mean())


def _measure(path: Path, one_kind: tuple[int, ...]) -> list[float] | None:
    score, stored = shared_module("score"), np.load(path)
    with warnings.catch_warnings(action="ignore"):  # about a recording with no blinks
        recording = score.load(path)
    length = int(_EPOCH_S * recording.rate)
    fits = stored["stimuli"] + length <= len(recording.uv)
    samples = stored["stimuli"][fits, None] + np.arange(length)
    kinds = np.isin(stored["conditions"][fits], one_kind)
    labelled = score.mask(
        np.vstack([stored["blinks"], stored["other"]]), len(recording.uv), after=recording.rate / 2
    )
    clear = ~labelled[samples].any(axis=1)
    if min(kinds.sum(), (~kinds).sum(), clear.sum()) < _FEWEST_TRIALS:
        return None
    before = recording.uv[samples]
    after = shared_module("suite").unblink_clean(recording.uv, recording)[samples]
    size = gain(before[clear].mean(axis=0), after[clear].mean(axis=0))
    return [size, _auc(before, kinds), _auc(after, kinds)]


def table() -> str:
    lines = []
    for name, (task, one_kind) in _SETS.items():
        measured = [_measure(path, one_kind) for path in sorted((CORPUS / name).glob("*.npz"))]
        rows = np.array([row for row in measured if row])
        size, before, after = (f"{x:.2f}" for x in np.median(rows, axis=0))
        least = f"{rows[:, 0].min():.2f}"
        lines.append([f"`{name}`", str(len(rows)), size, least, task, before, after])
    header = ["Set", "Recordings", "Size kept", "Least", "Telling", "AUC before", "AUC after"]
    return tables.markdown(header, lines)

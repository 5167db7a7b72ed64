"""The recordings, and the figures that a remover earns on each."""

import io
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from unblink.evaluation import metrics
from unblink.virtual import synthetic

SHARED = Path(__file__).resolve().parents[3] / "shared"
REAL_FIGURES = ("left", "kept", "changed")
SYNTHETIC_FIGURES = ("error", "correlation")

_LONGEST_S = 600
_SYNTHETIC_S, _SYNTHETIC_HZ, _SEEDS = 90, 250, (1, 2, 3)

Clean = Callable[[np.ndarray], np.ndarray]  # band-passed (samples, channels) in, the same out


@dataclass(frozen=True)
class Case:
    name: str
    data: Any  # a Recording of score.py
    eog: list[int]  # the eye channels that removers may see
    truth: np.ndarray | None = None

    def figures(self, clean: Clean) -> list[float]:
        if self.truth is None:
            return list(shared_module("score").score(lambda uv, _: clean(uv), self.data))
        scored = np.s_[int(shared_module("score").WARM_UP_S * self.data.rate) :, self.data.eeg]
        truth, cleaned = self.truth[scored], clean(self.data.uv)[scored]
        return [metrics.relative_error(truth, cleaned), metrics.correlation(truth, cleaned)]


@dataclass(frozen=True)
class Suite:
    title: str
    figures: tuple[str, ...]
    cases: list[Case]


def shared_module(name: str) -> ModuleType:
    """score.py or suite.py."""
    if str(SHARED) not in sys.path:
        sys.path.append(str(SHARED))
    return import_module(name)


def labelled_files() -> list[Path]:
    return sorted((SHARED / "recordings" / "blinks").glob("*.npz"))


def load_suites() -> list[Suite]:
    with_eog = ("blinks/eeglab.npz", "eog/eeglab-32.npz", "eog/pyblinker.npz")
    return [
        Suite("real, no EOG", REAL_FIGURES, [replace(_real(p), eog=[]) for p in labelled_files()]),
        Suite("real, with EOG", REAL_FIGURES, [_real(SHARED / "recordings" / p) for p in with_eog]),
        _synthetic_suite("synthetic, 1 EEG", ["Fp1"]),
        _synthetic_suite("synthetic, 4 EEG", ["TP9", "AF7", "AF8", "TP10"]),
        _synthetic_suite("synthetic, 6 EEG + 2 EOG", synthetic.montage(8)),
        _synthetic_suite("synthetic, 22 EEG + 2 EOG", synthetic.montage(24)),
    ]


def _real(path: Path) -> Case:
    stored = dict(np.load(path))
    stored["uv"] = stored["uv"][: int(_LONGEST_S * stored["rate"])]
    return _case(path.stem, stored)


def _synthetic_suite(title: str, names: Sequence[str]) -> Suite:
    cases = []
    for seed in _SEEDS:
        made = synthetic.synthesize(
            _SYNTHETIC_S, _SYNTHETIC_HZ, names, seed=seed, mains_hz=0, offset_uv=0
        )
        stored = {"uv": made.uv, "rate": made.rate, "names": made.names, "eog": made.eog}
        case = _case(f"seed {seed}", stored | {"blinks": made.blinks, "other": np.zeros((0, 2))})
        cases.append(replace(case, truth=shared_module("score").band_pass(made.brain, made.rate)))
    return Suite(title, SYNTHETIC_FIGURES, cases)


def _case(name: str, stored: dict[str, Any]) -> Case:
    """score.py reads only files, so it gets one in memory."""
    file = io.BytesIO()
    np.savez(file, **stored | {"eog": np.array(stored["eog"], str)})
    file.seek(0)
    data = shared_module("score").load(file)
    return Case(name, data, [c for c in range(len(data.names)) if c not in data.eeg])

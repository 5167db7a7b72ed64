"""suite.py's figures for each recording of the corpus, and the tables made of them."""

import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from training.recordings import OPEN_DISCHARGES, OPEN_SETS, held_out

from . import peers, tables
from .cache import remembered
from .suites import SHARED, Case, Clean, shared_module

CORPUS = SHARED / "recordings" / "corpus"
AUTO, ANONYMOUS = "`auto`", "`auto`, no names"
PEERS = ("MNE ICA", "meegkit ASR, cutoff 5", "meegkit ASR, cutoff 20")
FIGURES = ("left", "halved", "kept", "changed", "waves")
HARMS = ("harm-sleep", "harm-seizure", "harm-rest")
HELD_OUT = "held out"
_FEWEST_RECORDINGS = 4  # of a set that counts in the mean, as in suite.py

Row = dict[str, float]  # empty where a remover does not apply, or there are too few blinks
Results = dict[Path, dict[str, Row]]


class _Inapplicable(Exception):
    pass


def _peer(name: str, path: Path) -> Row:
    fitted: list[Clean | None] = []

    def clean(uv: np.ndarray, recording: Any) -> np.ndarray:
        if not fitted:
            fitted.append(peers.PEERS[name](Case(path.stem, recording, [])))
        if not fitted[0]:
            raise _Inapplicable
        return fitted[0](uv)

    try:
        with warnings.catch_warnings(action="ignore"):
            return {key: float(x) for key, x in shared_module("suite").measure(clean, path).items()}
    except _Inapplicable:
        return {}


def measure_peers(path: Path, fresh: bool = False) -> dict[str, Row]:
    return remembered(path.read_bytes(), lambda: {name: _peer(name, path) for name in PEERS}, fresh)


def _measure(fresh: bool, path: Path) -> dict[str, Row]:
    suite = shared_module("suite")
    ours = {
        "nothing": lambda uv, _: uv,
        AUTO: suite.unblink_clean,
        ANONYMOUS: partial(suite.unblink_clean, anonymous=True),
    }
    return {name: suite.measure(clean, path) for name, clean in ours.items()} | measure_peers(
        path, fresh
    )


def measure(fresh: bool) -> Results:
    paths = sorted(CORPUS.glob("*/*.npz"))
    with ProcessPoolExecutor() as pool:
        rows = tqdm(pool.map(partial(_measure, fresh), paths), "corpus", len(paths), disable=None)
        return dict(zip(paths, rows, strict=True))


def role(path: Path) -> str:
    if path in held_out(path.parent):
        return HELD_OUT
    trained = any(path.match(pattern) for pattern in (*OPEN_SETS, *OPEN_DISCHARGES))
    return "trained on" if trained else "used to choose"


def _by_set(results: Results, remover: str, chosen: Callable[[Path], bool]) -> dict[str, list[Row]]:
    sets: dict[str, list[Row]] = {}
    for path, rows in results.items():
        if rows[remover] and chosen(path):
            sets.setdefault(path.parent.name, []).append(rows[remover])
    return sets


def _summary(name: str, rows: list[Row]) -> Row:
    return shared_module("suite").summary(rows, np.mean if name in HARMS else np.median)


def _cells(figures: Row, keys: tuple[str, ...]) -> list[str]:
    return [f"{figures[key]:z.2f}" if key in figures else "" for key in keys]


def overall(results: Results) -> str:
    """As suite.py's last line, with each kind of harm beside it."""
    lines = []
    for remover in next(iter(results.values())):
        sets = _by_set(results, remover, lambda _: True)
        large = [
            _summary(name, rows)
            for name, rows in sets.items()
            if name not in HARMS and len(rows) >= _FEWEST_RECORDINGS
        ]
        large = [each | {"left": max(each["left"], 1)} for each in large]
        mean = shared_module("suite").summary(large, np.mean)
        mean |= {name: _summary(name, sets[name])["harm"] for name in HARMS}
        lines.append([remover, *_cells(mean, FIGURES + HARMS)])
    return tables.markdown(["Remover", *FIGURES, *(h.replace("-", ": ") for h in HARMS)], lines)


def by_role(results: Results) -> str:
    """`auto` on each set, with the people whom its making never saw apart from the others."""
    lines, keys = [], (*FIGURES, "harm")
    for each in (HELD_OUT, "used to choose", "trained on"):
        for name, rows in _by_set(
            results, AUTO, lambda path, each=each: role(path) == each
        ).items():
            worst = max(row["harm" if name in HARMS else "left"] for row in rows)
            cells = _cells(_summary(name, rows), keys)
            lines.append([each, f"`{name}`", str(len(rows)), *cells, f"{worst:.2f}"])
    return tables.markdown(["Part", "Set", "Recordings", *keys, "worst"], lines)


def worst(results: Results, count: int) -> list[Path]:
    """Those furthest beyond the bounds that we aim to hold: left 1.5, harm 0.08."""

    def excess(path: Path) -> float:
        row = results[path][AUTO]
        return max(row.get("left", 0) / 1.5, row.get("harm", 0) / 0.08)

    return sorted(results, key=excess, reverse=True)[:count]

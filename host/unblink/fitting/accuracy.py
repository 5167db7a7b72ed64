"""The paper's four measures of a classifier's accuracy, and the report on them.

Each test epoch is classified by a machine that was scaled, tuned, fitted and thinned without it.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from sklearn.model_selection import StratifiedShuffleSplit
from tqdm import tqdm

from . import svm
from .epochs import MIN_EPOCHS
from .verdict import judge_classifier

WITHIN, POOLED = "within subject", "pooled"
ACROSS, PERMUTED = "leave one subject out", "permuted labels"

GROUPS = {
    "none": "none",
    "blink": "blink",
    "eye_left": "eye", "eye_up": "eye", "head": "eye",
    "jaw_cln": "muscle", "jaw_mov": "muscle", "eyebrow": "muscle",
}  # fmt: skip

_Split = tuple[str, np.ndarray, np.ndarray, np.ndarray]  # measure, labels, training and test rows


@dataclass
class Outcome:
    """The true and the predicted labels of each split's test epochs."""

    splits: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)

    def percent(self) -> np.ndarray:
        return np.array([100 * np.mean(true == found) for true, found in self.splits])

    def recalls(self) -> dict[str, float]:
        true, found = (np.concatenate(side) for side in zip(*self.splits, strict=True))
        return {str(name): float(np.mean(found[true == name] == name)) for name in np.unique(true)}

    def grouped(self) -> "Outcome":
        group = np.vectorize(GROUPS.__getitem__)
        return Outcome([(group(true), group(found)) for true, found in self.splits])

    def confusion(self, title: str) -> list[str]:
        true, found = (np.concatenate(side).tolist() for side in zip(*self.splits, strict=True))
        pairs, totals = Counter(zip(true, found, strict=True)), Counter(true)
        names = sorted({*true, *found})
        width = max(map(len, names))
        lines = ["", f"{title}: % of each true class (row) by prediction (column)"]
        lines.append(" " * width + "".join(f"  {name:>4}" for name in names))
        for row in sorted(totals):
            cells = (f"  {100 * pairs[row, n] / totals[row]:{max(len(n), 4)}.0f}" for n in names)
            lines.append(f"{row:{width}}{''.join(cells)}")
        return lines


def measure(
    features: np.ndarray, labels: np.ndarray, subjects: np.ndarray, repeats: int
) -> dict[str, Outcome]:
    """The outcome of each measure that the data allows."""
    outcomes: dict[str, Outcome] = {}
    splits = list(_splits(labels, subjects, repeats))
    for name, truth, train, test in tqdm(splits, "testing", leave=False, disable=None):
        found = svm.fit(features[train], truth[train]).predict(features[test])
        outcomes.setdefault(name, Outcome()).splits.append((truth[test], found))
    return outcomes


def _learnable(labels: np.ndarray, chosen: np.ndarray, least: int) -> np.ndarray:
    """The chosen rows whose class occurs `least` times, or none if only one class does."""
    names, counts = np.unique(labels[chosen], return_counts=True)
    common = names[counts >= least]
    return np.flatnonzero(chosen & np.isin(labels, common) & (len(common) > 1))


def _sixty_forty(
    name: str, labels: np.ndarray, rows: np.ndarray, repeats: int, seed: int
) -> Iterator[_Split]:
    splitter = StratifiedShuffleSplit(repeats, train_size=0.6, random_state=seed)
    for train, test in splitter.split(rows, labels[rows]):
        yield name, labels, rows[train], rows[test]


def _splits(labels: np.ndarray, subjects: np.ndarray, repeats: int) -> Iterator[_Split]:
    people = [subjects == subject for subject in np.unique(subjects)]
    everyone = np.arange(len(labels))
    own = [rows for person in people if len(rows := _learnable(labels, person, MIN_EPOCHS))]
    for seed, rows in enumerate(own):
        yield from _sixty_forty(WITHIN, labels, rows, repeats, seed)
    if len(people) > 1:
        yield from _sixty_forty(POOLED, labels, everyone, repeats, 0)
        for person in people:
            if len(others := _learnable(labels, ~person, svm.FOLDS)):
                yield ACROSS, labels, others, everyone[person]
    rng = np.random.default_rng(0)
    for rows in own or [everyone]:
        for seed in range(repeats):
            shuffled = labels.copy()
            shuffled[rows] = rng.permutation(labels[rows])
            yield from _sixty_forty(PERMUTED, shuffled, rows, 1, seed)


def report(outcomes: dict[str, Outcome], labels: list[str]) -> list[str]:
    tables = {f"{len(labels)} classes": outcomes}
    groups = {GROUPS.get(label) for label in labels}
    if None not in groups and 1 < len(groups) < len(labels):
        tables[f"{len(groups)} groups"] = {name: o.grouped() for name, o in outcomes.items()}
    lines = [
        "",
        f"{'Accuracy, % (mean ± SD)':24}{'splits':>7}{''.join(f'{t:>14}' for t in tables)}",
    ]
    for name, outcome in outcomes.items():
        scores = [table[name].percent() for table in tables.values()]
        cells = "".join(f"{score.mean():7.1f} ± {score.std():4.1f}" for score in scores)
        lines.append(f"{name:24}{len(outcome.splits):7}{cells}")
    honest = [name for name in outcomes if name != PERMUTED]
    for title, table in tables.items():
        for name in honest:
            lines += table[name].confusion(f"{name.capitalize()}, {title}")
    return lines


def verdict(outcomes: dict[str, Outcome], labels: np.ndarray) -> tuple[bool, str]:
    """By the first measure that the data allows: within subject, or else pooled."""
    honest = next(outcome for name, outcome in outcomes.items() if name != PERMUTED)
    recalls, present = honest.recalls(), Counter(labels.tolist())
    tests = Counter(label for true, _ in honest.splits for label in true.tolist())
    tested = {label: min(tests[label], present[label]) for label in recalls}
    permuted = float(np.mean(list(outcomes[PERMUTED].recalls().values())))
    return judge_classifier(recalls, permuted, tested)

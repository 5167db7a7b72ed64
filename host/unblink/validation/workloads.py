"""The signals, settings and profiles with which each method is checked and measured."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from unblink_core.settings import METHODS, defaults, needs

from ..fitting import calibration
from ..fitting.svm_export import Projection, machine_fields
from ..live.firmware.injection import quantised
from ..profiles import Profile, new_profile
from ..recordings import Recording
from ..reference import Case, classifier, condition
from ..virtual.synthetic import Synthetic, montage, synthesize

SETTINGS: dict[str, dict[str, Any]] = {name: {"method": name} for name in ("none", *METHODS)}
SETTINGS["els"]["order"] = [4, 4, 4]
SETTINGS["classifier"] = {"method": "auto"}


@dataclass(frozen=True)
class Workload:
    name: str
    uv: np.ndarray
    rate: float
    names: list[str]
    settings: dict[str, Any]
    profile: Profile | None

    def for_board(self) -> dict[str, Any]:
        return {"rate": self.rate, "names": self.names} | self.settings


def workload(name: str, seconds: float, rate: float = 250, channels: int = 8) -> Workload:
    """Synthetic EEG with a blink every 3 s. Profiles are fitted on another stretch of it."""
    names = montage(channels)
    made = synthesize(seconds + 60, rate, names)
    split = int(seconds * rate)
    settings = SETTINGS[name] | {
        "eog": made.eog if needs(SETTINGS[name]["method"]) == "eog" else []
    }
    profile = None
    if name in calibration.METHODS:
        profile = calibration.calibrate(Recording(made.uv[split:], rate, names), name, {})[0]
    elif name == "classifier":
        profile = largest_classifier(made, names)
    return Workload(name, quantised(made.uv[:split]), rate, names, settings, profile)


def largest_classifier(made: Synthetic, names: Sequence[str]) -> Profile:
    """A machine of the most that a board takes. Every epoch is a support vector of equal weight.

    That needs no solver, so a board can be checked without scikit-learn.
    """
    case = Case(made.rate, [], [], defaults())
    x, usable = condition(made.uv[: len(made.uv) - len(made.uv) % case.block], case)
    length = classifier.epoch_samples(made.rate)
    stops = (classifier.peaks(classifier.activity(x, usable, case)) + 1) * case.block
    epochs = np.array([x[stop - length : stop] for stop in stops])
    heights = np.ptp(epochs[:, :, 0], axis=1)
    classes = np.searchsorted(np.quantile(heights, [0.6, 0.8]), heights)
    labels = [classifier.REST, "small", "large"]
    found = classifier.features(epochs, 4, "full").reshape(len(epochs), -1)
    projection = Projection.fit(found, classes == 0)
    points, each = np.round(projection.apply(found)), projection.room(labels) // len(labels)
    vectors = [np.resize(points[classes == n], (each, points.shape[1])) for n in range(3)]
    weights = [np.tile(np.where(np.arange(2) < n, -1, 1) / each, (each, 1)) for n in range(3)]
    gamma = 2 / points.var(axis=0).sum()
    section = machine_fields(labels, projection, gamma, vectors, weights, np.zeros(3))
    section |= {"inputs": list(range(len(names))), "features": "full", "order": 4}
    section |= {name: case.settings[name] for name in ("highpass", "notch")}
    return new_profile(made.rate, names, classifier=section)

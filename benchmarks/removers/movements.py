"""Saccades and eye closures: how much of them `auto` removes, and whether it calls them blinks."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from unblink.cleaner import clean_whole
from unblink.evaluation.metrics import rms
from unblink.virtual.synthetic import POSITIONS, synthesize

from . import tables

MONTAGES = {
    "Fp1 Fp2": ["Fp1", "Fp2"],
    "Fp1 Fp2 F7 F8": ["Fp1", "Fp2", "F7", "F8"],
    "8 channels": list(POSITIONS)[:8],
    "16 channels": list(POSITIONS)[:16],
}
# The step in µV where it is largest on the scalp, and the seconds that it takes.
KINDS = {"up or down": (100, 0.06), "sideways": (100, 0.06), "closure": (200, 0.15)}
_RATE, _SECONDS, _WARM_UP = 250, 90, 2500


class Outcome(NamedTuple):
    removed: float  # share of the RMS, on the two channels where it is largest
    called_blinks: float  # share of the steps


def _field(kind: str, names: list[str]) -> np.ndarray:
    across, ahead = np.array([POSITIONS[name] for name in ["Fp2", "F8", *names]]).T
    distance = np.hypot(across, ahead - 1.25)
    if kind == "sideways":
        field = across * np.exp(-distance / 1.2)
    else:
        field = np.exp(-distance / (0.65 if kind == "closure" else 0.8))
    return field[2:] / field[:2].max()


def measure(kind: str, names: list[str]) -> Outcome:
    """A wearer who blinks for 10 s, and then moves there and back every 1 to 3 s."""
    made, rng = synthesize(_SECONDS, names=names, saccade_every_s=0), np.random.default_rng(0)
    size, lasting_s = KINDS[kind]
    steps = _WARM_UP + np.cumsum(rng.integers(_RATE, 3 * _RATE, 34))
    course = np.zeros(len(made.brain))
    for there, back in steps.reshape(-1, 2):
        sign = 1 if kind == "closure" else rng.choice([-1, 1])
        course[there:back] = sign * size * rng.uniform(0.7, 1.3)
    field = _field(kind, names)
    moving = np.outer(uniform_filter1d(course, round(lasting_s * _RATE)), field)
    blinking = made.eyes.copy()
    blinking[made.blinks[made.blinks[:, 0] < _WARM_UP, 1].max() :] = 0

    block = clean_whole(made.brain + blinking + moving, _RATE, names)
    brain, artifact = (clean_whole(x, _RATE, method="none").uv for x in (made.brain, moving))
    scored = np.ix_(range(steps[0] - _RATE // 4, len(brain)), np.argsort(-np.abs(field))[:2])
    late = [event for event in block.events if event.onset * _RATE > steps[0] - _RATE // 2]
    left = rms((block.uv - brain)[scored]) / rms(artifact[scored])
    return Outcome(1 - left, len(late) / len(steps))


def table() -> str:
    def cell(kind: str, names: list[str]) -> str:
        return "{:.0%} / {:.0%}".format(*measure(kind, names))

    rows = ([title, *(cell(kind, names) for kind in KINDS)] for title, names in MONTAGES.items())
    return tables.markdown(["Montage", *KINDS], rows)

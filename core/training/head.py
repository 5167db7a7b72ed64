"""Headsets: where the electrodes are, what they are measured against, and what each one sees."""

from dataclasses import dataclass

import numpy as np

from .signals import Random, chance, log_uniform

# From above: x to the right ear, y to the nose, 1 at the outer ring of the 10-20 system.
_RIGHT = {
    "Fp2": (0.31, 0.95), "AF4": (0.33, 0.74), "AF8": (0.59, 0.81), "F4": (0.41, 0.52),
    "F8": (0.81, 0.59), "FC2": (0.23, 0.25), "FC6": (0.72, 0.28), "FT10": (1.15, 0.37),
    "C4": (0.5, 0), "T8": (1, 0), "CP2": (0.23, -0.25), "CP6": (0.72, -0.28),
    "TP10": (1.15, -0.37), "P4": (0.41, -0.52), "P8": (0.81, -0.59), "PO4": (0.33, -0.74),
    "PO8": (0.59, -0.81), "O2": (0.31, -0.95),
}  # fmt: skip
_MIDDLE = {"Fpz": 1, "AFz": 0.75, "Fz": 0.5, "Cz": 0, "Pz": -0.5, "POz": -0.75, "Oz": -1}
PLACES = {name: (0.0, float(y)) for name, y in _MIDDLE.items()} | _RIGHT
for _name, (_x, _y) in _RIGHT.items():
    _row = _name.rstrip("0123456789")
    PLACES[f"{_row}{int(_name[len(_row) :]) - 1}"] = (-_x, _y)
_SCALP = sorted(PLACES)
PLACES |= {"above": (0.35, 1.15), "below": (0.35, 1.5), "left": (-0.8, 1.0), "right": (0.8, 1.0)}

_CLINICAL = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
_HEADSETS = [
    "Fp1", "Fpz", "AF7", "Fz", "Fp1 Fp2", "Fp1 Fp2", "AF7 AF8", "F3 F4", "F7 F8", "C3 C4",
    "Fp1 Fp2 Fz", "Fz Cz Pz", "Fp1 Fp2 T7 T8", "Fp1 Fp2 O1 O2", "Fp1 Fp2 C3 C4", "TP9 AF7 AF8 TP10",
    "AF3 AF4 T7 T8 Pz", "Fp1 Fp2 Fz AF3 AF4", "F3 F4 C3 C4 O1 O2", "Fp1 Fp2 C3 C4 O1 O2",
    "Fp1 Fp2 C3 C4 P7 P8 O1 O2", "Fp1 Fp2 F3 F4 F7 F8 C3 C4", "F3 Fz F4 C3 Cz C4 P3 P4",
    "AF3 AF4 F3 F4 F7 F8 FC5 FC6 O1 O2 P7 P8 T7 T8", _CLINICAL,
]  # fmt: skip
_CHAINS = ["Fp1 F7 T7 P7 O1", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fp2 F8 T8 P8 O2", "Fz Cz Pz"]
_EYE_CHANNELS = [("above", "below"), ("right", "left"), ("below", "TP9"), ("left", "TP10")]
_REFERENCES = {
    "TP9 TP10": 0.4, "TP9": 0.2, "Cz": 0.07, "P3": 0.08, "Fpz": 0.05, "AFz": 0.03, _CLINICAL: 0.17,
}  # fmt: skip


@dataclass(frozen=True)
class Head:
    """`wiring` is (channels, electrodes): each channel is a weighted sum of the `places`."""

    names: list[str]
    eog: list[int]
    places: np.ndarray
    wiring: np.ndarray

    def blob(self, centre: np.ndarray, width: float) -> np.ndarray:
        """What the channels see of a patch of cortex."""
        return self.wiring @ np.exp(-np.sum((self.places - centre) ** 2, axis=1) / width**2)

    def eyes(self, rng: Random, reach: float) -> np.ndarray:
        """(2, channels): what they see of the left and the right eye turning up."""
        apart = self.places[None] - np.array([(-0.33, 1.25), (0.33, 1.25)])[:, None]
        field = np.exp(-np.linalg.norm(apart, axis=2) / reach)
        field *= np.where(self.places[:, 1] > 1.3, -rng.uniform(0.2, 0.9), 1)
        return field @ self.wiring.T

    def sideways(self, reach: float) -> np.ndarray:
        distance = np.hypot(np.abs(self.places[:, 0]) - 0.7, self.places[:, 1] - 1.05)
        return self.wiring @ (self.places[:, 0] * np.exp(-distance / reach))


def wire(rng: Random, pairs: list[tuple[str, str]], eog: list[int], names: list[str]) -> Head:
    """Each pair is an electrode, and those whose mean it is measured against."""
    used = sorted({word for pair in pairs for words in pair for word in words.split()})
    wiring = np.zeros((len(pairs), len(used)))
    for row, (plus, minus) in zip(wiring, pairs, strict=True):
        row[used.index(plus)] += 1
        row[[used.index(word) for word in minus.split()]] -= 1 / len(minus.split())
    places = np.array([PLACES[word] for word in used]) + rng.normal(0, 0.04, (len(used), 2))
    return Head(names, eog, places, wiring * rng.lognormal(0, 0.06, (len(pairs), 1)))


def draw_head(rng: Random, fewest: int, most: int) -> Head:
    eyes = int(rng.integers(1, min(most, 4))) if chance(rng, 0.16) else 0
    fewest, most = max(fewest - eyes, 1), most - eyes
    count = int(rng.integers(fewest, most + 1))
    if chance(rng, 0.08):
        chains = [chain.split() for chain in _CHAINS]
        links = [(chain[n], chain[n + 1]) for chain in chains for n in range(len(chain) - 1)]
        pairs = [links[n] for n in rng.permutation(len(links))[:count]]
        names = ["-".join(pair) for pair in pairs]
    else:
        usual = [each.split() for each in _HEADSETS if fewest <= len(each.split()) <= most]
        names = usual[rng.integers(len(usual))]
        if chance(rng, 0.35):
            forward = np.exp(log_uniform(rng, 0.2, 3) * np.array([PLACES[n][1] for n in _SCALP]))
            names = rng.choice(_SCALP, count, replace=False, p=forward / forward.sum()).tolist()
        reference = str(rng.choice(list(_REFERENCES), p=list(_REFERENCES.values())))
        if "TP9" in names and chance(rng, 0.7):
            reference = "Fpz"
        reference = _CLINICAL if reference in names else reference
        pairs = [(name, reference) for name in names]
    eog = list(range(len(pairs), len(pairs) + eyes))
    first = rng.choice([0, 0, 1, 2]) if eyes == 1 else rng.choice([0, 0, 1])
    return wire(rng, pairs + _EYE_CHANNELS[first:][:eyes], eog, names + ["EOG"] * eyes)

"""The method `auto`, as docs/methods/auto.md sets it out, with the same symbols.

Step n has seen the knots up to 2n + 1, and estimates the artifact at 2n - 3 and 2n - 2.
"""

import numpy as np
from scipy.special import expit

from .case import Case

T, GROUP, TINY = 36, 8, 1e-12
NOW = np.array([1, 2, 3, 3, 3, 3, 2, 1]) / 18
BUMP = np.repeat([-1, 0, 2, 0, -1, 0], [4, 3, 4, 3, 4, 3]) / 8


def norm(v: np.ndarray) -> np.ndarray:
    return np.sqrt(np.sum(v * v, axis=-1, keepdims=True) + TINY)


def resamplers(block: int) -> tuple[np.ndarray, np.ndarray]:
    """The means of a block's halves; and the block of the cubic that has four given means."""
    down = np.kron(np.eye(2), np.ones(block)).reshape(2, block, 2).sum(axis=2) / block
    cubics = np.vander((np.arange(3 * block) + 0.5) / block - 1.5, 4)
    return down, cubics[block:-block] @ np.linalg.inv((np.kron(np.eye(3), down) @ cubics)[1:5])


class Montage:
    """What the names of the heard channels say."""

    def __init__(self, case: Case, heard: np.ndarray) -> None:
        eye = heard & np.isin(range(len(heard)), case.eog)
        scalp = heard & ~eye
        named = scalp & np.array([place is not None for place in case.places])
        places = np.array([place or (0, 0) for place in case.places]).T * named
        contrast = (places - places.sum(axis=1, keepdims=True) / max(named.sum(), 1)) * named
        contrast /= np.sqrt(np.sum(contrast**2, axis=1, keepdims=True) + 1e-3)
        self.fields = np.vstack([scalp / np.sqrt(max(scalp.sum(), 1)), contrast])
        self.weights = np.vstack([np.abs(places[0]), eye])
        count, share = max(heard.sum(), 1), named.sum() / max(scalp.sum(), 1)
        self.facts = [1 / count, count**-0.5, share, *self.weights.max(axis=1)]

    def looks(self, unit: np.ndarray) -> np.ndarray:
        return np.r_[(self.fields @ unit) ** 2, self.weights @ unit**2, np.sum(unit**4)]


class Wearer:
    """The background (baseline b, log power v, correlation R) and the blinks' sums m and M."""

    def __init__(self, first: np.ndarray) -> None:
        self.b, self.heard = first.copy(), np.ones(len(first), bool)
        self.v, self.evidence, self.scale, self.m, self.M = np.zeros((5, len(first)))
        self.R, self.roughness = np.zeros((len(first), len(first))), 0.0

    def precision(self) -> np.ndarray:
        R = self.R * np.outer(self.heard, self.heard)
        np.fill_diagonal(R, 1.03)
        return np.linalg.inv(R) * np.outer(self.scale, self.scale)

    def learn(self, Z: np.ndarray, g: np.ndarray, p: np.ndarray, whole: np.ndarray) -> None:
        """From the knots Z, and the last group's gates g and probabilities of a blink p."""
        calm, self.heard = np.repeat((1 - g) ** 2 + 1e-3, 2), whole
        amount, share = calm.mean() + 0.03, calm / calm.sum()
        evidence = np.minimum(self.evidence + amount, 24)
        rate, self.evidence = amount / evidence, evidence * whole
        self.b = self.b + share @ (Z - self.b)[-19:-3] * np.maximum(rate, 0.2 * amount + 0.03)
        X = (Z - self.b)[-19:-3] * np.sqrt(share)[:, None]
        observed = 2 * np.log(norm(X.T)[:, 0])
        self.v = np.minimum(self.v, observed + 5)
        self.v += rate * np.minimum(observed - self.v, 1.5 + 60 * rate**2)
        self.scale = whole * np.exp(-self.v / 2)
        X *= whole / norm(X.T)[:, 0]
        self.R += min(rate.min(), 0.15) * (X.T @ X - self.R)
        rough = 1 - np.sum(X[1:] * X[:-1]) / max(whole.sum(), 1)
        self.roughness += rate.min() * (rough - self.roughness)

        F = np.array([BUMP @ Z[1 + 2 * n :][: len(BUMP)] for n in range(GROUP)]) * whole
        size, known = norm(F * self.scale), self.m * self.scale
        alike = np.maximum(F * self.scale / size @ known / norm(known), 0)
        pull = np.maximum(p - 0.05, 0) / 10 * (0.4 + 0.6 * alike**2)
        fade = np.exp(-(pull.sum() + 0.004) * whole) / np.maximum(norm(known), 1)
        self.m, self.M = self.m * fade + pull @ (F / size), self.M * fade + pull @ F


def beam(P: np.ndarray, field: np.ndarray, floor: float) -> tuple[np.ndarray, np.ndarray]:
    """The field and its minimum-variance filter, scaled so that the background has unit power."""
    size = np.sqrt(field @ P @ field + floor)
    return field / size, P @ field / size


class Network:
    def __init__(self, weights: dict[str, bytes]) -> None:
        self.weights, self.h = weights, np.zeros(32)

    def dense(self, name: str, x: np.ndarray) -> np.ndarray:
        """A layer is stored as rows of signed bytes, then their scales, then the biases."""
        data = self.weights[name]
        count = len(data) // (len(x) + 8) * len(x)
        scale, bias = np.frombuffer(data[count:], "<f4").reshape(2, -1)
        return np.frombuffer(data[:count], "i1").reshape(-1, len(x)) @ x * scale + bias

    def step(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The three probabilities, and the gains by source, knot and filter."""
        new = self.dense("GRU_INPUT", np.tanh(self.dense("INPUT", features))).reshape(3, -1)
        old = self.dense("GRU_STATE", self.h).reshape(3, -1)
        reset, keep = expit(new[:2] + old[:2])
        self.h = keep * self.h + (1 - keep) * np.tanh(new[2] + reset * old[2])
        return expit(self.dense("ODDS", self.h)), self.dense("GAINS", self.h).reshape(2, 2, -1)


def clean(x: np.ndarray, case: Case) -> np.ndarray:
    down, up = resamplers(case.block)
    blocks = x.reshape(-1, case.block, x.shape[1])
    usable, network = case.usable[:: case.block], Network(case.weights)
    taps = np.frombuffer(case.weights["FILTERS"], "<f4").reshape(-1, T - 1)
    wearer = Wearer(down[0] @ blocks[0])
    Z, whole = np.tile(wearer.b, (T, 1)), np.ones(x.shape[1], bool)
    artifact, decisions = np.zeros((2 * len(blocks), x.shape[1])), np.zeros((2, GROUP))
    for n, (block, good) in enumerate(zip(blocks, usable, strict=True)):
        Z = np.vstack([Z[2:], down @ block])
        Z[:, ~good] = wearer.b[~good] = Z[-1, ~good]
        if n % GROUP == 0 or (whole & ~good).any():
            whole, wearer.heard = whole & good, wearer.heard & good
            wearer.scale *= wearer.heard
            P, montage, m = wearer.precision(), Montage(case, wearer.heard), wearer.m * wearer.heard
        H = Z - wearer.b
        now = NOW @ H[-len(NOW) :] * wearer.heard
        a, w = beam(P, m, TINY**2)
        u, q = beam(P, now - a * (w @ now), 0.1)
        named = beam(P, montage.fields[1], TINY**2)[1]
        S = np.array([w, q, named * np.tanh(named @ now)]) @ H.T

        sizes = np.sqrt(1 + np.mean(S[:, -16:] ** 2, axis=1))
        field, pattern, trust = now / norm(now), m / norm(m), norm(m * wearer.scale)
        features = np.r_[
            (S[:, -16:] / sizes[:, None]).ravel(), np.log(sizes),
            montage.looks(field), montage.looks(pattern), field @ pattern, montage.facts,
            np.tanh(trust), np.arcsinh(w @ wearer.M / (trust + 0.1)), wearer.roughness,
        ]  # fmt: skip
        (present, blink, _), G = network.step(features)
        g = np.clip((present - 0.3) / 0.5, 0, 1)
        for knot in (0, 1) if n >= 2 * GROUP else ():
            amounts = np.sum(G[:, knot] * (S[:2, knot : knot + T - 1] @ taps.T), axis=1)
            artifact[2 * n + knot] = g * amounts @ [a, u]

        decisions[:, n % GROUP] = g, blink
        if n % GROUP == GROUP - 1:
            wearer.learn(Z, decisions[0], decisions[1], whole)
            whole = np.ones_like(whole)

    cleaned = blocks.copy()
    for n in range(len(blocks) - 2):
        cleaned[n][:, case.eeg] -= up @ artifact[2 * n + 2 : 2 * n + 6, case.eeg]
    return cleaned.reshape(x.shape)

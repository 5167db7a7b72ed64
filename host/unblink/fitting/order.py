"""The order of an ARMAX model, by the CIC search of Haas et al. (2003), numbered as there."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..reference.els import Order, identify

_SPAN = 10
_RIDGE = 1e-9  # the board's larger one would favour high orders


@dataclass(frozen=True)
class Candidate:
    order: Order
    error: float  # σ of (31)
    penalty: float  # the second term of (30)

    @property
    def cic(self) -> float:
        return self.error + self.penalty


@dataclass(frozen=True)
class Search:
    stages: dict[str, list[Candidate]]  # of (33) to (36)
    order: Order
    autocorrelation: np.ndarray  # (37), over its value at lag 0
    scored: int  # samples


def search(y: np.ndarray, u: np.ndarray, gamma: float, highest: int = 10, lags: int = 25) -> Search:
    """`y` is one EEG channel, `u` is (samples, EOG channels), and `gamma` is that of (32)."""
    n = len(y) - len(y) % _SPAN
    n0 = n // 2

    @cache
    def residual(order: Order) -> np.ndarray:
        return identify(y[:n, None], u[:n], order, span=_SPAN, ridge=_RIDGE).w[n0:, 0]

    stages: dict[str, list[Candidate]] = {}

    def best(name: str, top: int, order_of: Callable[[int], Order]) -> int:
        orders = map(order_of, range(top + 1))
        stages[name] = [
            Candidate(o, float(np.sum(residual(o) ** 2)), (sum(o) + 1) * math.log(n - n0) * gamma)
            for o in orders
        ]
        return int(np.argmin([candidate.cic for candidate in stages[name]]))

    m = best("p = q = r", min(highest, int(math.log(n))), lambda k: (k, k, k))  # (33)
    p = best("p", m, lambda k: (k, m, m))  # (34)
    q = best("q", m, lambda k: (p, k, m))  # (35)
    r = best("r", m, lambda k: (p, q, k))  # (36)
    w = residual((p, q, r))
    products = np.array([w[: len(w) - lag] @ w[lag:] for lag in range(lags + 1)])
    return Search(stages, (p, q, r), products / max(products[0], 1e-12), n - n0)

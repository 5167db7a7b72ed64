"""A channel of codes, as markers."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from ..blocks import Event


class Trigger:
    """A marker wherever the code changes to something other than 0."""

    def __init__(self, rate: float, prefix: str = "") -> None:
        self._rate, self._prefix = rate, prefix
        self._last = 0.0

    def feed(self, first_sample: int, values: np.ndarray) -> list[Event]:
        """The markers that begin among `values`."""
        return [self._marker(at, code) for at, code in self._changes(first_sample, values) if code]

    def read(self, chunks: Iterable[tuple[int, np.ndarray]], lasting_s: float) -> list[Event]:
        """All of a channel. A code that is held for `lasting_s` or more has a duration."""
        changes, end = [], 0
        for first, values in chunks:
            changes += self._changes(first, values)
            end = first + len(values)
        return [
            self._marker(at, code, until - at if until - at >= lasting_s * self._rate else 0)
            for (at, code), (until, _) in pairwise([*changes, (end, 0.0)])
            if code
        ]

    def _changes(self, first_sample: int, values: np.ndarray) -> list[tuple[int, float]]:
        codes = np.round(np.where(np.isfinite(values), values, 0))
        at = np.flatnonzero(np.diff(codes, prepend=self._last))
        self._last = codes[-1] if len(codes) else self._last
        return list(zip((first_sample + at).tolist(), codes[at].tolist(), strict=True))

    def _marker(self, at: int, code: float, samples: int = 0) -> Event:
        return Event(at / self._rate, samples / self._rate, f"{self._prefix}{code:.0f}")

"""Removes whatever stands far above the EEG for a moment, with no learnt pattern."""

from ..arrays import Array, eye, np, zeros

_LOADING = 1e-4  # keeps the inverse within float32, however large the artifact


class Outliers:
    """A Wiener filter built from the covariance of the last few blocks."""

    def __init__(self, channels: int, memory: float) -> None:
        self._memory = memory
        self._recent = zeros(channels, channels)
        self._loading = eye(channels) * _LOADING + 1
        self._fade = 0.0

    def skip(self) -> None:
        """Let a block pass in which nothing stood out."""
        self._fade = self._fade * self._memory if self._fade > 1e-9 else 0.0

    def watch(self, rows: Array) -> None:
        self._recent *= self._fade * self._memory
        self._recent += np.dot(rows.transpose(), rows * ((1 - self._memory) / len(rows)))
        self._fade = 1.0

    def estimate(self, rows: Array, threshold: Array) -> Array:
        """The part of `rows` in directions where the recent covariance exceeds `threshold`."""
        gain = np.dot(np.linalg.inv(self._recent * self._loading + threshold), self._recent)
        twice = np.dot(np.dot(rows, gain), gain)
        # 3g² - 2g³ is nearer to 0 for EEG, and nearer to 1 for an artifact, than g itself.
        return twice * 3 - np.dot(twice, gain) * 2

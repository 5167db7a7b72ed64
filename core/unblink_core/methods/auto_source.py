"""The blink in each band, through the weights that pass its pattern with the least EEG."""

from ..arrays import Array, np, put, zeros


class Source:
    """`field` and `inverses` are shared with their owners, who call `forget` on changing them.

    `precisions` holds the inverse variance of the EEG that gets through, or 0 if that is stale.
    """

    def __init__(self, field: Array, inverses: list) -> None:
        self._field, self._inverses = field, inverses
        self._weights = zeros(len(inverses), len(field))
        self._by_band = [self._weights[band] for band in range(len(inverses))]
        self.precisions = [0.0] * len(inverses)

    def forget(self) -> None:
        for band in range(len(self.precisions)):
            self.precisions[band] = 0.0

    def measure(self, band: int, row: Array) -> tuple:
        """The blink in `row`, in microvolts where it is largest; and its power over the EEG's."""
        precision = self.precisions[band] or self._renew(band)
        height = float(np.dot(self._by_band[band], row))
        return height, height * height * precision

    def in_each_band(self, bands: Array) -> list:
        while 0.0 in self.precisions:
            self._renew(self.precisions.index(0.0))
        return np.sum(bands * self._weights, axis=1).tolist()

    def _renew(self, band: int) -> float:
        weights = np.dot(self._inverses[band], self._field)
        precision = self.precisions[band] = abs(float(np.dot(weights, self._field))) + 1e-9
        weights *= 1 / precision
        put(self._by_band[band], weights)
        return precision

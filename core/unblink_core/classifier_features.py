"""What the classifier measures on one channel of an epoch."""

import math

from .arrays import Array, array, np, zeros

KINDS = ("full", "ar")
MAX_ORDER = 6

_COSINES = 4
_SHAPE_UV = 15.0  # slow waves count linearly below this amplitude, and by their logarithm above
_FLOOR_UV = 0.01

_asinh = getattr(np, "asinh", None) or np.arcsinh  # ulab has the first name, NumPy 1 the second


class Features:
    """AR coefficients; for the kind "full" also two log amplitudes and the slowest cosines."""

    def __init__(self, samples: int, order: int, kind: str) -> None:
        self.count = order
        self._order = order
        self._cosines = None
        if kind == "full":
            self.count += 2 + _COSINES
            self._cosines = zeros(_COSINES, samples)
            phase = (array(np.arange(samples)) + 0.5) * (math.pi / samples)
            for k in range(_COSINES):
                self._cosines[k] = np.cos(phase * (k + 1)) * (2 / samples / _SHAPE_UV)

    def measure(self, samples: Array) -> Array:
        y = samples - np.mean(samples)
        order, rows = self._order, len(y) - self._order
        norm = math.sqrt(np.dot(y, y))
        ridge = 1e-4 * norm + 1e-6
        residual = self._residual(y, ridge)
        found = zeros(self.count)
        found[:order] = residual[rows:] / -ridge
        if self._cosines is not None:
            errors = residual[:rows]
            found[order] = math.log(norm / math.sqrt(len(y)) + _FLOOR_UV)
            found[order + 1] = math.log(math.sqrt(np.dot(errors, errors) / rows) + _FLOOR_UV)
            found[order + 2 :] = _asinh(np.dot(self._cosines, y))
        return found

    def _residual(self, y: Array, ridge: float) -> Array:
        """The prediction errors, followed by the AR coefficients times -`ridge`.

        The lags of a smooth signal are nearly equal, and the paper's normal equations would
        square that ill-conditioning, beyond float32. Modified Gram-Schmidt does not.
        """
        order, size = self._order, len(y)
        rows = size - order
        done: list = []
        for lag in list(range(1, order + 1)) + [0]:
            column = zeros(size)
            column[:rows] = y[order - lag : size - lag]
            if lag:
                column[rows + lag - 1] = ridge
            for earlier, energy in done:
                column -= earlier * (np.dot(earlier, column) / energy)
            done.append((column, np.dot(column, column)))
        return column

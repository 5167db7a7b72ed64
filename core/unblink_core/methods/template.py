"""Learnt templates, fitted to each blink as it unfolds. Overlapping blinks are fitted together."""

from ..arrays import eye, np, put, zeros
from ..config import Config
from ..profile import damaged, matrix, number
from . import Method
from .blinks import KNOTS
from .calibrated import LAG, Calibrated

_LENGTH = 72  # knots of a template
_PAST = _LENGTH + KNOTS
_MAX_TEMPLATES = 8
_OPEN_BLINKS = 3
_MEMORY = 0.98  # the pole of the high-pass that makes EEG about white
_UNIT = 1e-3
_LOADING = 1e-5  # of the diagonal, so that float32 never meets a singular matrix


class _Template(Calibrated):
    """Its arrays hold `_PAST` knots up to the newest, then a template's length of the future."""

    def __init__(self, config: Config) -> None:
        model = config.profile["template"]
        super().__init__(config, model, [])
        if not isinstance(model.get("templates"), list):
            raise damaged("templates")
        count = max(1, min(len(model["templates"]), _MAX_TEMPLATES))
        self._shapes = shapes = matrix(model, "templates", count, _LENGTH) * _UNIT
        if np.max(abs(shapes)) > 1e3:
            raise damaged("templates")
        self._sigma = number(model, "sigma", 1e-3, 1e3)
        self._whitened = whitened = shapes.copy()
        for n in range(1, _LENGTH):
            whitened[:, n] = whitened[:, n - 1] * _MEMORY + shapes[:, n] - shapes[:, n - 1]
        self._source = 0.0
        self._residual, self._settled = zeros(_PAST + _LENGTH), zeros(_PAST + _LENGTH)
        self._open: list = []  # [start, height, coefficients] of each blink still being fitted

    def estimate(self, found: "tuple | None") -> list:
        self._advance()
        if self._open and self._open[0][0] + _LENGTH < _PAST:
            self._settle()
        if found:
            if len(self._open) == _OPEN_BLINKS:
                self._settle()
            self._open.append([_PAST - found[0], found[1], None])
        first = _PAST - LAG - KNOTS
        blinks = self._settled[first : first + KNOTS].tolist()
        if self._open:
            self._fit()
        for start, _, coefficients in self._open:
            for n in range(max(first, start), first + KNOTS):
                blinks[n - first] += float(np.dot(coefficients, self._shapes[:, n - start]))
        return blinks

    def _advance(self) -> None:
        for line in (self._residual, self._settled):  # nothing reaches their last knots
            put(line[:-KNOTS], line[KNOTS:].copy())
        for n, step in enumerate(self.detector.steps[-KNOTS:].tolist()):
            self._source = self._source * _MEMORY + step
            self._residual[_PAST - KNOTS + n] += self._source
        for blink in self._open:
            blink[0] -= KNOTS

    def _settle(self) -> None:
        """Take the oldest blink's fit as final."""
        start, _, coefficients = self._open.pop(0)
        stop = start + _LENGTH
        self._residual[start:stop] -= np.dot(self._whitened.transpose(), coefficients)
        self._settled[start:stop] += np.dot(self._shapes.transpose(), coefficients)

    def _fit(self) -> None:
        """Least squares for all open blinks at once, with the templates' sizes as a prior."""
        count, blinks = len(self._shapes), self._open
        gram, seen = zeros(count * len(blinks), count * len(blinks)), []
        for i, (start, height, _) in enumerate(blinks):
            rows, top, length = self._whitened[:, : _PAST - start], i * count, _PAST - start
            seen.append(np.dot(rows, self._residual[start:_PAST]))
            own = np.dot(rows, rows.transpose())
            prior = (self._sigma * self.detector.noise / height) ** 2 + 1e-6
            own += eye(count) * (np.diag(own) * _LOADING + prior)
            put(gram[top : top + count, top : top + count], own)
            for j in range(i):
                lead, left = start - blinks[j][0], j * count
                overlap = np.dot(rows, self._whitened[:, lead : lead + length].transpose())
                put(gram[top : top + count, left : left + count], overlap)
                put(gram[left : left + count, top : top + count], overlap.transpose())
        fitted = np.dot(np.linalg.inv(gram), np.concatenate(tuple(seen)))
        for n, blink in enumerate(blinks):
            blink[2] = fitted[n * count : (n + 1) * count]


def create(config: Config) -> Method:
    return _Template(config)

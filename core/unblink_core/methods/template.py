"""Learnt templates, fitted to each blink as it unfolds. Overlapping blinks are fitted together."""

from .. import kernels as k
from ..config import Config
from ..profile import damaged, matrix, number
from . import Method
from .blinks import KNOTS
from .calibrated import Calibrated
from .detector import LAG, last_rows, shift

_LENGTH = 72  # knots of a template
_PAST = _LENGTH + KNOTS
_FINAL = _PAST - LAG - KNOTS  # the first of the knots that a block makes final
_MAX_TEMPLATES = 8
_OPEN_BLINKS = 3
_MEMORY = 0.98  # the pole of the high-pass that makes EEG about white
_UNIT = 1e-3
_LOADING = 1e-5  # of the diagonal, so that float32 never meets a singular matrix


def _templates(model: dict) -> tuple:
    """A row for each template: as it is, and through the whitening high-pass."""
    if not isinstance(model.get("templates"), list):
        raise damaged("templates")
    count = max(1, min(len(model["templates"]), _MAX_TEMPLATES))
    rows = matrix(model, "templates", count, _LENGTH)
    if max([max(max(row), -min(row)) for row in rows]) * _UNIT > 1e3:
        raise damaged("templates")
    shapes, whitened = k.matrix(rows), k.zeros(count, _LENGTH)
    k.multiply(shapes, shapes, k.matrix([[_UNIT]]))
    k.copy(whitened, shapes)
    later = k.columns(whitened, 1, _LENGTH)
    k.subtract(later, later, k.columns(shapes, 0, _LENGTH - 1))
    memory = k.matrix([[_MEMORY]])
    for n in range(1, _LENGTH):
        k.multiply_add(k.columns(whitened, n, n + 1), k.columns(whitened, n - 1, n), memory)
    return shapes, whitened


class _Template(Calibrated):
    """Its lines hold `_PAST` knots up to the newest, then a template's length of the future."""

    def __init__(self, config: Config) -> None:
        model = config.profile["template"]
        super().__init__(config, model, [])
        self._shapes, self._whitened = _templates(model)
        self._count = count = k.shape(self._shapes)[0]
        self._sigma = number(model, "sigma", 1e-3, 1e3)
        self._open: list = []  # [start, height] of each blink still being fitted
        self._settled_knots = 0  # until the settled blinks have all come out
        self._residual, self._settled = k.zeros(_PAST + _LENGTH, 1), k.zeros(_PAST + _LENGTH, 1)
        size = _OPEN_BLINKS * count
        self._gram, self._fitted = k.zeros(1, size * size), k.zeros(size, 1)
        self._coefficients = [k.rows(self._fitted, n, n + count) for n in range(0, size, count)]
        self._prior, self._loading = k.zeros(1, 1), k.matrix([[1 + _LOADING]])
        self._final = k.rows(self._settled, _FINAL, _FINAL + KNOTS)

        source, before = k.zeros(KNOTS, 1), k.zeros(1, 1)
        steps, newest = (
            last_rows(self.detector.steps, KNOTS),
            k.rows(self._residual, _LENGTH, _PAST),
        )
        self._advance_lines = k.plan(
            [
                shift(self._residual, KNOTS),  # nothing reaches their last knots
                shift(self._settled, KNOTS),
                (k.product, source, k.matrix([[1, 0], [_MEMORY, 1]]), steps),
                (k.add_product, source, k.matrix([[_MEMORY], [_MEMORY**2]]), before),
                (k.copy, before, last_rows(source, 1)),
                (k.add, newest, newest, source),
            ]
        )

    def estimate(self, found: "tuple | None") -> bool:
        k.run(self._advance_lines)
        if self._settled_knots > 0:
            self._settled_knots -= KNOTS
        for blink in self._open:
            blink[0] -= KNOTS
        if self._open and self._open[0][0] + _LENGTH < _PAST:
            self._settle()
        if found:
            if len(self._open) == _OPEN_BLINKS:
                self._settle()
            self._open.append([_PAST - found[0], found[1]])
        if not self._open and self._settled_knots <= 0:
            return False
        k.copy(self.estimated, self._final)
        if self._open:
            self._fit()
            self._add_open_blinks()
        return True

    def _settle(self) -> None:
        """Take the oldest blink's fit as final."""
        start, coefficients = self._open.pop(0)[0], self._coefficients[0]
        stop = start + _LENGTH
        residual, settled = k.rows(self._residual, start, stop), k.rows(self._settled, start, stop)
        k.subtract_product(residual, k.transposed(self._whitened), coefficients)
        k.add_product(settled, k.transposed(self._shapes), coefficients)
        self._settled_knots = stop - _FINAL

    def _fit(self) -> None:
        """Least squares for all open blinks at once, with the templates' sizes as a prior."""
        count, blinks, whitened = self._count, self._open, self._whitened
        size = count * len(blinks)
        gram = k.reshaped(k.columns(self._gram, 0, size * size), size, size)
        diagonal = k.diagonal(gram)
        for i in range(len(blinks)):
            start, height = blinks[i]
            top, length = i * count, _PAST - start
            seen, band = k.columns(whitened, 0, length), k.rows(gram, top, top + count)
            k.product(self._coefficients[i], seen, k.rows(self._residual, start, _PAST))
            for j in range(i + 1):
                lead, left = start - blinks[j][0], j * count
                overlap = k.columns(band, left, left + count)
                k.product(overlap, seen, k.transposed(k.columns(whitened, lead, lead + length)))
                if j < i:
                    mirror = k.columns(k.rows(gram, left, left + count), top, top + count)
                    k.copy(mirror, k.transposed(overlap))
            own = k.rows(diagonal, top, top + count)
            k.put(self._prior, 0, 0, (self._sigma * self.detector.noise / height) ** 2 + 1e-6)
            k.multiply(own, own, self._loading)
            k.add(own, own, self._prior)
        fitted = k.rows(self._fitted, 0, size)
        k.solve(fitted, gram, fitted)

    def _add_open_blinks(self) -> None:
        for i in range(len(self._open)):
            age = _FINAL - self._open[i][0]
            if age + KNOTS > 0:
                shapes = k.transposed(k.columns(self._shapes, max(age, 0), age + KNOTS))
                begun = k.rows(self.estimated, max(-age, 0), KNOTS)
                k.add_product(begun, shapes, self._coefficients[i])


def create(config: Config) -> Method:
    return _Template(config)

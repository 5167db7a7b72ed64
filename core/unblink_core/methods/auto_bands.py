"""The signal as `auto` sees it: a few frequency bands of knots, and the quiet EEG in each."""

import math

from ..arrays import Array, array, eye, history, np, put, rotate, zeros
from .blinks import KNOTS

SLOW, MIDDLE, BUMP = 0, 1, 3  # rows: three bands, then a matched filter for blinks
REACH = 8  # knots of a filter on either side of its centre
WINDOW = 2 * REACH + KNOTS

_EDGES_HZ = (2.7, 8.5, 21)
_SHARPENING = 0.12  # makes up for what going to knots and back takes from fast waves
_BUMP_KNOTS = 2.6
_FIRST_VARIANCE, _FIRST_BLOCKS = 50, 8.0  # the guess at the start, in µV², and what it is worth
_LEARNING = 0.004  # a block
_TURNS = 8  # blocks between two renewals of a band
_CALMED = 0.04
_LOADING, _FLOOR = 0.003, 0.1
_FOLLOWING, _OFFSET_BLOCKS, _OFFSET_UV = 0.02, 50, 600
_DEAF = 1e9  # the variance that makes a channel count for nothing


def _kernels() -> list:
    knots = range(-REACH, REACH + 1)
    below, kernels = zeros(len(knots)), []
    for hertz in _EDGES_HZ:
        turn = 2 * math.pi * hertz / 50
        low = array([math.sin(turn * n) / n if n else turn for n in knots])
        low *= array([math.cos(math.pi * n / (2 * REACH + 2)) ** 2 for n in knots])
        low /= np.sum(low)
        band = np.concatenate((zeros(1), low - below, zeros(1)))
        kernels.append(band[1:-1] * (1 + 2 * _SHARPENING) - (band[2:] + band[:-2]) * _SHARPENING)
        below = low
    bump = array([math.exp(-0.5 * (n / _BUMP_KNOTS) ** 2) for n in knots])
    return kernels + [(bump / np.sum(bump) - 1 / len(knots)) * 1.5]


def _cubic(distance: float) -> float:
    """Catmull-Rom's interpolation weight."""
    d = abs(distance)
    if d < 1:
        return (1.5 * d - 2.5) * d * d + 1
    return ((2.5 - 0.5 * d) * d - 4) * d + 2 if d < 2 else 0


def interpolator(block: int) -> Array:
    """Weights from five knots to the block that begins at the second."""
    places = [KNOTS * (n + 0.5) / block + 1 for n in range(block)]
    return array([[_cubic(place - knot) for knot in range(5)] for place in places])


class Bands:
    """`knots` ends with the one in the middle of the newest block, then a part of the next."""

    def __init__(self, block: int, channels: int, centred: bool) -> None:
        self._centred, self._started = centred, False
        places = [KNOTS * (n + 0.5) / block for n in range(block)]
        shares = array([[max(0, 1 - abs(place - knot)) for place in places] for knot in range(3)])
        edge, middle = 2 * np.sum(shares[0]), np.sum(shares[1])
        self._down = shares / array([[edge], [middle], [edge]])
        kernels, gap = array(_kernels()), zeros(BUMP + 1, 1)
        self._newer = np.concatenate((gap, kernels, gap), axis=1)
        self._older = np.concatenate((kernels, gap, gap), axis=1)
        # Two buffers take turns, each with views of what is kept, and of where that goes.
        self._turns = [
            (each, each[KNOTS:], each[:-KNOTS], each[-3:])
            for each in history(2, WINDOW + 1, channels)
        ]
        self.knots = self._turns[0][0]
        # Kept as a row for each band, so that one subtraction serves all.
        self._baselines = zeros(BUMP + 1, channels)
        self.baseline = self._baselines[SLOW]
        self.earlier = history(4, channels)  # SLOW in the last few blocks, the oldest first
        self._one_sided = 0

    def push(self, block: Array, bad: tuple) -> Array:
        """Each band at the newer of the two knots that are due. `bad` channels read 0."""
        parts = np.dot(self._down, block)
        if not self._started:
            self._started = True
            for channel, level in enumerate(parts[1].tolist()):
                self._restart(channel, level)
        kept = self._turns[0][1]
        self._turns.reverse()
        knots, _, head, tail = self._turns[0]
        knots *= 0.0
        head += kept
        tail += parts  # whose first row completes the knot that was begun
        self.knots = knots
        for channel in bad:
            self._restart(channel, parts[1, channel])
        bands = np.dot(self._newer, self.knots)
        bands -= self._baselines
        return bands

    def follow(self, slow: Array, calm: float) -> None:
        """Move the baseline. What stays on one side for longer than any blink is an offset."""
        same_side = np.dot(slow, self.earlier[0]) > 0
        rotate(self.earlier, slow)
        self._one_sided = min(self._one_sided + 1, _OFFSET_BLOCKS) if same_side else 0
        self.baseline += slow * (_FOLLOWING * (2 if self._one_sided == _OFFSET_BLOCKS else calm))

    def _restart(self, channel: int, level: float) -> None:
        # A small level is more likely a passing wave in filtered data than an electrode's offset.
        offset = 0 if self._centred or abs(level) < _OFFSET_UV else level
        self.knots[:, channel] = self.baseline[channel] = offset
        self.knots[WINDOW, channel] = offset / 2

    def older(self) -> Array:
        """The same as `push` gave, at the knot before."""
        return np.dot(self._older, self.knots) - self._baselines


class Background:
    """The quiet EEG's covariance in each band. They are renewed in turn, to spread the work."""

    def __init__(self, channels: int) -> None:
        self._channels = self.working = channels
        self._learnt = [eye(channels) * _FIRST_VARIANCE for _ in range(BUMP + 1)]
        self._loading = eye(channels) * _LOADING + 1
        recent, self._rates = zeros(_TURNS, (BUMP + 1) * channels), zeros(_TURNS)
        self._by_turn = [recent[n] for n in range(_TURNS)]
        self._by_band = [recent[:, n * channels : (n + 1) * channels] for n in range(BUMP + 1)]
        self._turn, self._blocks = 0, _FIRST_BLOCKS
        self.precision = history(BUMP + 1, channels, channels)
        self.bump_variance = zeros(channels)
        self.leave_out(())

    def leave_out(self, bad: tuple) -> None:
        self._bad, self.working = bad, max(self._channels - len(bad), 1)
        self._floor = eye(self._channels) * _FLOOR
        for channel in bad:
            self._floor[channel, channel] = _DEAF
        for band in range(BUMP + 1):
            self._invert(band)

    def covariance(self, band: int) -> Array:
        covariance = self._learnt[band] * self._loading
        covariance += self._floor
        return covariance

    def mean_variance(self) -> float:
        """Of a channel, over all bands."""
        return float(sum([np.trace(each) for each in self._learnt[:BUMP]])) / self._channels

    def learn(self, bands: Array, calm: float) -> "int | None":
        """Take in a block that counts `calm`, from 0 to 1. Returns the band renewed, if any."""
        self._blocks = min(self._blocks + calm, 1 / _LEARNING)
        turn = self._turn = (self._turn + 1) % _TURNS
        put(self._by_turn[turn], bands.flatten())
        self._rates[turn] = calm / self._blocks
        return None if turn % 2 else self._renew(turn // 2)

    def _renew(self, band: int) -> int:
        rows, learnt = self._by_band[band], self._learnt[band]
        # The more a sample surprises, the less it teaches, so no artifact can take over.
        products = np.dot(rows, self.precision[band])
        products *= rows
        surprise = np.sum(products, axis=1)
        surprise *= 1 / self.working
        weights = self._rates / (surprise + 1.0)
        if np.sum(surprise) < _CALMED:  # the noise of putting a headset on is over
            self._blocks = max(self._blocks / 2, _FIRST_BLOCKS)
        kept = 1 - float(np.sum(weights))
        learnt *= kept
        for channel in self._bad:
            learnt[channel, channel] /= kept
        learnt += np.dot(rows.transpose() * weights, rows)
        self._invert(band)
        return band

    def _invert(self, band: int) -> None:
        covariance = self.covariance(band)
        put(self.precision[band], np.linalg.inv(covariance))
        if band == BUMP:
            put(self.bump_variance, np.diag(covariance))

"""Fit the blink detector: the blink's pattern over the channels, the EEG's, and a threshold."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import signal

from ..errors import RecordingError
from ..reference.detector import KNOTS, LEAD, REACH, Evidence, detect, knot_steps, spatial_filter
from .ocular import MIN_BLINK_UV, MIN_BLINKS, bumps, ocular_component, spread

TAIL = 60  # knots of a blink from its peak on, the filters' undershoot included
_MIN_QUIET = 100  # knots: the 2 s that Shahabi et al. fit the EEG model on
_SHARED_SOURCES = 4
_LOADING = 0.02  # of each channel's variance, so that the weights never lean on a fine balance
_THRESHOLD = 0.35  # of the median blink
_CEILING = 8.0
_FLOOR = 4.0  # standard deviations of the score between blinks
_RIDGE = 1e-3
_DEAD_UV = 1e4
_LEAK = 0.9  # the pole of the high-pass through which patterns are compared


@dataclass(frozen=True)
class Blinks:
    """A fitted detector, and what it finds in the recording that it was fitted on."""

    model: dict[str, Any]
    evidence: Evidence
    quiet: np.ndarray  # the knots away from blinks and flagged samples
    knot_rate: float

    @property
    def noise_uv(self) -> float:
        return float(np.median(self.evidence.noise))

    def epochs(self) -> np.ndarray:
        """The source around each blink, from 0 at its start: (blinks, LEAD + TAIL).

        Its neighbours are taken out, by the one shape that best explains all the blinks together.
        """
        steps, peaks = self.evidence.steps, np.array(self.evidence.peaks)
        heights, lags = np.array(self.evidence.heights), np.arange(LEAD + TAIL)
        placed = np.zeros((len(steps) + TAIL, len(lags)))
        placed[peaks[:, None] - LEAD + lags, lags] = heights[:, None]
        placed = placed[: len(steps)]
        gram = placed.T @ placed + _RIDGE * (heights @ heights) * np.eye(len(lags))
        shape = np.linalg.solve(gram, placed.T @ steps)
        level = np.cumsum(shape)
        return _epochs(steps - placed @ shape, peaks) + np.outer(heights, level - level[:4].mean())

    def alone(self) -> np.ndarray:
        """Which blinks to take shapes from: those without neighbours, or the loneliest few."""
        gaps = np.diff(self.evidence.peaks, prepend=-TAIL, append=len(self.quiet))
        room = np.minimum(gaps[:-1], gaps[1:])
        return room >= min(TAIL, np.sort(room)[-MIN_BLINKS])


def rounded(values: Any, digits: int = 4) -> Any:
    """Numbers for a profile, with so many significant digits."""
    return np.vectorize(lambda value: float(f"{value:.{digits}g}"))(values).tolist()


def _epochs(steps: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    level = np.pad(np.cumsum(steps), (LEAD, TAIL), "edge")
    epochs = level[peaks[:, None] + np.arange(LEAD + TAIL)]
    return epochs - epochs[:, :4].mean(axis=1, keepdims=True)


def near(peaks: np.ndarray, length: int, before: int, after: int) -> np.ndarray:
    inside = np.zeros(length, bool)
    for peak in peaks:
        inside[max(0, peak - before) : peak + after] = True
    return inside


def _background(x: np.ndarray, alive: np.ndarray) -> dict[str, Any]:
    """The EEG's covariance as a few shared sources plus each channel's own noise."""
    scale = np.median(np.abs(x), axis=0) + 1e-3
    size = np.linalg.norm(x / scale, axis=1, keepdims=True)
    x = x / np.maximum(size / (2 * np.median(size) + 1e-9), 1)  # limits muscle and movement
    sd = np.sqrt(np.mean(np.square(x), axis=0)) + 1e-2
    variances, vectors = np.linalg.eigh((x / sd).T @ (x / sd) / len(x))
    count = max(1, min(_SHARED_SOURCES, len(sd) - 1))
    shared = (vectors * np.sqrt(np.maximum(variances, 0))).T[-count:]
    own = np.sqrt(np.maximum(1 - np.sum(shared**2, axis=0), 0) + _LOADING)
    return {
        "own_uv": rounded(np.where(alive, np.maximum(own * sd, 0.01), _DEAD_UV)),
        "shared_uv": rounded(shared * sd * alive),
    }


def _pattern(x: np.ndarray, source: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Each channel's regression on the source over a blink; the median of all blinks."""
    around = np.clip(peaks[:, None] + np.arange(-REACH, 2 * REACH), 0, len(x) - 1)
    each = np.einsum("bn,bnc->bc", source[around], x[around])
    return np.median(each / np.sum(source[around] ** 2, axis=1, keepdims=True), axis=0)


def _kernel(blink: np.ndarray) -> np.ndarray:
    """Weights on the steps that give the covariance with `blink`, as its height in µV."""
    head = blink[LEAD - REACH - 1 : LEAD + REACH + 1]
    taper = signal.windows.tukey(len(head) + 2, 0.5)[1:-1]
    line = np.polyfit(np.arange(len(head)), head, 0, w=np.sqrt(taper))
    centred = taper * (head - np.polyval(line, np.arange(len(head))))
    return -np.cumsum(centred)[:-1] * (blink[LEAD] - head[:REACH].min()) / (centred @ head)


def _require_blinks(count: int) -> None:
    if count < MIN_BLINKS:
        raise RecordingError(
            f"calibration needs {MIN_BLINKS} clear blinks, but found {count}. Record more blinks, "
            "a few seconds apart, with an electrode on the forehead."
        )


def fit_detector(
    x: np.ndarray,
    usable: np.ndarray,
    rate: float,
    block: int,
    names: Sequence[str],
    eog: Sequence[int],
    ignored: Sequence[int],
    ica: bool,
) -> Blinks:
    """`x` is conditioned. The channels in `eog` show the blinks; `ignored` stay unheard later."""
    alive = usable.mean(axis=0) > 0.5
    usable = usable & alive
    heard = alive & ~np.isin(np.arange(len(alive)), ignored)
    steps = knot_steps(x, usable, block)
    level = np.cumsum(steps, axis=0)
    band = signal.lfilter([1], [1, -_LEAK], steps, axis=0)
    trusted = np.repeat(usable[::block, alive].all(axis=1), KNOTS)

    trace, peaks = ocular_component(level, names, [i for i in eog if alive[i]], ica)
    _require_blinks(len(peaks))
    pattern = _pattern(bumps(level), trace, peaks)
    for _ in range(3):
        quiet = trusted & ~near(peaks, len(steps), LEAD, TAIL // 2)
        if quiet.sum() < _MIN_QUIET:
            raise RecordingError(
                "calibration needs 2 s of EEG without blinks or flagged samples. Record again, "
                "starting with a rest."
            )
        model = _background(band[quiet], alive)
        pattern = pattern / np.abs(pattern[heard]).max()
        model["pattern"] = rounded(pattern)
        w, noise = spatial_filter(model, heard)
        kernel = _kernel(np.median(_epochs(steps @ w, peaks), axis=0))
        score = np.correlate(steps @ w, kernel, "same")
        typical = np.median(score[peaks])
        model |= {
            "kernel": rounded(kernel),
            "threshold_uv": rounded(max(_THRESHOLD * typical, MIN_BLINK_UV / 2)),
            "ceiling_uv": rounded(_CEILING * typical),
            "floor": rounded(_FLOOR * spread(score[quiet]) / noise),
        }
        evidence = detect(x, usable, block, model, ignored)
        peaks = np.array(evidence.peaks, int)
        _require_blinks(len(peaks))
        pattern = _pattern(band, band @ w, peaks)
    quiet = trusted & ~near(peaks, len(steps), LEAD, TAIL // 2)
    return Blinks(model, evidence, quiet, KNOTS * rate / block)

"""Fit the two models of Shahabi et al. to the blink source: AR(5) EEG and an OE(5,5) blink."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg, optimize, signal

from ..reference.detector import LEAD
from ..reference.kalman import DRIFT, ORDER, blink_input
from .detector import TAIL, Blinks, rounded

_POLE = 0.8
_RIDGE = 0.02
_EARLY = 3  # knots by which the input peaks before the blink does
_BASELINE = 10  # the variance of the level from which a blink starts, over sigma_E squared


def _fit_percent(error: np.ndarray, values: np.ndarray) -> float:
    """The "accuracy in fitting" of the paper, as MATLAB's System Identification Toolbox has it."""
    return float(100 * (1 - np.linalg.norm(error) / np.linalg.norm(values - values.mean())))


def _eeg_model(blinks: Blinks) -> tuple[np.ndarray, float, float]:
    """A(q) of (3) by the Yule-Walker equations, which give a stable one; sigma_E; the fit."""
    z = signal.lfilter([1], [1, DRIFT - 1], blinks.evidence.steps)
    rows = sliding_window_view(z, ORDER + 1)[:, ::-1]
    rows = rows[sliding_window_view(blinks.quiet, ORDER + 1).all(axis=1)]
    # Eye movements are not the relaxed EEG that the model is for.
    size = np.linalg.norm(rows, axis=1)
    rows = rows[size <= 2 * np.median(size)]
    products = rows.T @ rows / len(rows)
    lags = np.array([np.diagonal(products, lag).mean() for lag in range(ORDER + 1)])
    lags[0] *= 1.001
    a = -linalg.solve_toeplitz(lags[:-1], lags[1:])
    error = rows @ np.r_[1, a]
    return a, float(np.sqrt(np.mean(error**2))), _fit_percent(error, rows[:, 0])


def _stable(reflections: np.ndarray) -> np.ndarray:
    """F(q) with every pole within _POLE, from reflection coefficients between -1 and 1."""
    f = np.ones(1)
    for k in reflections:
        f = np.r_[f, 0] + k * np.r_[0, f[::-1]]
    return f * _POLE ** np.arange(len(f))


def _blink_model(blink: np.ndarray, n_m: int) -> tuple[dict[str, Any], np.ndarray]:
    """The input and B(q)/F(q) of (5) that best give `blink`, and what they give."""
    n_l = n_m + 4 + int(np.argmin(blink[LEAD + 4 : LEAD + TAIL // 2]))
    times = {"n_m": n_m, "n_l": n_l, "n_e": len(blink) - 1}

    def fitted(p: np.ndarray) -> tuple[dict[str, Any], np.ndarray]:
        model: dict[str, Any] = times | {
            "alpha": p[:3],
            "undershoot": p[3],
            "f": _stable(p[4:])[1:],
        }
        response = signal.lfilter([0, 1], [1, *model["f"]], blink_input(model))
        lagged = linalg.toeplitz(response, np.zeros(ORDER))
        b = np.linalg.solve(lagged.T @ lagged + _RIDGE**2 * np.eye(ORDER), lagged.T @ blink)
        return model | {"b": b}, lagged @ b

    start = np.array([0.5, 0.3, 0.1, -0.2, -0.9, 0.3, 0, 0, 0])

    def errors(p: np.ndarray) -> np.ndarray:
        model, output = fitted(p)
        # Many models fit one pulse equally well. The penalty picks a plain one.
        return np.r_[output - blink, _RIDGE * model["b"], 5 * _RIDGE * (p - start)[4:]]

    bounds = ([0.01, 0.01, 0, -2] + [-1] * ORDER, [3, 3, 3, 2] + [1] * ORDER)
    return fitted(optimize.least_squares(errors, start, bounds=bounds, max_nfev=40).x)


def _noises(
    model: dict[str, Any], errors: np.ndarray, heights: np.ndarray, sigma_e: float
) -> np.ndarray:
    """sigma_B for each part, then sigma_R: those that make the blinks' `errors` most likely."""
    length = errors.shape[1]
    impulse = np.eye(length)[0]
    eeg = linalg.toeplitz(signal.lfilter([sigma_e], [1, *model["a"]], impulse), 0 * impulse)
    response = signal.lfilter([1], [1, *model["f"]], impulse)
    # Noise on state i of the blink reaches the output i knots later.
    paths = [linalg.toeplitz(np.r_[np.zeros(i), response][:length], 0 * impulse) for i in range(5)]
    part = np.searchsorted([model["n_m"], model["n_l"]], np.arange(length))
    terms = [sum(path * (part == i) @ path.T for path in paths) for i in range(3)]
    terms = np.array([*terms, np.diag(part < 2)]) * np.median(heights) ** 2
    background = eeg @ eeg.T + _BASELINE * sigma_e**2
    scatter = errors.T @ errors / len(errors)

    def cost(log_variances: np.ndarray) -> tuple[float, np.ndarray]:
        scaled = terms * np.exp(log_variances)[:, None, None]
        covariance = background + scaled.sum(axis=0)
        inverse = np.linalg.inv(covariance)
        slope = np.sum((inverse - inverse @ scatter @ inverse) * scaled, axis=(1, 2))
        return np.linalg.slogdet(covariance)[1] + np.sum(inverse * scatter), slope

    bounds = [(-16, -2)] * len(terms)
    return np.exp(optimize.minimize(cost, [-9] * len(terms), jac=True, bounds=bounds).x / 2)


def fit_kalman(blinks: Blinks) -> tuple[dict[str, Any], list[str]]:
    """The profile's section, and lines that say how well it fits."""
    a, sigma_e, eeg_fit = _eeg_model(blinks)
    heights = np.array(blinks.evidence.heights)[blinks.alone()]
    epochs = blinks.epochs()[blinks.alone()]
    typical = np.median(epochs / heights[:, None], axis=0)
    model, output = _blink_model(typical, LEAD - _EARLY)
    *sigma_b, sigma_r = _noises(
        model | {"a": a}, epochs - np.outer(heights, output), heights, sigma_e
    )
    model |= {"a": a, "sigma_e": sigma_e / blinks.noise_uv, "sigma_b": sigma_b, "sigma_r": sigma_r}
    section = {
        key: value if key.startswith("n_") else rounded(value, 6) for key, value in model.items()
    }
    return section | {"detector": blinks.model}, [
        f"EEG model: AR({ORDER}), fit {eeg_fit:.0f}%",
        f"Blink model: OE({ORDER},{ORDER}), fit {_fit_percent(output - typical, typical):.0f}%",
    ]

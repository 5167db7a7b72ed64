"""Kalman filtering of an AR EEG plus an output-error blink (Shahabi, Moghimi, Zamiri-Jafarian).

With one blink pattern and one EEG spectrum for all channels, the detector's source holds all
that the channels say about the blink. So the paper's filter runs once, on that source.
"""

from typing import Any

import numpy as np
from scipy import linalg

from .case import Case
from .detector import LEAD, Evidence, remove

ORDER = 5
FADE = 12  # knots before n_e over which the correction goes to 0
DRIFT = 0.01  # the share of the estimated EEG that each knot moves into the baseline


def blink_input(model: dict[str, Any]) -> np.ndarray:
    """u(n) for n_s <= n <= n_e, with n_s = 0."""
    n_m, n_l, n_e = model["n_m"], model["n_l"], model["n_e"]
    alpha_s, alpha_m, alpha_l = model["alpha"]
    return np.concatenate(
        [
            np.exp(alpha_s * (np.arange(n_m + 1) - n_m)),
            np.exp(-alpha_m * (np.arange(n_m + 1, n_l + 1) - n_m)),
            # As printed, this part ends at 1, like a second blink. Ours has a height of its own.
            model["undershoot"] * np.exp(-alpha_l * (np.arange(n_l + 1, n_e + 1) - n_l)),
        ]
    )


def state_space(model: dict[str, Any]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A, B and H of (7)."""
    A_E = linalg.companion([1, *model["a"]])  # (4)
    A_B = linalg.companion([1, *model["f"]]).T  # (6)
    first = np.eye(ORDER)[0]
    return linalg.block_diag(A_E, A_B), np.r_[np.zeros(ORDER), model["b"]], np.r_[first, first]


def estimate(evidence: Evidence, model: dict[str, Any]) -> np.ndarray:
    """The blinks in the source: z(n) less the estimated EEG."""
    A, B, H = state_space(model)
    n_m, n_l, n_e = model["n_m"], model["n_l"], model["n_e"]
    length = len(evidence.steps)
    u, sigma_B, R, gain = np.zeros((4, length + n_e + 1))
    for peak, height in zip(evidence.peaks, evidence.heights, strict=True):
        n_s = peak - LEAD
        u[n_s + 1 : n_s + n_e + 1] += height * blink_input(model)[:-1]  # as u(n - 1)
        parts = np.diff([0, n_m + 1, n_l + 1, n_e + 1])
        span = slice(n_s, n_s + n_e + 1)
        sigma_B[span] = height * np.repeat(model["sigma_b"], parts)
        R[span] = np.repeat([1, 1, 0], parts) * (height * model["sigma_r"]) ** 2
        gain[span] = np.minimum(np.arange(n_e, -1, -1) / FADE, 1)

    x, P = np.zeros(2 * ORDER), np.zeros((2 * ORDER, 2 * ORDER))
    z, blinks = 0.0, np.zeros(length)
    for n in range(length):
        z += evidence.steps[n] - DRIFT * x[0]
        if not gain[n]:  # with Q_B = 0, R = 0 and no blink, the filter is left with x_E = z
            x, P = np.r_[z, x[: ORDER - 1], np.zeros(ORDER)], np.zeros_like(P)
            continue
        sigma_E = model["sigma_e"] * evidence.noise[n]
        Q = np.diag(np.square([sigma_E] + [0] * (ORDER - 1) + [sigma_B[n]] * ORDER))  # C_K Q C_Kᵀ
        x = A @ x + B * u[n]
        P = A @ P @ A.T + Q
        K = P @ H / (H @ P @ H + R[n])
        x = x + K * (z - H @ x)
        P = (np.eye(2 * ORDER) - np.outer(K, H)) @ P
        blinks[n] = gain[n] * (z - x[0])
    return blinks


def clean(x: np.ndarray, case: Case) -> np.ndarray:
    return remove(x, case, case.profile["kalman"], estimate, ignored=case.eog)

"""RLS noise cancellation (He, Wilson and Russell 2004), numbered as in Shooshtari et al."""

import numpy as np

from .case import Case

SIGMA = 0.01  # R(0) = σ I
FLOOR = 1e-4  # R fades towards this times I, not to 0, so that it can always be inverted


def regressors(references: np.ndarray, taps: int) -> np.ndarray:
    """Row n is r(n), r(n-1), ..., r(n-M+1), for every reference."""
    padded = np.vstack([np.zeros((taps - 1, references.shape[1])), references])
    return np.hstack([padded[taps - 1 - m : len(padded) - m] for m in range(taps)])


def weights(
    r: np.ndarray, s: np.ndarray, lam: float, adapt: np.ndarray, floor: float = 0
) -> np.ndarray:
    """H(n) for every n: (samples, regressors, channels). A channel adapts where `adapt` is set."""
    R = SIGMA * np.eye(r.shape[1])
    top_up = (1 - lam) * floor * np.eye(r.shape[1])
    H = np.zeros((r.shape[1], s.shape[1]))
    history = np.empty((len(s), *H.shape))
    for n in range(len(s)):
        R = lam * R + np.outer(r[n], r[n]) + top_up  # (12)
        K = np.linalg.solve(R, r[n])  # (15), before the matrix inversion lemma
        e = s[n] - r[n] @ H  # (16)
        H = history[n] = H + np.outer(K, e * adapt[n])  # (14)
    return history


def clean(x: np.ndarray, case: Case) -> np.ndarray:
    r = regressors((x * case.usable)[:, case.eog], case.settings["taps"])
    H = weights(r, x[:, case.eeg], case.forgetting, case.usable[:, case.eeg], FLOOR)
    if not case.settings["every_sample"]:
        H = np.repeat(H[case.block - 1 :: case.block], case.block, axis=0)
    e = x.copy()
    e[:, case.eeg] -= np.einsum("nm,nmc->nc", r, H)  # (5), (6)
    return e

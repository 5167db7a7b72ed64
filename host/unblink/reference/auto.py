"""The method `auto`: a gated rank-one spatial filter."""

import numpy as np

from .case import Case

DELAY = 5


def clean(x: np.ndarray, case: Case) -> np.ndarray:
    B, C = case.block, x.shape[1]
    y = x.copy()
    Q, a, gates, g = 100 * np.eye(C), np.zeros(C), [0.0], 0.0
    for k in range(len(x) // B):
        good = case.usable[k * B]
        m = x[k * B : (k + 1) * B].mean(axis=0) * good
        P = np.linalg.inv(Q + np.diag(0.05 * np.diag(Q) + 1))
        d = m @ P @ m / C
        Q += (np.outer(m, m) - Q) * 0.004 / (1 + (d / 3) ** 2)
        a += (m * np.tanh(m @ P @ a + 1e-3 * m.sum()) - a) * 0.03 * d**2 / (100 + d**2)
        w = P @ a * good
        size = w @ a + 1e-6
        score = (w @ m) ** 2 / size
        gates.append(score**3 / (25**3 + score**3))
        before, g = g, max(gates[-16:])
        if k >= DELAY:
            rows = slice((k - DELAY) * B, (k - DELAY + 1) * B)
            source = x[rows] @ w / size * np.linspace(before, g, B + 1)[1:]
            y[rows, case.eeg] -= np.outer(source, a[case.eeg])
    return y

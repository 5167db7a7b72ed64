"""ARMAX identification by extended least squares, numbered as in Haas et al. (2003).

`y` is (samples, d1) of EEG and `u` is (samples, d2) of EOG. With d1 > 1 this is the full matrix
model; `clean` fits each channel on its own, as the paper goes on to recommend.
"""

from dataclasses import dataclass

import numpy as np

from .case import Case

Order = tuple[int, int, int]

ALPHA = 100.0  # of (22), in 1/µV². Its I/α does not fade here, so a dead input does no harm.
RIDGE = 1e-3  # a further share of the diagonal: a noise floor under each regressor
MAX_C = 0.9  # Σ|C_k| is held to this, which makes assumption A8 true
LIMIT = 2.0  # the artifact may not exceed this many times the recent peak of y
PEAK_HALF_LIFE_S = 1.0


@dataclass(frozen=True)
class Fit:
    order: Order
    theta: np.ndarray  # (renewals, p·d1 + (q+1)·d2 + r·d1, d1), laid out as in (13)
    w: np.ndarray  # ŵ of (17): (samples, d1)
    v: np.ndarray  # the background EEG of (12): (samples, d1)

    def coefficients(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The last estimates of A₁..A_p, B₀..B_q and C₁..C_r, each (lags, d1, inputs)."""
        (p, q, r), d1 = self.order, self.w.shape[1]
        last = self.theta[-1]
        A, B, C = np.split(last, [p * d1, len(last) - r * d1])
        shaped = A.reshape(p, d1, d1), B.reshape(q + 1, -1, d1), C.reshape(r, d1, d1)
        return shaped[0].swapaxes(1, 2), shaped[1].swapaxes(1, 2), shaped[2].swapaxes(1, 2)


def identify(
    y: np.ndarray,
    u: np.ndarray,
    order: Order,
    lam: float = 1.0,
    a: np.ndarray | None = None,
    *,
    span: int = 1,
    limit: np.ndarray | None = None,
    ridge: float = RIDGE,
) -> Fit:
    """Run the estimator with forgetting factor `lam` and weighting sequence `a`.

    θ is renewed every `span` samples, which must divide their number; the paper's span is 1.
    Samples age a span at a time. A span whose weights are 0 is not learnt from and not cleaned.
    `limit`, shaped like `y`, bounds the two recursions that an unstable estimate would blow up.
    """
    (p, q, r), (count, d1) = order, y.shape
    a = np.ones(count) if a is None else a
    limit = np.full(y.shape, np.inf) if limit is None else limit
    past_y, inputs = lagged(y, 1, p), lagged(u, 0, q)
    size = past_y.shape[1] + inputs.shape[1] + r * d1
    w, artifact = np.zeros((r + count, d1)), np.zeros((p + count, d1))  # zero before the start
    R, b, theta = np.zeros((size, size)), np.zeros((size, d1)), np.zeros((size, d1))
    history = np.empty((count // span, size, d1))
    phi = np.hstack([past_y, inputs, np.zeros((count, r * d1))])  # (16)
    for start in range(0, count, span):
        now = slice(start, start + span)
        if a[now].any():
            for n in range(start, start + span):
                # Inside a span, the residuals of the old θ stand in for those of the new.
                phi[n, size - r * d1 :] = w[n : n + r][::-1].ravel()
                w[r + n] = y[n] - phi[n] @ theta
            weighted = phi[now].T * a[now]
            R = lam**span * R + weighted @ phi[now]
            b = lam**span * b + weighted @ y[now]
            theta = np.linalg.solve(R + np.diag(ridge * np.diag(R) + 1 / ALPHA), b)  # (22)
            C = theta[size - r * d1 :]
            C /= np.maximum(np.abs(C).sum(axis=0) / MAX_C, 1)
            w[r:][now] = y[now] - phi[now] @ theta  # (17)
            for n in range(start, start + span):
                # (12), written for y - v: the artifact is A(z) of its own past, plus B(z) u.
                known = np.concatenate([artifact[n : n + p][::-1].ravel(), inputs[n]])
                artifact[p + n] = _bounded(known @ theta[: len(known)], limit[n])
        history[start // span] = theta
    return Fit(order, history, w[r:], y - artifact[p:])


def lagged(x: np.ndarray, first: int, last: int) -> np.ndarray:
    """Row n is x(n - first), ..., x(n - last), with zeros before the start."""
    padded = np.vstack([np.zeros((last, x.shape[1])), x])
    return np.hstack([x[:, :0], *(padded[last - k :][: len(x)] for k in range(first, last + 1))])


def _bounded(x: np.ndarray, limit: np.ndarray) -> np.ndarray:
    return np.minimum(np.maximum(x, -limit), limit)


def eye_weights(u: np.ndarray, block: int, lam: float) -> np.ndarray:
    """aₙ = 1 + the EOG power in the block of n, over its mean with the same forgetting."""
    a, total, count = [], 0.0, 0.0
    for power in np.sum(u.reshape(len(u) // block, block * u.shape[1]) ** 2, axis=1):
        total, count = lam**block * total + power, lam**block * count + 1
        a.append(1 + power / (total / count + 1 / ALPHA))
    return np.repeat(a, block)


def limits(y: np.ndarray, block: int, rate: float) -> np.ndarray:
    """LIMIT times a peak of |y| that is renewed every block and decays."""
    peaks = np.abs(y).reshape(-1, block, y.shape[1]).max(axis=1)
    for k in range(1, len(peaks)):
        peaks[k] = np.maximum(peaks[k], peaks[k - 1] * 0.5 ** (block / rate / PEAK_HALF_LIFE_S))
    return LIMIT * np.repeat(peaks, block, axis=0)


def clean(x: np.ndarray, case: Case) -> np.ndarray:
    settings, lam = case.settings, case.forgetting
    u = (x * case.usable)[:, case.eog]
    a = eye_weights(u, case.block, lam) if settings["weighting"] == "eye" else np.ones(len(x))
    span = 1 if settings["every_sample"] else case.block
    v = x.copy()
    for channel in case.eeg:
        y, weights = x[:, [channel]], a * case.usable[:, channel]
        limit = limits(y, case.block, case.rate)
        fit = identify(y, u, tuple(settings["order"]), lam, weights, span=span, limit=limit)
        v[:, channel] = fit.v[:, 0]
    return v

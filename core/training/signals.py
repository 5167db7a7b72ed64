"""What the generators share. They work at RATE, on arrays of (samples, channels)."""

import numpy as np
from scipy import fft

RATE = 100
SAMPLES = 6400
TIME = np.arange(SAMPLES) / RATE
HERTZ = fft.rfftfreq(SAMPLES, 1 / RATE)

Random = np.random.Generator


def log_uniform(rng: Random, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def chance(rng: Random, probability: float) -> bool:
    return bool(rng.random() < probability)


def rms(x: np.ndarray, axis: int | None = None) -> np.ndarray:
    return np.sqrt(np.mean(np.square(x), axis=axis))


def noise(rng: Random, spectrum: np.ndarray, count: int = 1) -> np.ndarray:
    """(SAMPLES, count) of Gaussian noise at unit RMS, with these amplitudes at HERTZ."""
    parts = rng.standard_normal((count, len(HERTZ), 2), np.float32).view(np.complex64)[..., 0]
    made = fft.irfft(parts * spectrum.astype(np.float32)).T
    return made / rms(made, axis=0)


def band(centre_hz: float, width_hz: float) -> np.ndarray:
    return np.exp(-0.5 * ((HERTZ - centre_hz) / width_hz) ** 2)


def waxing(rng: Random, depth: float, hertz: float = 0.2) -> np.ndarray:
    """(SAMPLES, 1) of a positive envelope at unit RMS."""
    envelope = np.exp(depth * noise(rng, band(0, hertz)))
    return envelope / rms(envelope)


def highpass(hertz: float | np.ndarray, order: int) -> np.ndarray:
    """A causal Butterworth response of order 1 or 2: (HERTZ, 1), or a column for each corner."""
    s = 1j * HERTZ[:, None] / hertz
    return s / (1 + s) if order == 1 else s * s / (1 + 2**0.5 * s + s * s)


def filtered(x: np.ndarray, response: np.ndarray) -> np.ndarray:
    spectrum = fft.rfft(x.astype(np.float32), axis=0)
    return fft.irfft(spectrum * response.astype(np.complex64), axis=0)


def ramp(seconds: float, skew: float = 1.0) -> np.ndarray:
    """A smooth rise from 0 to 1."""
    steps = max(round(seconds * RATE), 1)
    return np.sin(np.pi / 2 * ((np.arange(steps) + 0.5) / steps) ** skew) ** 2


def lobes(peaks: list[float], seconds: list[float]) -> np.ndarray:
    """From 0 through each of `peaks` and back to 0, smoothly; `seconds` has each leg's length."""
    levels = [0.0, *peaks, 0.0]
    legs = zip(levels, levels[1:], seconds, strict=False)
    return np.concatenate([start + (stop - start) * ramp(time) for start, stop, time in legs])


def add_at(target: np.ndarray, start: int, piece: np.ndarray) -> None:
    """Add as much of `piece` as fits."""
    piece, start = piece[max(-start, 0) :], max(start, 0)
    part = target[start : start + len(piece)]
    part += piece[: len(part)]


def moments(rng: Random, every_s: float, least_s: float = 0.0) -> np.ndarray:
    """Samples at irregular intervals with this mean."""
    shape = rng.uniform(1, 4)
    gaps = least_s + rng.gamma(shape, max(every_s - least_s, 0.1) / shape, int(200 / every_s) + 2)
    at = ((np.cumsum(gaps) - rng.random() * gaps[0]) * RATE).astype(int)
    return at[at < SAMPLES]

"""Units of voltage, and whether some values can be microvolts of EEG."""

import re

import numpy as np

# Limits on `activity`, which is 3 to 100 µV for EEG.
TOO_SMALL_UV = 0.1  # below an ADS1299 with its inputs shorted; EEG in millivolts is about 0.01
TOO_LARGE_UV = 5e5  # more than an amplifier's range

_MICROVOLTS = {"nv": 1e-3, "uv": 1.0, "mv": 1e3, "v": 1e6}
_WINDOW_S = 0.25


def microvolts_per(unit: str) -> float | None:
    """None if `unit` is not a voltage. It may have a factor, as in 0.02235uV."""
    short = unit.strip().casefold().replace("milli", "m").replace("nano", "n")
    short = re.sub("olts?$", "", re.sub("mi[ck]ro ?|μ|мк", "u", short).replace("в", "v"))
    match = re.fullmatch(r"(\d*[.,]?\d+(?:e[-+]?\d\d?)?)? ?([num]?v)", short[:40])
    if not match:
        return None
    return float((match[1] or "1").replace(",", ".")) * _MICROVOLTS[match[2]] or None


def activity(values: np.ndarray, rate: float) -> float | None:
    """The typical size of (samples, channels), without offset and drift. None if all is flat."""
    size = min(len(values), max(round(_WINDOW_S * rate), 8))
    if size < 8:
        return None
    whole = np.asarray(values[: len(values) // size * size], float)
    windows = np.where(abs(whole) < 1e30, whole, np.nan).reshape(-1, size, values.shape[1])
    windows = windows - windows[:, :1]
    ramp = np.linspace(-1, 1, size)[:, None]
    slopes = (windows * ramp).sum(axis=1, keepdims=True) / (ramp**2).sum()
    spreads = (windows - slopes * ramp).std(axis=1)
    live = [np.median(column[column > 1e-11]) for column in spreads.T if (column > 1e-11).any()]
    return float(np.quantile(live, 0.5, method="higher")) if live else None

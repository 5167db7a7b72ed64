"""A channel's type from its values, for when its name, type and unit tell nothing."""

import numpy as np

_LARGEST_CODE = 65535
_LARGEST_ACCELERATION = 40  # 4 g in m/s²
_GRAVITY = (1.0, 9.81, 1000.0, 9810.0)  # in g, m/s², mg and mm/s²


def guess_types(columns: list[np.ndarray], eeg: list[np.ndarray], rate: float) -> list[str | None]:
    """For each of some neighbouring columns, a key of `kinds.TYPES`, or None if it may be EEG.

    `eeg` holds any columns of the same file that are known to be EEG.
    """
    known = [values[abs(values) < 1e30] for values in columns]
    types = [_by_itself(values, rate) for values in known]
    for first in range(len(columns) - 2):
        if not any(types[first : first + 3]) and _is_gravity(known[first : first + 3]):
            types[first : first + 3] = ["motion"] * 3
    last_three = len(columns) - 3 in (4, 8, 16) and "label" not in types[-3:]
    if last_three and all(map(_could_be_an_axis, known[-3:])):
        types[-3:] = ["motion"] * 3  # as OpenBCI's boards send them, even when switched off
    # A test signal is as regular as a trigger or a heart: some column has to be the EEG.
    rest = [values for values, type in zip(known, types, strict=True) if not type]
    if not any(map(is_lively, rest + eeg)):
        return [type if type == "counter" else None for type in types]
    return types


def changing_share(values: np.ndarray) -> float:
    """The share of samples that differ from the one before."""
    return float(np.mean(abs(np.diff(values)) > 0)) if len(values) > 1 else 0.0


def is_lively(values: np.ndarray) -> bool:
    return changing_share(values) > 0.3


def is_analogue(values: np.ndarray) -> bool:
    """Too restless for codes. A recorded trigger line may jitter by less than a code."""
    levels = np.unique(values[np.isfinite(values)])
    between_codes = abs(levels - np.round(levels)) > 0.25
    return len(values) > 50 and (is_lively(np.round(values)) or between_codes.sum() > 100)


def is_counter(values: np.ndarray) -> bool:
    """Whole numbers that nearly always rise by 1, or nearly always by 2."""
    steps = np.diff(values[np.isfinite(values)])
    return len(steps) >= 4 and max(np.mean(steps == 1), np.mean(steps == 2)) >= 0.8


def is_rising(values: np.ndarray) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return len(steps) >= 20 and bool(np.mean(steps < 0) < 0.01 and np.mean(steps > 0) > 0.02)


def _by_itself(values: np.ndarray, rate: float) -> str | None:
    if len(values) < 20 or not np.ptp(values):
        return None
    if is_counter(values):
        return "counter"
    levels, counts = np.unique(values, return_counts=True)
    whole = np.allclose(levels, np.round(levels), atol=0.01, rtol=0)
    at_rest = abs(levels[counts.argmax()]) < 0.5 and levels[-1] >= 0.9 and len(levels) <= 16
    are_codes = (whole or at_rest) and levels[0] >= -1 and levels[-1] <= _LARGEST_CODE
    held = np.diff(np.flatnonzero(np.diff(values)), prepend=0)
    are_conditions = len(levels) <= 16 and held.min() >= rate  # such as stimulus frequencies
    if (are_codes and changing_share(values) < 0.05) or are_conditions:
        return "label"
    if (_could_be_an_axis(values) and not whole) or _is_sampled_slowly(values):
        return "motion"
    return "ecg" if _is_heartbeat(values, rate) else None


def _could_be_an_axis(values: np.ndarray) -> bool:
    return not is_lively(values) and bool(np.all(abs(values) <= _LARGEST_ACCELERATION))


def _is_sampled_slowly(values: np.ndarray) -> bool:
    """New values come singly, with the last one or zeros in between."""
    new = (np.diff(values) != 0) & (values[1:] != 0)
    return bool(20 <= new.sum() < 0.3 * len(new) and (new[1:] & new[:-1]).sum() < 0.02 * new.sum())


def _is_gravity(axes: list[np.ndarray]) -> bool:
    if len({len(values) for values in axes}) > 1 or len(axes[0]) < 20:
        return False
    norm = np.linalg.norm(axes, axis=0)
    norm = norm[norm > 0]
    if not len(norm):
        return False
    # Three electrodes can have offsets of 1,000 µV by chance, but not while standing still.
    units = _GRAVITY[:2] if any(map(is_lively, axes)) else _GRAVITY
    return any(np.mean(abs(norm / unit - 1) < 0.15) > 0.8 for unit in units)


def _is_heartbeat(values: np.ndarray, rate: float) -> bool:
    """Narrow peaks, far above all else, that come steadily at 40 to 180 a minute."""
    lag = max(round(0.025 * rate), 1)
    if len(values) < 4 * rate:
        return False
    sharpness = abs(2 * values[lag:-lag] - values[: -2 * lag] - values[2 * lag :])
    top = np.quantile(sharpness, 0.995)
    if top < 15 * np.median(sharpness):
        return False
    high = np.flatnonzero(sharpness > 0.6 * top)
    intervals = np.diff(high[np.diff(high, prepend=-rate) > 0.2 * rate]) / rate
    if len(intervals) < 3:
        return False
    typical = np.median(intervals)
    steady = np.mean(abs(intervals / typical - 1) < 0.2) > 0.8
    return bool(steady and 1 / 3 < typical < 1.5 and intervals.sum() > 0.6 * len(values) / rate)

"""Electrode impedance, from the voltage that the chip's lead-off current makes."""

import numpy as np

from unblink_core.acquisition import LEAD_OFF_CURRENT_A


def impedance_ohms(raw: np.ndarray, cycles_per_sample: float, series_ohms: float) -> np.ndarray:
    """One figure for each channel of `raw`, (samples, channels) in microvolts."""
    n = np.arange(len(raw))
    window = np.hanning(len(raw))  # keeps drift, alpha and mains out of the estimate
    carrier = window * np.exp(-2j * np.pi * cycles_per_sample * n)
    amplitude_v = 2e-6 * np.abs(carrier @ (raw - raw.mean(axis=0))) / window.sum()
    return np.maximum(amplitude_v / LEAD_OFF_CURRENT_A - series_ohms, 0)

"""The offline filters through which a report looks at a recording."""

import numpy as np
from scipy import signal

EEG_BAND_HZ = (0.5, 40.0)


def low_pass(x: np.ndarray, rate: float, hertz: float) -> np.ndarray:
    """Without phase shift, along the first axis, however few the samples."""
    sections = signal.butter(4, hertz, fs=rate, output="sos")
    return signal.sosfiltfilt(sections, x, axis=0, padlen=min(len(x) - 1, int(rate)))


def eeg_band(x: np.ndarray, rate: float, has_offset: bool) -> np.ndarray:
    """Leave out what would swamp every figure: muscle and mains, and electrode offsets."""
    if has_offset:
        sections = signal.butter(2, EEG_BAND_HZ[0], "highpass", fs=rate, output="sos")
        x = signal.sosfilt(sections, x - x[0], axis=0)
    return low_pass(x, rate, EEG_BAND_HZ[1])

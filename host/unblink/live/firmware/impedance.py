"""Electrode impedance, from the voltage that the chip's lead-off current makes."""

import math

import numpy as np

from unblink_core.acquisition import LEAD_OFF_CURRENT_A

from ...blocks import Block, Flag


def impedance_ohms(
    blocks: list[Block], cycles_per_sample: float, series_ohms: float
) -> list[float]:
    """One figure for each channel of a raw stream; infinite where the electrode is off."""
    raw = np.zeros((blocks[-1].first_sample + len(blocks[-1].uv), blocks[0].uv.shape[1]))
    for block in blocks:  # lost samples must not shift the carrier's phase
        raw[block.first_sample :] = block.uv[-1:] if len(block.uv) else 0
        raw[block.first_sample :][: len(block.uv)] = block.uv
    n = np.arange(len(raw))
    window = np.hanning(len(raw))  # keeps drift, alpha and mains out of the estimate
    carrier = window * np.exp(-2j * np.pi * cycles_per_sample * n)
    amplitude_v = 2e-6 * np.abs(carrier @ (raw - raw.mean(axis=0))) / window.sum()
    ohms = np.maximum(amplitude_v / LEAD_OFF_CURRENT_A - series_ohms, 0)
    off = np.concatenate([block.flags for block in blocks]) & (Flag.RAILED | Flag.FLAT)
    return np.where(off.any(axis=0), math.inf, ohms).tolist()

"""Flag and bridge unusable stretches, then filter with SciPy's direct forms."""

import numpy as np
from scipy import signal

from .case import Case

NOTCH_WIDTH_HZ = 3.0


def condition(raw: np.ndarray, case: Case) -> tuple[np.ndarray, np.ndarray]:
    """Return the filtered samples, and a mask that is False where a channel is flagged."""
    parts = [_bridge(column.reshape(-1, case.block), case) for column in raw.T.astype(float)]
    continuous, offset, usable = (np.stack(part, axis=1) for part in zip(*parts, strict=True))
    sections = _sections(case)
    x = signal.sosfilt(sections, continuous, axis=0) if sections else continuous
    return x if case.settings["highpass"] else x + offset, usable


def _sections(case: Case) -> list[np.ndarray]:
    notch, highpass = case.settings["notch"], case.settings["highpass"]
    sections = []
    mains = [50, 60] if notch == "auto" else [notch] if notch else []
    for hertz in np.unique(np.outer(mains, 1 + np.arange(case.settings["harmonics"] + 1))):
        if hertz < case.rate / 2 - 1:
            b, a = signal.iirnotch(hertz, hertz / NOTCH_WIDTH_HZ, fs=case.rate)
            sections.append(np.concatenate([b, a]))
    if highpass:
        sections += list(signal.butter(2, highpass, "highpass", fs=case.rate, output="sos"))
    return sections


def _bridge(blocks: np.ndarray, case: Case) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Split one channel into a signal without steps and the offset that was taken from it."""
    continuous, offsets = np.zeros_like(blocks), np.zeros_like(blocks)
    usable = np.ones(blocks.shape, bool)
    offset = last = 0.0
    still, since_discarded = 0, np.inf
    for k, block in enumerate(blocks):
        joined = k > 0 and since_discarded > 0
        stretch = np.append(block, blocks[k - 1, -1]) if joined else block
        peak = np.abs(block).max()
        if (
            not peak <= 1e8
            or abs(peak / case.full_scale_uv - 1) <= 4e-6
            or np.ptp(stretch) >= (500 if still >= 5 else 20_000)
        ):
            continuous[k], still, since_discarded = last, 0, 0
        else:
            if not joined:
                offset = block.mean() - last
            continuous[k] = block - offset
            still = still + 1 if np.ptp(block) <= 1e-3 else 0
            since_discarded += 1
        offsets[k], last = offset, continuous[k, -1]
        usable[k] = since_discarded > 12 and still < 5
    return continuous.ravel(), offsets.ravel(), usable.ravel()

"""Open a recording by its content."""

from pathlib import Path

import numpy as np

from ..errors import RecordingError
from .recording import Recording


def read_recording(path, *, rate=None, units=None, channels=None) -> Recording:
    lines = Path(path).read_text().splitlines()
    if lines[0].startswith("%"):
        uv = np.loadtxt(lines[6:], delimiter=",", usecols=range(1, 9))
        return Recording(uv, rate or 250.0, [f"EXG Channel {i}" for i in range(8)])
    names, uv = lines[0].split(","), np.loadtxt(lines[1:], delimiter=",", ndmin=2)
    if names[0] == "time":
        rate = rate or round(1 / np.median(np.diff(uv[:, 0])))
        names, uv = names[1:], uv[:, 1:]
    if not rate:
        raise RecordingError(f"{path} does not state its rate. Give it with --rate.")
    return Recording(uv, float(rate), names)


open_recording = read_recording

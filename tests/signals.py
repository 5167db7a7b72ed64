"""What many tests do with signals."""

from functools import cache, lru_cache

import numpy as np

from unblink.cleaner import clean_whole
from unblink.evaluation.metrics import rms
from unblink.fitting.calibration import calibrate
from unblink.recordings import Recording
from unblink.virtual.synthetic import NAMES, synthesize
from unblink_core import settings

METHODS = tuple(method for method in settings.METHODS if method != "none")


def filtered(uv, rate=250):
    return _filtered(uv.tobytes(), uv.dtype, uv.shape, rate).copy()


@lru_cache(maxsize=8)
def _filtered(data, dtype, shape, rate):
    return clean_whole(np.frombuffer(data, dtype).reshape(shape), rate, method="none").uv


def share_left(made, uv, rows=np.s_[2500:], channels=np.s_[:2]):
    """The error in `uv` over the eye artifact that went in. 1 is no cleaning at all."""
    brain, eyes = filtered(made.brain, made.rate), filtered(made.eyes, made.rate)
    return rms((uv - brain)[rows][:, channels]) / rms(eyes[rows][:, channels])


@cache
def options(method, rate=250, names=NAMES):
    """What a Cleaner needs to run `method` on synthetic EEG."""
    if method in ("kalman", "template"):
        recording = Recording(synthesize(60, rate, names).uv, rate, names)
        return {"method": method, "profile": calibrate(recording, method, {})[0]}
    return {"method": method, "eog": ["VEOG", "HEOG"] if method in ("rls", "els") else []}


def write_csv(path, uv, names, rate=250):
    table = np.column_stack([np.arange(len(uv)) / rate, uv])
    np.savetxt(path, table, "%.6f", ",", header=",".join(["time", *names]), comments="")
    return path


def read_csv(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)


def joined(blocks, part="uv"):
    """Sample indices, and the samples."""
    indices = np.concatenate([block.first_sample + np.arange(len(block.uv)) for block in blocks])
    return indices, np.concatenate([getattr(block, part) for block in blocks])

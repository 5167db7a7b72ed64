"""The float64 reference, written from the equations. It imports nothing from the core.

Each method is a module with `clean(x, case)`: conditioned samples in, cleaned samples out,
both (samples, channels) and aligned in time.
"""

from importlib import import_module

import numpy as np

from .case import Case
from .conditioning import condition


def clean(raw: np.ndarray, case: Case) -> np.ndarray:
    """Condition and clean. The number of samples is a multiple of `case.block`."""
    x, case.usable = condition(raw, case)
    method = case.settings["method"]
    return x if method == "none" else import_module(f".{method}", __name__).clean(x, case)

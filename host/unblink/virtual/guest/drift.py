"""How the ADS1299's oscillator wanders as it warms and cools. The host uses this too."""

import math

_CYCLE_US = 600e6


def lag_us(elapsed_us: float, swing: float) -> float:
    """How late the conversion due `elapsed_us` after START comes, if the period swings by that."""
    return swing * _CYCLE_US / (2 * math.pi) * (1 - math.cos(2 * math.pi * elapsed_us / _CYCLE_US))

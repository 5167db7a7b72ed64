"""Recursive filters that take a whole block of every channel in one matrix product.

Sections are trapezoidal state-variable filters. They have the response of the bilinear
transform, and unlike direct forms they keep their precision in float32 at low corners.
"""

import math

from .arrays import Array, eye, np, put, zeros

HIGHPASS, NOTCH = 0, 1
BUTTERWORTH_Q = 0.5**0.5


def lift(sections: list, rate: float, block: int) -> Array:
    """The matrix that maps [inputs; states] to [outputs; next states] for one block.

    `sections` is a cascade of (kind, hertz, Q). Each has two states: band-pass, then low-pass.
    """
    size = block + 2 * len(sections)
    # Running the filter on the rows of the identity gives each output as a row of weights.
    rows = eye(size)
    for index, (kind, hertz, quality) in enumerate(sections):
        at = block + 2 * index
        gain = math.tan(math.pi * hertz / rate)
        damping = 1 / quality
        scale = 1 / (1 + gain * (gain + damping))
        band_state, low_state = rows[at].copy(), rows[at + 1].copy()
        for n in range(block):
            high = (rows[n] - band_state * (gain + damping) - low_state) * scale
            band = high * gain + band_state
            low = band * gain + low_state
            band_state, low_state = band + high * gain, low + band * gain
            rows[n] = high if kind == HIGHPASS else high + low
        rows[at], rows[at + 1] = band_state, low_state
    return rows


class BlockFilter:
    """Applies a matrix from `lift` to consecutive blocks, starting from rest."""

    def __init__(self, lifted: Array, block: int, channels: int) -> None:
        self._lifted = lifted
        self._block = block
        self._stack = stack = zeros(len(lifted), channels)
        self._inputs, self._states = stack[:block], stack[block:]

    def process(self, samples: Array, level: Array) -> Array:
        """(block, channels) in, less `level`; a new array of that shape out."""
        put(self._inputs, samples)
        self._inputs -= level
        result = np.dot(self._lifted, self._stack)
        put(self._states, result[self._block :])
        return result[: self._block]

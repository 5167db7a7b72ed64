"""What can be made to go wrong on a virtual board."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np


@dataclass
class LineNoise:
    """The chance that each byte on the serial line, either way, is lost, flipped or doubled."""

    lost: float = 0
    flipped: float = 0
    doubled: float = 0
    _rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def spoil(self, data: bytes) -> bytes:
        if not (self.lost or self.flipped or self.doubled):
            return data
        draw = self._rng.random((3, len(data))) < [[self.lost], [self.flipped], [self.doubled]]
        bits = (draw[1] << self._rng.integers(0, 8, len(data))).astype(np.uint8)
        return np.repeat(np.frombuffer(data, np.uint8) ^ bits, ~draw[0] * (1 + draw[2])).tobytes()


class Faults:
    """Each takes effect at the board's next step. Durations are simulated seconds."""

    def __init__(self) -> None:
        self.noise = LineNoise()
        self.pending: deque[tuple[str, int]] = deque()

    def reset(self) -> None:
        """The processor restarts. Flash remains, and so does the port unless it is native USB."""
        self.pending.append(("reset", 0))

    def freeze(self, seconds: float) -> None:
        """Nothing runs, not even the DRDY handler, as in a long garbage collection."""
        self.pending.append(("freeze", round(seconds * 1e6)))

    def stall(self, seconds: float) -> None:
        """The host takes no bytes from the serial port."""
        self.pending.append(("stall", round(seconds * 1e6)))

    def jam(self, seconds: float) -> None:
        """BLE stays connected, but no notification gets through."""
        self.pending.append(("jam", round(seconds * 1e6)))

    def slow_down(self, times: int) -> None:
        self.pending.append(("slowdown", times))

    def set_adc(self, present: bool) -> None:
        self.pending.append(("adc", present))

    def set_radio(self, working: bool) -> None:
        """Starting a radio that is not working panics the processor."""
        self.pending.append(("radio", working))

    def forget_bonds(self) -> None:
        """The board restarts without the secrets of its pairings."""
        self.pending.append(("bonds", 0))

    def replug(self, seconds: float) -> None:
        """The serial port vanishes and comes back; the board runs on."""
        self.pending.append(("replug", round(seconds * 1e6)))

    def unplug(self) -> None:
        """The serial port vanishes for good; the board runs on."""
        self.pending.append(("unplug", 0))

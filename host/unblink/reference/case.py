"""What a reference method is told about the signal."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass
class Case:
    rate: float
    eeg: list[int]
    eog: list[int]
    settings: dict[str, Any]
    profile: dict[str, Any] = field(default_factory=dict)
    full_scale_uv: float = 187_500.0
    # What `auto` takes as given: its trained weights, and the eyes' fields at each named channel.
    weights: dict[str, bytes] = field(default_factory=dict)
    places: list[tuple[float, float] | None] = field(default_factory=list)
    # (samples, channels), set by conditioning: False where a channel is flagged.
    usable: np.ndarray = field(default_factory=lambda: np.ones((0, 0), bool))

    @property
    def block(self) -> int:
        """Samples in the 40 ms after which flags and block-wise estimates are renewed."""
        return int(self.rate // 25)

    @property
    def forgetting(self) -> float:
        return self.settings["forgetting"] or 0.5 ** (1 / (self.settings["half_life"] * self.rate))

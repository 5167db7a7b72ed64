"""From a recording with blinks to a profile for the kalman or template method."""

from typing import Any

import numpy as np

from unblink_core.config import Config
from unblink_core.settings import CLEANING, defaults, updated

from ..cleaner import clean_whole, plain_settings
from ..errors import RecordingError
from ..profiles import Profile, new_profile
from ..recordings import Recording
from .detector import fit_detector
from .kalman import fit_kalman
from .prompts import Prompt
from .template import Pursuit, fit_template

METHODS = ("kalman", "template")
PROMPTS = (
    Prompt("", "Sit still, look at one spot, and try not to blink.", 8),
    *(Prompt("blink", f"Blink once, as you usually do ({n} of 8).", 2.5) for n in range(1, 9)),
    Prompt("", "Rest.", 2),
)

_SHORTEST_S, _LONGEST_S = 5, 600


def calibrate(
    recording: Recording,
    method: str,
    settings: dict[str, Any],
    ica: bool = False,
    pursuit: Pursuit | None = None,
) -> tuple[Profile, list[str]]:
    """The profile, and lines that report the fit. `settings` are those of a Cleaner."""
    rate, names = recording.rate, list(recording.names)
    settings = updated(defaults(CLEANING), plain_settings(settings, names) | {"method": "none"})
    config = Config(rate, names, settings)
    length = min(len(recording.uv), int(_LONGEST_S * rate))
    if length < _SHORTEST_S * rate:
        raise RecordingError(
            f"calibration needs {_SHORTEST_S} s or more, but the recording has "
            f"{length / rate:.1f} s. Record a rest, then five or more blinks."
        )
    filtered = clean_whole(recording.uv[: length - length % config.block], rate, names, **settings)
    usable = filtered.flags == 0
    if usable[:, config.eeg].mean(axis=0).max() <= 0.5:
        raise RecordingError(
            "every EEG channel is railed, flat or missing most of the time. Check the electrodes, "
            "and record again."
        )
    ignored = config.eog if method == "kalman" else []
    blinks = fit_detector(filtered.uv, usable, rate, config.block, names, config.eog, ignored, ica)
    if method == "kalman":
        section, lines = fit_kalman(blinks)
        section["optional"] = [names[channel] for channel in ignored]
    else:
        section, lines = fit_template(blinks, pursuit or Pursuit())
    largest = names[max(config.eeg, key=lambda channel: abs(blinks.model["pattern"][channel]))]
    found = (
        f"{len(blinks.evidence.peaks)} blinks in {length / rate:.0f} s, typically "
        f"{np.median(blinks.evidence.heights):.0f} µV; the EEG channel with most is {largest}"
    )
    return new_profile(rate, names, **{method: section}), [found, *lines]

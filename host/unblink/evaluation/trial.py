"""Scores a method on a recording, without labels or ground truth."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..cleaner import clean_whole
from ..profiles import Profile
from . import metrics
from .bands import eeg_band
from .excerpt import Excerpt
from .harm import Stretch, measure_harm

_PROBE_SCALE = 0.5


class Scores(NamedTuple):
    """NaN where the recording has nothing to measure a figure on."""

    left: float
    kept: float
    changed: float
    harm: float
    r: float
    r_hat: float


@dataclass(frozen=True)
class Outcome:
    method: str
    cleaned: np.ndarray  # in the EEG band
    scores: Scores
    worst: list[Stretch]  # where most was taken with the eyes still
    remark: str = ""


class Trial:
    """Cleans the excerpt twice: as it is, and with a known probe of its own quiet EEG added.

    The difference of the two outputs shows what a method does to brain signal under a blink.
    Harm is measured on the `further` excerpts too.
    """

    def __init__(
        self, excerpt: Excerpt, settings: dict[str, Any], further: Sequence[Excerpt] = ()
    ) -> None:
        self._excerpt, self._settings, self._further = excerpt, settings, further
        survey, uv = excerpt.survey, excerpt.recording.uv
        self._blink = np.ix_(survey.blink, np.array(survey.frontal, int))
        self._probed = None
        if survey.blink.any() and survey.quiet.any():
            probe = _PROBE_SCALE * np.resize(excerpt.filtered[survey.quiet], uv.shape)
            self._probed = uv + probe * (excerpt.flags == 0)  # a railed channel stays railed
            # The probe as it reaches a method, so that the filters do not count as a loss.
            self._given = (self._clean(self._probed, "none") - excerpt.filtered)[self._blink]

    def uncleaned(self) -> Outcome:
        filtered = self._excerpt.filtered
        kept = np.nan if self._probed is None else 1.0
        harm = measure_harm([(each, each.filtered) for each in (self._excerpt, *self._further)])
        return Outcome(
            "none", filtered, self._scores(filtered, kept, harm.share), [], "filters only"
        )

    def run(self, method: str, profile: Profile | None = None, remark: str = "") -> Outcome:
        cleaned, kept = self._clean(self._excerpt.recording.uv, method, profile), np.nan
        if self._probed is not None:
            response = self._clean(self._probed, method, profile) - cleaned
            kept = metrics.gain(self._given, response[self._blink])
        runs = [(each, self._clean(each.recording.uv, method, profile)) for each in self._further]
        harm = measure_harm([(self._excerpt, cleaned), *runs])
        return Outcome(method, cleaned, self._scores(cleaned, kept, harm.share), harm.worst, remark)

    def _clean(self, uv: np.ndarray, method: str, profile: Profile | None = None) -> np.ndarray:
        recording, settings = self._excerpt.recording, self._settings | {"method": method}
        block = clean_whole(uv, recording.rate, recording.names, profile=profile, **settings)
        return eeg_band(block.uv, recording.rate, has_offset=not settings["highpass"])

    def _scores(self, cleaned: np.ndarray, kept: float, harm: float) -> Scores:
        raw, survey = self._excerpt.filtered, self._excerpt.survey
        quiet_raw, quiet_cleaned = raw[survey.quiet], cleaned[survey.quiet]
        return Scores(
            metrics.ratio(
                metrics.rms(cleaned[self._blink]), metrics.rms(quiet_raw[:, survey.frontal])
            ),
            kept,
            metrics.relative_error(quiet_raw[:, survey.eeg], quiet_cleaned[:, survey.eeg]),
            harm,
            *metrics.removal_ratios(raw[self._blink], cleaned[self._blink]),
        )

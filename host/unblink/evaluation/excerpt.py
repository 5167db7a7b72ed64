"""The part of a recording that a report is made from: bounded in size, filtered and surveyed."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import signal

from unblink_core.config import Config

from ..cleaner import clean_whole
from ..recordings import Recording
from .bands import eeg_band, low_pass
from .survey import Survey, survey

LONGEST_S = 300.0
WARM_UP_S = 10.0
_MOST_TRIES = 5
_ENOUGH_BLINKS = 20
_WAVE_EXCERPTS = 3
_WAVES_S = 60.0
_WAVES_HZ = 12.0  # above this, size is mostly muscle and mains


@dataclass(frozen=True)
class Excerpt:
    recording: Recording  # as recorded, with times counted from `start_s`
    start_s: float
    flags: np.ndarray
    filtered: np.ndarray  # through the pipeline's filters but no method, in the EEG band
    survey: Survey


def choose_excerpt(
    recording: Recording, settings: dict[str, Any], warm_up_s: float = WARM_UP_S
) -> Excerpt:
    """All of a short recording. Of a long one, the first stretch tried with enough blinks."""
    total = len(recording.uv)
    length = min(total, round(LONGEST_S * recording.rate))
    starts = np.linspace(0, total - length, min(_MOST_TRIES, total // length)).astype(int)
    best = _excerpt(recording, settings, 0, length, warm_up_s)
    for start in starts[1:]:
        if len(best.survey.scored_peaks) >= _ENOUGH_BLINKS:
            break
        best = max(best, _excerpt(recording, settings, start, length, warm_up_s), key=_merit)
    return best


def choose_large_waves(
    recording: Recording, settings: dict[str, Any], chosen: Excerpt
) -> list[Excerpt]:
    """The minutes outside `chosen` whose EEG is largest throughout, as in deep sleep or a seizure.

    These are what a method is most likely to harm, and they have few blinks to be chosen for.
    """
    rate, second = recording.rate, round(recording.rate)
    length, first = round(_WAVES_S * rate), round(chosen.start_s * rate)
    before = range(first - length, -1, -length)
    after = range(first + len(chosen.filtered), len(recording.uv) - length + 1, length)

    def size(start: int) -> float:
        uv = np.nan_to_num(
            recording.uv[start : start + length - length % second], posinf=0, neginf=0
        )
        seconds = signal.detrend(low_pass(uv, rate, _WAVES_HZ).reshape(-1, second, uv.shape[1]), 1)
        return float(np.median(seconds.std(axis=1)[:, chosen.survey.eeg or slice(None)]))

    starts = sorted([*before, *after], key=size, reverse=True)[:_WAVE_EXCERPTS]
    return [_excerpt(recording, settings, start, length, WARM_UP_S) for start in sorted(starts)]


def _merit(excerpt: Excerpt) -> tuple[int, int]:
    return len(excerpt.survey.scored_peaks), int(excerpt.survey.scored.sum())


def _excerpt(
    recording: Recording, settings: dict[str, Any], start: int, length: int, warm_up_s: float
) -> Excerpt:
    rate, names = recording.rate, list(recording.names)
    uv, start_s = recording.uv[start : start + length], start / rate
    events = tuple(
        replace(event, onset=event.onset - start_s)
        for event in recording.events
        if 0 <= event.onset - start_s < length / rate
    )
    settings = settings | {"method": "none"}
    block = clean_whole(uv, rate, names, **settings)
    filtered = eeg_band(block.uv, rate, has_offset=not settings["highpass"])
    found = survey(
        uv, filtered, block.flags, rate, names, Config(rate, names, settings).eog, warm_up_s
    )
    return Excerpt(replace(recording, uv=uv, events=events), start_s, block.flags, filtered, found)

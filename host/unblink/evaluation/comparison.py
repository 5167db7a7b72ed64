"""Tries every method that applies to a recording."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from unblink_core.config import Config
from unblink_core.settings import CLEANING, METHODS, defaults, updated

from ..cleaner import plain_settings
from ..errors import RecordingError, UnblinkError
from ..fitting.calibration import calibrate
from ..profiles import Profile
from ..recordings.recording import Recording, within_channel_limit
from .excerpt import Excerpt, choose_excerpt, choose_large_waves
from .trial import Outcome, Trial

_NEED_EOG = ("rls", "els")
_NEED_PROFILE = ("kalman", "template")


@dataclass(frozen=True)
class Comparison:
    whole: Recording
    excerpt: Excerpt
    further: list[Excerpt]  # of a long recording: where only harm is measured
    settings: dict[str, Any]
    outcomes: list[Outcome]  # the first is that of method none
    skipped: dict[str, str]  # why each other method did not run


def compare(
    recording: Recording,
    settings: dict[str, Any],
    profile: Profile | None = None,
    progress: Callable[[Sequence[str]], Iterable[str]] = iter,
) -> Comparison:
    """`settings` are those of a Cleaner. `progress` wraps the methods' names, as tqdm does."""
    if not len(recording.uv):
        raise RecordingError("the recording has no samples. Give one with a minute of EEG or more.")
    settings = updated(defaults(CLEANING), plain_settings(settings, recording.names))
    narrowed = within_channel_limit(recording, settings["eog"])
    # What is wrong for every method is an error, not a remark in each row.
    Config(narrowed.rate, list(narrowed.names), settings | {"method": "none"}, profile)
    excerpt = choose_excerpt(narrowed, settings)
    further = choose_large_waves(narrowed, settings, excerpt)
    trial = Trial(excerpt, settings, further)
    outcomes, skipped = [trial.uncleaned()], {}
    for method in progress([method for method in METHODS if method != "none"]):
        if method in _NEED_EOG and not settings["eog"]:
            skipped[method] = "it needs eye channels. Name them with --eog."
            continue
        try:
            outcomes.append(trial.run(method, *_profile_for(method, excerpt, settings, profile)))
        except UnblinkError as error:
            skipped[method] = str(error)
    return Comparison(recording, excerpt, further, settings, outcomes, skipped)


def _profile_for(
    method: str, excerpt: Excerpt, settings: dict[str, Any], given: Profile | None
) -> tuple[Profile | None, str]:
    """The profile that the method runs with, and a remark on where it came from."""
    if method not in _NEED_PROFILE:
        return None, ""
    if given and method in given:
        return given, "with the given profile"
    if not len(excerpt.survey.blinks.peaks):  # it would learn whatever else is large
        raise RecordingError("there are no blinks to calibrate it on. Give a --profile.")
    return calibrate(excerpt.recording, method, settings)[0], "calibrated on this recording"

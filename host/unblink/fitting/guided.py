"""A fit with its verdict, from one recording: what the commands and the app share."""

from collections.abc import Sequence
from typing import Any

from unblink_core.classifier import FILTERS
from unblink_core.settings import CLEANING, defaults, updated

from ..cleaner import plain_settings
from ..errors import SettingError, require
from ..evaluation.excerpt import choose_excerpt
from ..evaluation.trial import Trial
from ..recordings import Recording
from . import calibration, training
from .epochs import cut_recording
from .prompts import Prompt
from .template import Pursuit
from .verdict import Fit, judge_calibration

KINDS = (*calibration.METHODS, "classifier")

_SETTLING_S = 2.0  # of the filters; a calibrated method has nothing to learn
_REPEATS = 3  # enough for a verdict; `unblink train` does the full study


def prompts_for(kind: str) -> Sequence[Prompt]:
    if kind not in KINDS:
        raise SettingError(f"there is no guide for {kind}. Use kalman, template or classifier.")
    if kind != "classifier":
        return calibration.PROMPTS
    require("sklearn", "train", "training")  # before anyone sits through the prompts
    return training.prompts()


def fit_prompted(kind: str, recording: Recording, settings: dict[str, Any]) -> Fit:
    """`recording` is of a run through `prompts_for(kind)`, and `settings` are the board's."""
    filters = {name: settings[name] for name in ("eog", *FILTERS) if name in settings}
    if kind != "classifier":
        return fit_calibration(recording, kind, filters)
    filters = defaults(CLEANING) | filters
    epochs = list(cut_recording(recording, "", filters, infer_rest=False))
    return training.fit_classifier(
        epochs, recording.rate, recording.names, filters, repeats=_REPEATS
    )


def fit_calibration(
    recording: Recording,
    method: str,
    settings: dict[str, Any],
    ica: bool = False,
    pursuit: Pursuit | None = None,
) -> Fit:
    """Calibrate, then score the profile on the same recording as `unblink evaluate` would."""
    profile, lines = calibration.calibrate(recording, method, settings, ica, pursuit)
    settings = updated(defaults(CLEANING), plain_settings(settings, recording.names))
    excerpt = choose_excerpt(recording, settings, warm_up_s=_SETTLING_S)
    trial = Trial(excerpt, settings)
    before, after = trial.uncleaned().scores, trial.run(method, profile).scores
    blinks = len(excerpt.survey.scored_peaks)
    return Fit(profile, *judge_calibration(blinks, before.left, after.left, after.changed), lines)

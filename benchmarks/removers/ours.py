"""unblink's methods at their defaults, through the streaming code that a board runs."""

from functools import partial
from typing import Any

import numpy as np

from unblink.cleaner import clean_whole
from unblink.evaluation.excerpt import choose_excerpt
from unblink.evaluation.trial import Trial
from unblink.fitting.calibration import calibrate
from unblink.recordings import Recording
from unblink_core.settings import defaults

from .suites import Case, Clean, labelled_files

AUTO, AUTO_WITH_EOG = "`auto`", "`auto --eog`"


def _method(method: str, uses_eog: bool, case: Case) -> Clean | None:
    if uses_eog and not case.eog:
        return None
    data, eog = case.data, case.eog if uses_eog else []
    given = sorted(data.eeg + eog)
    names = [data.names[channel] for channel in given]
    # The cases are band-passed already, alike for every remover.
    settings: dict[str, Any] = {"eog": [data.names[c] for c in eog], "highpass": 0, "notch": 0}
    if method in ("kalman", "template"):
        recording = Recording(data.uv[:, given], data.rate, names)
        settings["profile"] = calibrate(recording, method, settings)[0]

    def clean(uv: np.ndarray) -> np.ndarray:
        cleaned = uv.copy()
        cleaned[:, given] = clean_whole(
            uv[:, given], data.rate, names, method=method, **settings
        ).uv
        return cleaned

    return clean


OURS = {
    AUTO: partial(_method, "auto", False),
    AUTO_WITH_EOG: partial(_method, "auto", True),
    "`rls`": partial(_method, "rls", True),
    "`els`": partial(_method, "els", True),
    "`kalman`": partial(_method, "kalman", False),
    "`template`": partial(_method, "template", False),
}


def without_labels() -> dict[str, list[str]]:
    """What `unblink evaluate` makes of each labelled recording, as cells of a table."""
    rows = {}
    for path in labelled_files():
        stored = np.load(path)
        eeg = ~np.isin(stored["names"], stored["eog"])
        uv, names = stored["uv"][:, eeg].astype(float), stored["names"][eeg].tolist()
        excerpt = choose_excerpt(Recording(uv, float(stored["rate"]), names), defaults())
        peaks, (starts, stops) = excerpt.survey.blinks.peaks[:, None], stored["blinks"].T
        hits = (starts <= peaks) & (peaks < stops)
        trial = Trial(excerpt, defaults())
        rows[path.stem] = [
            f"{hits.any(axis=0).sum()} of {len(starts)}",
            str(np.sum(~hits.any(axis=1))),
            f"{trial.uncleaned().scores.left:.2f}",
            " / ".join(f"{figure:z.2f}" for figure in trial.run("auto").scores[:3]),
        ]
    return rows

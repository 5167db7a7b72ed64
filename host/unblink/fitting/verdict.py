"""Whether a fit is good enough to use. Commands and the app install only one that has passed."""

from dataclasses import dataclass

import numpy as np

from ..profiles import Profile
from ..wording import counted, listed

_FEWEST_BLINKS = 3
_MOST_LEFT = 0.6  # of the RMS during blinks
_AS_GOOD_AS_QUIET = 1.5  # times the RMS of quiet EEG: small blinks cannot lose more
_MOST_CHANGED = 0.25  # of the quiet EEG, which has faint blinks in it too
_LEAST_GAIN = 1 / 3  # of the way from chance to no error
_LEAST_SIGMAS = 3.0
_WEAK_RECALL = 0.5


@dataclass(frozen=True)
class Fit:
    profile: Profile
    passed: bool
    verdict: str  # in a sentence or two, to be shown first
    lines: list[str]  # the details


def judge_calibration(blinks: int, before: float, after: float, changed: float) -> tuple[bool, str]:
    """`before` and `after` are the RMS during `blinks` blinks, over that of quiet EEG."""
    if blinks < _FEWEST_BLINKS or not np.isfinite(before):
        return False, (
            f"Failed: a second look found {counted(blinks, 'clear blink')}, so what was learnt may "
            "be brain waves or movement. Record clear blinks, with an electrode near the eyes."
        )
    figures = (
        f"{blinks} blinks fall from {before:.1f} to {after:.1f} times the quiet EEG, and "
        f"the quiet EEG changes by {changed:.0%}"
    )
    if not after <= max(_MOST_LEFT * before, _AS_GOOD_AS_QUIET):
        return False, f"Failed, as too much is left: {figures}. Blink evenly, and sit still."
    if changed > _MOST_CHANGED:
        return (
            False,
            f"Failed, as it removes more than blinks: {figures}. Record again, sitting still.",
        )
    return True, f"Passed: {figures}."


def judge_classifier(
    recalls: dict[str, float], permuted: float, tested: dict[str, int]
) -> tuple[bool, str]:
    """Classes count alike, or always answering with the commonest would look good.

    `recalls` has the share of each class that is named rightly, and `tested` how many different
    epochs that rests on. `permuted` is the mean recall with permuted labels.
    """
    mean, chance = float(np.mean(list(recalls.values()))), max(permuted, 1 / len(recalls))
    luck = np.sqrt(sum(chance * (1 - chance) / count for count in tested.values())) / len(tested)
    needed = min(chance + max(_LEAST_GAIN * (1 - chance), _LEAST_SIGMAS * luck), 1)
    figures = f"{mean:.0%} of each class is named rightly, against {chance:.0%} by chance"
    if mean < needed:
        return False, (
            f"Failed: {figures}, and {needed:.0%} is needed. Check the electrodes, and that each "
            "action is made when its label says."
        )
    weak = [label for label, recall in recalls.items() if recall < _WEAK_RECALL]
    return True, f"Passed: {figures}." + f" It mostly misses {listed(weak)}." * bool(weak)

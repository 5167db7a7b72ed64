"""A comparison in words and rounded figures: what the page and the terminal both show."""

import numpy as np

from ..wording import counted, printable
from .comparison import Comparison
from .harm import Stretch
from .trial import Outcome

HEADINGS = ("blink left", "brain kept", "quiet changed", "harm", "R", "R-hat")
IDEALS = ("about 1", "1", "0", "0", "", "")
_FEW_BLINKS = 10
_NOTABLE_HARM = 0.1


def clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{rest:02}" if hours else f"{minutes}:{rest:02}"


def cells(outcome: Outcome) -> list[str]:
    """The figures under HEADINGS."""
    return [f"{score:z.2f}" if np.isfinite(score) else "n/a" for score in outcome.scores]


def channel_names(comparison: Comparison, channels: list[int]) -> list[str]:
    return [printable(comparison.excerpt.recording.names[channel]) for channel in channels]


def facts(comparison: Comparison) -> list[str]:
    whole, survey = comparison.whole, comparison.excerpt.survey
    blinks = counted(len(survey.scored_peaks), "blink") + " scored"
    if len(survey.scored_peaks):
        blinks += " on " + " and ".join(channel_names(comparison, survey.frontal))
    return [
        f"{clock(len(whole.uv) / whole.rate)} long",
        f"{counted(len(whole.names), 'channel')} at {whole.rate:g} Hz",
        blinks,
    ]


def cautions(comparison: Comparison) -> list[str]:
    """What was left out, and why a figure may be missing or rough."""
    whole, excerpt = comparison.whole, comparison.excerpt
    part, survey = excerpt.recording, excerpt.survey
    notes = []
    if len(part.uv) < len(whole.uv):
        start, stop = excerpt.start_s, excerpt.start_s + len(part.uv) / part.rate
        notes.append(f"Only {clock(start)} to {clock(stop)} was compared, to save time.")
    if starts := ", ".join(clock(each.start_s) for each in comparison.further):
        notes.append(f"Harm was also measured where the EEG is largest: a minute from {starts}.")
    if surplus := [name for name in whole.names if name not in part.names]:
        notes.append(
            f"Left out, as a method takes {len(part.names)} channels: {', '.join(surplus)}. "
            "Choose others with --channels."
        )
    if survey.faulty:
        names = ", ".join(channel_names(comparison, survey.faulty))
        notes.append(f"Not scored, for being railed, flat, missing or very noisy: {names}.")
    blinks = len(survey.scored_peaks)
    if not survey.scored.any():
        notes.append("No usable EEG was found. Check the electrodes, --units and --channels.")
    elif not survey.quiet.any():
        notes.append("No quiet EEG to compare with. Record some seconds without blinking too.")
    elif not blinks:
        notes.append(
            "No blinks were found, so any that a method removes count as harm. If there are "
            "some, check --units, and include a channel near the eyes."
        )
    elif blinks < _FEW_BLINKS:
        notes.append(f"With only {counted(blinks, 'blink')}, the figures are rough.")
    return [printable(note) for note in notes]


def place(comparison: Comparison, stretch: Stretch) -> str:
    name = channel_names(comparison, stretch.channels)[0]
    return f"{stretch.peak_uv:.0f} µV from {name} at {stretch.peak_s:.0f} s"


def harm_warnings(comparison: Comparison) -> list[str]:
    return [
        f"{outcome.method} took {outcome.scores.harm:.0%} of the signal where no eye event was "
        f"found; at worst {place(comparison, outcome.worst[0])}."
        for outcome in comparison.outcomes
        if outcome.scores.harm >= _NOTABLE_HARM and outcome.worst
    ]


def as_text(comparison: Comparison) -> str:
    def row(name: str, values: list[str] | tuple[str, ...], remark: str = "") -> str:
        columns = (v.rjust(max(len(h), 6)) for v, h in zip(values, HEADINGS, strict=True))
        return "  ".join([name.ljust(8), *columns, remark]).rstrip()

    lines = ["; ".join(facts(comparison)), "", row("method", HEADINGS), row("(ideal)", IDEALS)]
    lines += [row(o.method, cells(o), o.remark) for o in comparison.outcomes]
    lines += [f"{name:8}  not run: {printable(why)}" for name, why in comparison.skipped.items()]
    if warnings := harm_warnings(comparison):
        lines += ["", *warnings, "The report draws these stretches: see whether it was the eyes."]
    lines += ["", "R and R-hat grow with all that is removed, so they reward over-cleaning."]
    return "\n".join(lines + cautions(comparison))

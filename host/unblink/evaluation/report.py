"""One self-contained HTML page on what each method does to a recording."""

from collections.abc import Callable
from html import escape
from importlib import resources
from string import Template
from typing import Any

import numpy as np

from unblink_core import __version__
from unblink_core.settings import CLEANING

from ..profiles import Profile
from ..recordings import Recording
from ..wording import printable, shown
from . import plots, summary
from .comparison import Comparison, compare
from .trial import Outcome


def render_report(
    recording: Recording, settings: dict[str, Any], profile: Profile | None = None, title: str = ""
) -> str:
    """Compare the methods on the raw `recording`. The page opens on the method in `settings`."""
    return render_page(compare(recording, settings, profile), title)


def render_page(comparison: Comparison, title: str = "") -> str:
    with plots.report_style():
        pictures = {
            "traces": _tabs(comparison, "traces", plots.traces),
            "harm": _tabs(comparison, "harm", _worst_stretches),
            "averages": plots.blink_averages(comparison) or _absent("No blinks to average."),
            "spectra": plots.spectra(comparison)
            or _absent("Too little usable EEG for a spectrum."),
        }
    notes = [
        *summary.harm_warnings(comparison),
        *summary.cautions(comparison),
        *comparison.whole.notes,
    ]
    return Template(_resource("report.html")).substitute(
        pictures,
        style=_resource("report.css"),
        title=_text(title or "Your recording"),
        facts="".join(f"<li>{_text(fact)}</li>" for fact in summary.facts(comparison)),
        notes="".join(f"<li>{_text(note)}</li>" for note in notes),
        rows="\n".join(_rows(comparison)),
        settings=_text(_settings(comparison)),
        version=__version__,
    )


def _resource(name: str) -> str:
    return (resources.files(__package__) / name).read_text(encoding="utf-8")


def _text(text: object) -> str:
    return escape(printable(text))


def _absent(why: str) -> str:
    return f'<p class="absent">{why}</p>'


def _rows(comparison: Comparison) -> list[str]:
    uncleaned = comparison.outcomes[0].scores
    rows = []
    for outcome in comparison.outcomes:
        left, kept, changed, harm = outcome.scores[:4]
        bars = [_bar(left / uncleaned.left), _bar(kept), _bar(changed), _bar(harm), "", ""]
        figures = zip(summary.cells(outcome), bars, strict=True)
        rows.append(
            f'<tr {_colour(outcome)}><th scope="row">{outcome.method}'
            f"<small>{outcome.remark}</small></th>"
            + "".join(f"<td><span>{cell}</span>{bar}</td>" for cell, bar in figures)
            + "</tr>"
        )
    return rows + [
        f'<tr class="skipped"><th scope="row">{method}</th>'
        f'<td colspan="6">Not run: {_text(why)}</td></tr>'
        for method, why in comparison.skipped.items()
    ]


def _bar(share: float) -> str:
    return f'<i style="--share:{np.clip(share, 0, 1):.1%}"></i>' if np.isfinite(share) else ""


def _colour(outcome: Outcome) -> str:
    return f'style="--method:{plots.COLOURS[outcome.method]}"'


def _worst_stretches(comparison: Comparison, outcome: Outcome) -> str:
    if outcome.worst:
        return plots.worst_stretches(comparison, outcome)
    if np.isnan(outcome.scores.harm):
        return _absent("The eyes were never still for long enough to tell.")
    return _absent(f"{outcome.method} took nothing that could be seen while the eyes were still.")


def _tabs(comparison: Comparison, group: str, draw: Callable[[Comparison, Outcome], str]) -> str:
    """A tab for each method. Radio buttons switch them, so the page needs no script."""
    outcomes = comparison.outcomes[1:]
    if not outcomes or not comparison.excerpt.survey.eeg:
        return _absent("No channel to draw.")
    chosen = comparison.settings["method"]
    first = next((outcome for outcome in outcomes if outcome.method == chosen), outcomes[0])
    return "\n".join(
        f'<input type="radio" name="{group}" id="{group}-{outcome.method}"'
        f"{' checked' if outcome is first else ''}>"
        f'<label for="{group}-{outcome.method}" {_colour(outcome)}>{outcome.method}</label>'
        f'<div class="picture">{draw(comparison, outcome)}</div>'
        for outcome in outcomes
    )


def _settings(comparison: Comparison) -> str:
    """The filters, and whatever else is not at its default."""
    values = comparison.settings
    named = [
        setting.name
        for setting in CLEANING
        if setting.name in ("highpass", "notch")
        or values[setting.name] != setting.check(setting.default)
    ]
    return ", ".join(f"{name} {shown(values[name])}" for name in named if name != "method")

"""The report's pictures, as SVG. No pyplot, so no window opens and no figure is left behind."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import signal

from .bands import EEG_BAND_HZ
from .comparison import Comparison
from .excerpt import Excerpt
from .harm import Stretch
from .summary import channel_names, place
from .trial import Outcome

COLOURS = {
    "none": "#9aa3ad", "auto": "#0072b2", "rls": "#d55e00", "els": "#5b3fa8",
    "kalman": "#009e73", "template": "#c9649f",
}  # fmt: skip
_INK, _RULE, _SHADE = "#39424e", "#d9dee4", "#fbf3dc"
_LOSS = "#f0685a"
_WIDTH_IN = 10.5
_TRACE_S, _TRACE_CHANNELS, _TRACE_HZ = 12.0, 6, 200
_EPOCH_S = (-0.5, 1.0)
_SEGMENT_S = 2.0
_LONGEST_LABEL = 14

_STYLE = {
    "text.parse_math": False,  # a $ in a channel's name is a dollar sign
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "svg.hashsalt": "unblink",  # the same input gives the same page
    "path.simplify_threshold": 0.3,
    "font.size": 9.5, "axes.titlesize": 10, "axes.titlelocation": "left",
    "text.color": _INK, "axes.labelcolor": _INK, "xtick.labelcolor": _INK,
    "ytick.labelcolor": _INK, "axes.edgecolor": _RULE, "xtick.color": _RULE, "ytick.color": _RULE,
    "axes.spines.top": False, "axes.spines.right": False, "axes.xmargin": 0,
    "axes.formatter.useoffset": False, "lines.linewidth": 1.4, "legend.frameon": False,
}  # fmt: skip


@contextmanager
def report_style() -> Iterator[None]:
    """Draw inside this, whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # its font only measures the text
        yield


def traces(comparison: Comparison, outcome: Outcome) -> str:
    """Raw behind cleaned, on the channels with the largest blinks."""
    excerpt = comparison.excerpt
    survey, rate = excerpt.survey, excerpt.recording.rate
    by_size = sorted(survey.eeg, key=lambda channel: -abs(survey.blinks.field[channel]))
    channels, window = sorted(by_size[:_TRACE_CHANNELS]), _trace_window(excerpt)
    time = _time(excerpt, window)
    figure = _figure(1.6 + 0.6 * len(channels))
    axes = figure.subplots()
    for start, stop in excerpt.start_s + survey.blinks.spans / rate:
        if stop > time[0] and start < time[-1]:
            axes.axvspan(start, stop, color=_SHADE, linewidth=0)
    _stack(axes, excerpt, outcome.cleaned, window, channels, outcome.method)
    axes.set(xlabel="time (s)", yticklabels=_labels(comparison, channels))
    return _svg(figure)


def worst_stretches(comparison: Comparison, outcome: Outcome) -> str:
    figure = _figure(sum(0.8 + 0.55 * len(each.channels) for each in outcome.worst) + 0.3)
    panels = figure.subplots(len(outcome.worst), squeeze=False)[:, 0]
    for axes, stretch in zip(panels, outcome.worst, strict=True):
        _draw_loss(axes, stretch, outcome.method)
        axes.set(
            title=place(comparison, stretch), yticklabels=_labels(comparison, stretch.channels)
        )
    panels[-1].set_xlabel("time (s)")
    return _svg(figure)


def _draw_loss(axes: Axes, stretch: Stretch, method: str) -> None:
    excerpt = stretch.excerpt
    step = max(1, int(excerpt.recording.rate / _TRACE_HZ))
    window = slice(stretch.rows.start, stretch.rows.stop, step)
    time, still = _time(excerpt, window), excerpt.survey.eyes_still[window]
    height = axes.get_xaxis_transform()
    axes.fill_between(time, 0, 1, (~still).tolist(), transform=height, color=_SHADE, linewidth=0)
    scaled_to = still if still.any() else slice(None)  # a blink would dwarf the loss
    raw, cleaned = _stack(
        axes, excerpt, stretch.cleaned, window, stretch.channels, method, scaled_to
    )
    for before, after in zip(raw.T, cleaned.T, strict=True):
        axes.fill_between(time, before, after, still.tolist(), color=_LOSS, alpha=0.6, linewidth=0)


def _time(excerpt: Excerpt, window: slice) -> np.ndarray:
    return excerpt.start_s + np.arange(len(excerpt.filtered))[window] / excerpt.recording.rate


def _stack(
    axes: Axes,
    excerpt: Excerpt,
    cleaned: np.ndarray,
    window: slice,
    channels: list[int],
    method: str,
    scaled_to: np.ndarray | slice = slice(None),
) -> tuple[np.ndarray, np.ndarray]:
    """Draw the channels one under another, raw behind cleaned. Returns both as they were drawn."""
    time, raw = _time(excerpt, window), excerpt.filtered[window, channels]
    ranges = np.ptp(np.percentile(raw[scaled_to], [0.5, 99.5], axis=0), axis=0)
    spacing = max(1.1 * ranges.max(), 1.0)
    levels = -spacing * np.arange(len(channels))
    flagged = excerpt.flags[window, channels] != 0
    before, after = (
        np.ma.masked_where(flagged, uv + levels) for uv in (raw, cleaned[window, channels])
    )
    axes.plot(time, before, color=COLOURS["none"], linewidth=0.9)
    axes.plot(time, after, color=COLOURS[method], linewidth=0.9)
    axes.set_yticks(levels)
    top = np.clip(np.max(raw[scaled_to] + levels), 0.5 * spacing, 2 * spacing)
    bottom = np.clip(
        np.min(raw[scaled_to] + levels), levels[-1] - 2 * spacing, levels[-1] - 0.5 * spacing
    )
    axes.set_ylim(bottom - 0.1 * spacing, top + 0.1 * spacing)
    axes.set_xlim(time[0], time[-1] + 1 / excerpt.recording.rate)
    axes.spines.left.set_visible(False)
    axes.tick_params(axis="y", length=0)
    _scale_bar(axes, spacing)
    return before, after


def blink_averages(comparison: Comparison) -> str | None:
    """On the channel with the largest blinks: with the raw average, and again without it."""
    excerpt = comparison.excerpt
    survey, rate = excerpt.survey, excerpt.recording.rate
    lags = np.arange(round(_EPOCH_S[0] * rate), round(_EPOCH_S[1] * rate))
    epochs = survey.scored_peaks[:, None] + lags
    epochs = epochs[(epochs[:, 0] >= 0) & (epochs[:, -1] < len(excerpt.filtered))]
    if not len(epochs):
        return None
    figure = _figure(3.3)
    both, enlarged = figure.subplots(1, 2)
    for outcome in comparison.outcomes:
        average = outcome.cleaned[epochs, survey.frontal[0]].mean(axis=0)
        for axes in (both,) if outcome.method == "none" else (both, enlarged):
            _line(axes, lags / rate, average, outcome)
    name = _labels(comparison, survey.frontal)[0]
    for axes, title in ((both, f"{name}, before and after"), (enlarged, "What is left, enlarged")):
        axes.axhline(0, color=_RULE, linewidth=0.8, zorder=0)
        axes.set(title=title, xlabel="time from the peak of the blink (s)", ylabel="µV")
    _legend(figure, both)
    return _svg(figure)


def spectra(comparison: Comparison) -> str | None:
    """Of all the scored time, beside that of quiet EEG, which is what a cleaning should leave."""
    excerpt = comparison.excerpt
    survey, rate = excerpt.survey, excerpt.recording.rate
    size = round(_SEGMENT_S * rate)
    starts = np.arange(0, len(excerpt.filtered) - size + 1, size // 4)
    segments = starts[:, None] + np.arange(size)
    scored, quiet = (segments[mask[segments].all(axis=1)] for mask in (survey.scored, survey.quiet))
    if not len(scored):
        return None
    hertz = np.fft.rfftfreq(size, 1 / rate)
    band = (hertz >= EEG_BAND_HZ[0] - 0.01) & (hertz <= 30)  # the low-pass bends the rest

    def decibels(uv: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        power = signal.periodogram(uv[:, survey.frontal][chosen], rate, "hann", axis=1)[1]
        return 10 * np.log10(power.mean(axis=(0, 2))[band] + 1e-12)

    figure = _figure(3.3)
    power, change = figure.subplots(1, 2)
    raw = decibels(excerpt.filtered, scored)
    for outcome in comparison.outcomes:
        spectrum = decibels(outcome.cleaned, scored)
        _line(power, hertz[band], spectrum, outcome)
        _line(change, hertz[band], spectrum - raw, outcome)
    if len(quiet):
        calm = decibels(excerpt.filtered, quiet)
        power.plot(hertz[band], calm, color=_INK, linestyle=":", label="quiet EEG")
    names = " and ".join(_labels(comparison, survey.frontal))
    power.set(title=f"Power on {names}", ylabel="dB re 1 µV²/Hz")
    change.set(title="Change from raw", ylabel="dB")
    for axes in (power, change):
        axes.set(xscale="log", xlabel="frequency (Hz)")
        axes.minorticks_off()
        axes.set_xticks((0.5, 1, 2, 4, 8, 13, 30), ("0.5", "1", "2", "4", "8", "13", "30"))
    _legend(figure, power)
    return _svg(figure)


def _trace_window(excerpt: Excerpt) -> slice:
    """The stretch with the most scored blinks: chosen without a look at any method's result."""
    survey, rate = excerpt.survey, excerpt.recording.rate
    length = len(excerpt.filtered)
    size = min(round(_TRACE_S * rate), length)
    merit = survey.scored / size
    merit[survey.scored_peaks] += 1
    # Weighing the middle more keeps the blinks away from the edges.
    weighted = signal.fftconvolve(merit, signal.windows.tukey(size, 0.3), mode="valid")
    start = int(np.argmax(weighted.round(6)))
    return slice(start, start + size, max(1, int(rate / _TRACE_HZ)))


def _labels(comparison: Comparison, channels: list[int]) -> list[str]:
    names = channel_names(comparison, channels)
    return [n if len(n) <= _LONGEST_LABEL else n[: _LONGEST_LABEL - 1] + "…" for n in names]


def _scale_bar(axes: Axes, spacing: float) -> None:
    decade = 10 ** np.floor(np.log10(0.7 * spacing))
    uv = max(step * decade for step in (1, 2, 5) if step * decade <= 0.7 * spacing)
    edge = axes.get_yaxis_transform()
    axes.plot([1.01, 1.01], [-uv / 2, uv / 2], color=_INK, transform=edge, clip_on=False)
    axes.text(1.018, 0, f"{uv:g} µV", transform=edge, verticalalignment="center")


def _line(axes: Axes, x: np.ndarray, y: np.ndarray, outcome: Outcome) -> None:
    label = "raw" if outcome.method == "none" else outcome.method
    axes.plot(x, y, color=COLOURS[outcome.method], label=label)


def _legend(figure: Figure, axes: Axes) -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=7)


def _figure(height_in: float) -> Figure:
    return Figure((_WIDTH_IN, height_in), layout="constrained")


def _svg(figure: Figure) -> str:
    text = io.StringIO()
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    figure.savefig(text, format="svg", transparent=True, metadata=no_metadata)
    return "<svg" + text.getvalue().partition("<svg")[2]

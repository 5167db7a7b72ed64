"""The recordings on which `auto` does worst, drawn, since a median hides them."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import uniform_filter1d

from .corpus import AUTO, Results, worst
from .suites import shared_module

_SECONDS = 16


def draw_worst(results: Results, output: Path, count: int = 10) -> None:
    """For each, the stretch with the most blink left, or in a set with no blinks the most taken."""
    figure = Figure((18, 1.9 * count), layout="constrained")
    for axes, path in zip(figure.subplots(count), worst(results, count), strict=True):
        with warnings.catch_warnings(action="ignore"):  # about a recording with no blinks
            data = shared_module("score").load(path)
        cleaned = shared_module("suite").unblink_clean(data.uv, data)
        fault = cleaned * data.blink[:, None] if data.blink.any() else data.uv - cleaned
        channels = data.frontal if data.blink.any() else np.argsort(-fault.std(axis=0))[:2]
        length = int(_SECONDS * data.rate)
        middle = uniform_filter1d(np.sum(fault[:, channels] ** 2, axis=1), length // 8).argmax()
        shown = np.arange(len(cleaned))[max(middle - length // 2, 0) :][:length]
        seconds, apart = shown / data.rate, np.ptp(data.uv[shown][:, channels]) * 0.7
        for row, channel in enumerate(channels):
            axes.plot(seconds, data.uv[shown, channel] - row * apart, "tab:red", linewidth=0.6)
            axes.plot(seconds, cleaned[shown, channel] - row * apart, "black", linewidth=0.6)
        axes.fill_between(
            seconds, 0, 1, where=data.blink[shown], alpha=0.15, transform=axes.get_xaxis_transform()
        )
        figures = ", ".join(f"{key} {x:.2f}" for key, x in results[path][AUTO].items())
        names = " and ".join(data.names[channel] for channel in channels)
        axes.set_title(f"{path.parent.name}/{path.stem}, {names}: {figures}", loc="left")
    output.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(output, dpi=90)

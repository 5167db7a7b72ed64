"""unblink demo: the firmware cleans synthetic EEG live, and is marked against the known truth."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from tqdm import tqdm

from ..blocks import Event
from ..cleaner import clean_whole
from ..errors import SettingError
from ..evaluation import metrics
from ..files import check_writable, replacing, unused_name
from ..live.client import Board
from ..virtual.board import VirtualBoard
from ..virtual.synthetic import synthesize
from . import say, show
from .options import add_force, whole

_NAMES = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "O1", "O2"]
_DRAWN = (0, 2, 4, 6)
_RATE, _SPEED, _DRAWN_S = 250, 3, 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="the picture, a .png")
    parser.add_argument(
        "--seconds", type=whole(10, 600), default=30, metavar="N", help="of EEG (default 30)"
    )
    add_force(parser)


def run(args: argparse.Namespace) -> None:
    output = args.output or unused_name(Path("unblink"), "demo", ".png")
    if output.suffix.lower() != ".png":
        raise SettingError(f"cannot draw into {output}. End the name in .png.")
    check_writable(output, args.force)
    made = synthesize(args.seconds + 1, _RATE, _NAMES)
    with VirtualBoard(made, _SPEED) as virtual, Board.open(virtual.port) as board:
        if virtual.fallback:
            say(virtual.fallback)
        show(f"The firmware runs in {board.info()['runtime']}, over a simulated ADS1299.")
        stream = board.stream(args.seconds)
        blocks = list(tqdm(stream, total=args.seconds * 25, leave=False, disable=None))
    rows = np.concatenate([block.first_sample + np.arange(len(block.uv)) for block in blocks])
    cleaned = np.concatenate([block.uv for block in blocks])
    # Filters alone remove offsets and mains, so all is compared after them.
    before, eyes = (clean_whole(x, _RATE, method="none").uv[rows] for x in (made.uv, made.eyes))
    brain = before - eyes
    blinks = [event for block in blocks for event in block.events]
    spans = made.blinks[made.blinks[:, 1] <= rows[-1]]
    during = np.any((rows[:, None] >= spans[:, 0]) & (rows[:, None] < spans[:, 1]), axis=1)
    removed = 1 - (metrics.rms(cleaned - brain) / metrics.rms(eyes)) ** 2
    with replacing(output) as temporary:
        _picture(rows / _RATE, before, cleaned, brain, blinks).savefig(temporary, dpi=110)
    lost = sum(block.lost for block in blocks)
    show(
        f"Streamed {len(rows)} samples of {len(_NAMES)} channels; {lost} lost.",
        f"Blinks found:      {len(blinks)}, of {len(spans)} made",
        f"Artifact removed:  {removed:.1%} of its power",
        f"EEG kept:          {metrics.gain(brain, cleaned):.1%} overall, "
        f"{metrics.gain(brain[during], cleaned[during]):.1%} under blinks",
        f"Before and after:  {output}",
    )


def _picture(
    time: np.ndarray, before: np.ndarray, after: np.ndarray, truth: np.ndarray, blinks: list[Event]
) -> Figure:
    figure = Figure(figsize=(12, 6.5), layout="constrained")
    axes = figure.subplots(len(_DRAWN), sharex=True, height_ratios=[2.5, 1.5, 1, 1])
    late = time >= time[-1] - _DRAWN_S
    for plot, channel in zip(axes, _DRAWN, strict=True):
        plot.plot(time[late], before[late, channel], "#e8915a", lw=0.9, label="before")
        plot.plot(time[late], truth[late, channel], "0.7", lw=2, label="the true EEG")
        plot.plot(time[late], after[late, channel], "#14538f", lw=0.8, label="after")
        for blink in blinks:
            plot.axvspan(blink.onset, blink.onset + blink.duration, color="0.94", zorder=0)
        plot.set(ylabel=f"{_NAMES[channel]} (µV)", xlim=time[late][[0, -1]])
        plot.spines[["top", "right"]].set_visible(False)
    axes[0].set_title("Synthetic EEG, cleaned by the firmware on a virtual board", loc="left")
    axes[-1].set_xlabel("seconds; the blinks that it reported are shaded")
    figure.legend(*axes[0].get_legend_handles_labels(), ncols=3, frameon=False, loc="upper right")
    return figure

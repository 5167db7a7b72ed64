"""unblink order: the ARMAX order that the CIC prefers, as a table and a picture."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from unblink_core.config import Config, find_channel

from ..cleaner import clean_whole
from ..errors import RecordingError, SettingError
from ..files import check_writable, replacing, unused_name
from ..fitting.order import Search, search
from . import show
from .inputs import FILTERS, add_reading_options, read_for_one_board, with_eye_channels
from .options import add_force, add_settings, given_settings, positive

_FEWEST_SAMPLES = 500


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="IN", help="a recording with eye channels")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="OUT", help="the picture, .png, .svg or .pdf"
    )
    parser.add_argument(
        "--channel", metavar="NAME", help="the EEG channel (default: the one most like the EOG)"
    )
    parser.add_argument(
        "--seconds", type=positive, default=60, metavar="N", help="how much to use (default 60)"
    )
    add_force(parser)
    add_reading_options(parser)
    add_settings(parser, FILTERS)


def run(args: argparse.Namespace) -> None:
    output = args.output or unused_name(args.input, "order", ".png")
    if output.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise SettingError(f"cannot draw into {output}. End the name in .png, .svg or .pdf.")
    check_writable(output, args.force, [args.input])
    recording = read_for_one_board(args.input, args)
    names = list(recording.names)
    settings = with_eye_channels(given_settings(args, FILTERS), names, recording.eog)
    config = Config(recording.rate, names, settings | {"method": "els"})
    uv = recording.uv[: int(min(args.seconds * recording.rate, len(recording.uv)))]
    x = clean_whole(uv, recording.rate, names, method="none", **settings).uv
    alive = [c for c in config.eeg if len(x) >= _FEWEST_SAMPLES and x[:, c].std() > 1e-3]
    if not alive:
        raise RecordingError(f"the search needs {_FEWEST_SAMPLES} samples of EEG. Give it more.")
    x = x - x.mean(axis=0)
    u = x[:, config.eog]
    ocular = (u @ np.linalg.lstsq(u, x, rcond=None)[0]).var(axis=0)
    channel = find_channel(args.channel, names) if args.channel else max(alive, key=ocular.item)
    if channel not in alive:
        choices = ", ".join(names[c] for c in alive)
        raise SettingError(f'--channel cannot be "{args.channel}". Use one of {choices}.')
    # The paper takes γ from the channel farthest from the eyes.
    calm = min(alive, key=ocular.item)
    gamma = float(x[:, calm].var() - ocular[calm])
    found = search(x[:, channel], u, gamma)
    with replacing(output) as temporary:
        _picture(found).savefig(temporary, dpi=120)
    show(f"{names[channel]}, {len(x)} samples; γ = {gamma:.4g} µV², from {names[calm]}")
    show(*_table(found), f"Wrote {output}")


def _table(found: Search) -> list[str]:
    lines = []
    for name, candidates in found.stages.items():
        lines += ["", f"{'search ' + name:18}{'error':>12}{'penalty':>12}{'CIC':>12}"]
        for each in candidates:
            mark = "  <" if each is min(candidates, key=lambda c: c.cic) else ""
            figures = (f"{figure:12.6g}" for figure in (each.error, each.penalty, each.cic))
            lines.append(f"{each.order!s:18}{''.join(figures)}{mark}")
    lags, bound = found.autocorrelation[1:], 1.96 / found.scored**0.5
    return [
        *lines,
        "",
        f"Residual autocorrelation, lags 1 to 5: {' '.join(f'{r:.2f}' for r in lags[:5])}",
        f"{np.sum(abs(lags) > bound)} of {len(lags)} lags lie outside ±{bound:.3f}, the 95% band "
        "of white noise.",
        f"Best order: --order {','.join(map(str, found.order))}",
    ]


def _picture(found: Search) -> Figure:
    figure = Figure(figsize=(12, 6), layout="constrained")
    axes = figure.subplot_mosaic([list(found.stages), ["residual"] * len(found.stages)])
    for name, candidates in found.stages.items():
        for term in ("error", "penalty", "cic"):
            axes[name].semilogy([getattr(each, term) for each in candidates], "o-", label=term)
        axes[name].set(xlabel=name, xticks=range(len(candidates)))
    axes["p = q = r"].set(ylabel="µV²")
    axes["p = q = r"].legend()
    bound = 1.96 / found.scored**0.5
    axes["residual"].axhspan(-bound, bound, color="0.88")
    axes["residual"].stem(found.autocorrelation, basefmt="none")
    axes["residual"].set(xlabel="lag (samples)", ylabel="residual autocorrelation")
    figure.suptitle(f"The CIC prefers (p, q, r) = {found.order}")
    return figure

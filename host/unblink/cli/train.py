"""unblink train: the artifact classifier, from labelled recordings or a prompted run."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from unblink_core.classifier.features import KINDS, MAX_ORDER
from unblink_core.config import Config
from unblink_core.settings import defaults

from ..errors import RecordingError, SettingError, require
from ..files import check_writable
from ..fitting.epochs import Epoch, cut_recording, cut_trials
from ..fitting.training import fit_classifier, prompts
from ..recordings import Recording
from ..recordings.labels import Trials, read_events, read_trials
from .fits import add_insist, deliver
from .inputs import FILTERS, add_reading_options, read_for_one_board, record_live
from .options import add_force, add_port, add_settings, given_settings, whole

_FILTERS = [setting for setting in FILTERS if setting.name != "eog"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="*",
        type=Path,
        metavar="IN",
        help="an annotated recording for each person, or an .npz of labelled trials",
    )
    add_port(parser, required=False)
    parser.add_argument("-o", "--output", type=Path, metavar="PROFILE", help="a JSON file")
    parser.add_argument(
        "--labels",
        type=Path,
        action="append",
        metavar="FILE",
        help="onset,duration,label in place of a recording's own annotations; once for each IN",
    )
    parser.add_argument(
        "--features",
        choices=KINDS,
        default="full",
        help="ar is the paper's; full (default) adds sizes",
    )
    parser.add_argument(
        "--order",
        choices=[*map(str, range(1, MAX_ORDER + 1)), "bic"],
        default="2",
        help="of the AR model (default 2)",
    )
    parser.add_argument(
        "--repeats",
        type=whole(0, 1000),
        default=20,
        metavar="N",
        help="60/40 splits; 0 writes the profile untested",
    )
    add_force(parser)
    add_insist(parser)
    add_reading_options(parser)
    add_settings(parser, _FILTERS)


def run(args: argparse.Namespace) -> int:
    if bool(args.inputs) == bool(args.port) or (args.port and not args.output):
        raise SettingError("there is nothing to train on. Give recordings, or --port and -o.")
    if args.labels and len(args.labels) != len(args.inputs):
        raise SettingError("--labels does not match the recordings. Give it once for each.")
    if args.output:
        check_writable(args.output, args.force, [*args.inputs, *(args.labels or ())])
    require("sklearn", "train", "training")  # before anyone sits through the prompts
    settings = given_settings(args, _FILTERS)
    sources: list[Recording | Trials]
    if args.port:
        recording, on_board = record_live(args.port, prompts())
        sources, settings = [recording], on_board | settings
    else:
        labels = args.labels or [None] * len(args.inputs)
        sources = [_read(*pair, args) for pair in zip(args.inputs, labels, strict=True)]
    settings = defaults() | settings | {"eog": []}
    rate, names = sources[0].rate, list(sources[0].names)
    Config(rate, names, settings)
    if any((source.rate, list(source.names)) != (rate, names) for source in sources):
        raise RecordingError("the recordings differ in rate or channels. Choose with --channels.")
    epochs = [e for n, source in enumerate(sources) for e in _cut(source, n, settings, args)]
    fit = fit_classifier(epochs, rate, names, settings, args.features, args.order, args.repeats)
    return deliver(fit, args.output, args.insist or not args.repeats, "--profile")


def _read(path: Path, labels: Path | None, args: argparse.Namespace) -> Recording | Trials:
    if path.suffix.lower() == ".npz":
        return read_trials(path)
    recording = read_for_one_board(path, args)
    return replace(recording, events=tuple(read_events(labels))) if labels else recording


def _cut(
    source: Recording | Trials, number: int, settings: dict[str, Any], args: argparse.Namespace
) -> list[Epoch]:
    if isinstance(source, Trials):
        return list(cut_trials(source, str(number), settings))
    return list(cut_recording(source, str(number), settings, infer_rest=not args.port))

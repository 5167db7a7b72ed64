"""unblink calibrate: a profile for kalman or template, from a recording or a prompted run."""

import argparse
from pathlib import Path

from ..files import check_writable
from ..fitting.calibration import METHODS, PROMPTS
from ..fitting.guided import fit_calibration
from ..fitting.template import Pursuit
from .fits import add_insist, deliver
from .inputs import FILTERS, add_reading_options, read_for_one_board, record_live, with_eye_channels
from .options import add_force, add_port, add_settings, given_settings, positive, whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "input", nargs="?", type=Path, metavar="IN", help="a recording with five or more blinks"
    )
    add_port(source, required=False)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="PROFILE", help="a JSON file"
    )
    parser.add_argument("--method", choices=METHODS, required=True, help="what to calibrate")
    parser.add_argument("--ica", action="store_true", help="find the blinks by ICA, not PCA")
    add_force(parser)
    add_insist(parser)
    group = parser.add_argument_group("template matching pursuit")
    group.add_argument(
        "--templates", type=whole(1, 4), default=1, metavar="N", help="how many to learn, in turn"
    )
    group.add_argument(
        "--stop-count", type=whole(1, 10_000), metavar="N", help="stop after so many activations"
    )
    group.add_argument(
        "--stop-height", type=positive, metavar="UV", help="stop at an activation this small"
    )
    group.add_argument(
        "--stop-residual", type=positive, metavar="UV", help="stop at a residual of this RMS"
    )
    add_reading_options(parser)
    add_settings(parser, FILTERS)


def run(args: argparse.Namespace) -> int:
    check_writable(args.output, args.force, [args.input] if args.input else [])
    settings = given_settings(args, FILTERS)
    if args.port:
        recording, on_board = record_live(args.port, PROMPTS)
        settings = on_board | settings
    else:
        recording = read_for_one_board(args.input, args)
    settings = with_eye_channels(settings, recording.names, recording.eog)
    pursuit = Pursuit(args.templates, args.stop_count, args.stop_height, args.stop_residual or 0)
    fit = fit_calibration(recording, args.method, settings, args.ica, pursuit)
    return deliver(fit, args.output, args.insist, f"--method {args.method} --profile")

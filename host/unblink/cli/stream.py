"""unblink stream: from any source to a file, to LSL, or to both."""

import argparse
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from tqdm import tqdm

from unblink_core.acquisition import ALL_SETTINGS

from ..blocks import Block
from ..errors import BoardError, RecordingError, SettingError
from ..files import check_outputs
from ..live.client import Board
from ..live.hosted.timeline import DOUBTFUL
from ..live.lsl.markers import MarkerRelay
from ..live.lsl.outlet import board_outlet
from ..live.ports import split_port
from ..live.recorder import Recorder
from ..recordings.writing import check_format
from ..wording import counted, listed
from . import say, show
from .options import (
    add_board_settings,
    add_force,
    add_port,
    given_profile,
    given_settings,
    positive,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help=".csv, .tsv, .bdf or .edf")
    parser.add_argument("--seconds", type=positive, metavar="N", help="default: until Ctrl-C")
    parser.add_argument("--lsl", action="store_true", help="publish EEG and markers on LSL")
    parser.add_argument("--raw", action="store_true", help="also record the unfiltered samples")
    parser.add_argument("--events", type=Path, metavar="FILE", help="also write events, as CSV")
    parser.add_argument(
        "--markers",
        action="append",
        default=[],
        metavar="lsl://NAME",
        help="record a stimulus program's markers; may be given again",
    )
    parser.add_argument(
        "--triggers", action="store_true", help="record edges on the ADS1299's four GPIO pins"
    )
    parser.add_argument(
        "--upright", action="store_true", help="negate a signal that its reference inverts"
    )
    add_force(parser)
    add_board_settings(parser)


@dataclass
class _Tally:
    samples: int = 0
    lost: int = 0
    blinks: int = 0
    doubts: int = 0

    def add(self, block: Block) -> None:
        self.samples += len(block.uv)
        self.lost += block.lost
        self.blinks += sum(event.label == "blink" for event in block.events)
        self.doubts += sum(event.label == DOUBTFUL for event in block.events)

    def __str__(self) -> str:
        return (
            f"{counted(self.samples, 'sample')}, {self.lost} lost, {counted(self.blinks, 'blink')}"
        )


def run(args: argparse.Namespace) -> None:
    if not (args.output or args.lsl):
        raise SettingError("the samples have nowhere to go. Give -o FILE, --lsl, or both.")
    settings, profile = given_settings(args, ALL_SETTINGS), given_profile(args)
    inputs = [*(args.profile or ()), *map(Path, split_port(args.port).files())]
    check_outputs([args.output, args.events], args.force, inputs)
    if args.output:
        check_format(args.output, live=True)
    tally = _Tally()
    with ExitStack() as stack:
        relays = [stack.enter_context(MarkerRelay(port)) for port in args.markers]
        board = stack.enter_context(Board.open(args.port))
        stack.enter_context(board.borrow(profile=profile or ..., **settings))
        try:
            with suppress(KeyboardInterrupt):
                _record(board, args, relays, tally)
        except BoardError as error:
            kept = f" {args.output} holds what came until then: {tally}." if args.output else ""
            raise BoardError(f"{error}{kept if tally.samples else ''}") from error
        if corrupt := board.corrupt_frames:
            say(f"discarded {counted(corrupt, 'corrupted frame')}. Check the cable or the range.")
        _say_all([f"no marker came from {each.port}." for each in relays if not each.relayed])
        if tally.doubts:
            say(f"the size or place of {counted(tally.doubts, 'gap')} is a guess: see {DOUBTFUL}.")
    if args.output and not tally.samples:
        raise RecordingError(f"no samples came, so {args.output} was not written.")
    show(f"Wrote {args.output}: {tally}." if args.output else f"Published {tally}.")


def _record(
    board: Board, args: argparse.Namespace, relays: list[MarkerRelay], tally: _Tally
) -> None:
    output = "both" if args.raw else "cleaned"
    stream = board.stream(args.seconds, output=output, triggers=args.triggers, upright=args.upright)
    info = board.info()
    recorder = Recorder(board, args.output, args.events, args.raw, args.upright, args.force)
    with ExitStack() as stack:
        stack.callback(lambda: _say_all(recorder.notes))
        stack.enter_context(recorder)
        outlet = stack.enter_context(board_outlet(info, args.upright)) if args.lsl else None
        first = list(islice(stack.enter_context(closing(stream)), 1))
        _say_all(_opening_notes(info, args))
        for relay in relays if first else ():
            relay.begin(board, first[0].time or 0)
        total = round(args.seconds * board.rate) if args.seconds else None
        bar = stack.enter_context(tqdm(total=total, unit=" samples", leave=False, disable=None))
        for block in chain(first, stream):
            marked = recorder.write(block)
            tally.add(block)
            if outlet:
                outlet.push(marked)
            bar.update(len(block.uv) + block.lost)


def _opening_notes(info: dict, args: argparse.Namespace) -> list[str]:
    notes, eyes = list(info["notes"]), info["settings"]["eog"]
    if eyes and args.eog is None:
        notes.append(f"took {listed(eyes)} as eye channels. --eog overrides this.")
    if info["polarity"] < 0 and not args.upright:
        notes.append("the signal is inverted, as its reference is on SRB2. --upright negates it.")
    return notes


def _say_all(notes: list[str]) -> None:
    for note in notes:
        say(note)

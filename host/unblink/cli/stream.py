"""unblink stream: from a board to a file, to LSL, or to both."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from unblink_core.acquisition import ALL_SETTINGS

from ..blocks import Block, Flag
from ..errors import BoardError, SettingError, UnblinkError
from ..files import check_outputs
from ..live.client import Board
from ..live.lsl_outlet import board_outlet
from ..profiles import Profile
from ..recordings import open_events_writer, open_writer
from ..recordings.recording import gap_before
from ..recordings.writing import check_format
from ..wording import counted, listed
from . import say, show
from .inputs import with_eye_channels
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
    add_force(parser)
    add_board_settings(parser)


@dataclass
class _Tally:
    samples: int = 0
    lost: int = 0
    blinks: int = 0
    faulty: Any = 0  # flagged samples on each channel

    def add(self, block: Block) -> None:
        self.samples += len(block.uv)
        self.lost += block.lost
        self.blinks += sum(event.label == "blink" for event in block.events)
        self.faulty += np.count_nonzero(block.flags & ~np.uint8(Flag.SETTLING), axis=0)

    def __str__(self) -> str:
        return (
            f"{counted(self.samples, 'sample')}, {self.lost} lost, {counted(self.blinks, 'blink')}"
        )


def run(args: argparse.Namespace) -> None:
    if not (args.output or args.lsl):
        raise SettingError("the samples have nowhere to go. Give -o FILE, --lsl, or both.")
    settings, profile = given_settings(args, ALL_SETTINGS), given_profile(args)
    check_outputs([args.output, args.events], args.force, args.profile or ())
    if args.output:
        check_format(args.output)
    tally = _Tally()
    with Board.open(args.port) as board, _borrowed(board, settings, profile):
        try:
            with suppress(KeyboardInterrupt):
                _record(board, args, tally)
        except BoardError as error:
            kept = f" {args.output} holds what came until then: {tally}." if args.output else ""
            raise BoardError(f"{error}{kept if tally.samples else ''}") from error
        if corrupt := board.corrupt_frames:
            say(f"discarded {counted(corrupt, 'corrupted frame')}. Check the cable or the range.")
        if faulty := [board.names[channel] for channel in np.flatnonzero(tally.faulty)]:
            say(f"railed, flat or detached at times: {listed(faulty)}. Check the electrodes.")
    show(f"Wrote {args.output}: {tally}." if args.output else f"Published {tally}.")


@contextmanager
def _borrowed(board: Board, settings: dict[str, Any], profile: Profile | None) -> Iterator[None]:
    """Settings given to this command hold only while it runs."""
    if not (settings or profile):
        yield
        return
    if settings.get("method") in ("rls", "els") and not board.settings["eog"]:
        settings = with_eye_channels(settings, settings.get("names", board.names))
    before: dict[str, Any] = board.settings | ({"profile": board.profile()} if profile else {})
    board.configure(profile=profile or ..., **settings)
    try:
        yield
    finally:
        with suppress(UnblinkError):
            board.configure(**before)


def _record(board: Board, args: argparse.Namespace, tally: _Tally) -> None:
    output = "both" if args.raw else "cleaned"
    with ExitStack() as stack:
        outlet = stack.enter_context(board_outlet(board.info())) if args.lsl else None
        blocks = stack.enter_context(closing(board.stream(args.seconds, output=output)))
        total = round(args.seconds * board.rate) if args.seconds else None
        bar = stack.enter_context(tqdm(total=total, unit=" samples", leave=False, disable=None))
        # Only now are files touched: a stream that the board refuses must not replace one.
        block: Block | None = next(blocks)
        writer = events = None
        if args.output:
            options: dict[str, Any] = {"settings": board.settings, "live": True, "raw": args.raw}
            writer = stack.enter_context(
                open_writer(args.output, board.rate, board.names, **options)
            )
            stack.callback(_say_all, writer.notes)
        if args.events:
            events = stack.enter_context(open_events_writer(args.events, live=True))
        while block is not None:
            if writer:
                writer.write(block)
            if events:
                events.write([*gap_before(block, board.rate), *block.events])
            if outlet:
                outlet.push(block)
            tally.add(block)
            bar.update(len(block.uv) + block.lost)
            block = next(blocks, None)


def _say_all(notes: list[str]) -> None:
    for note in notes:
        say(note)

"""unblink clean: a recording through the board's pipeline."""

import argparse
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from unblink_core.config import find_channel

from ..blocks import Block
from ..errors import SettingError
from ..files import check_outputs, write_text
from ..gaps import clean_across_gaps
from ..offline import WideCleaner, eye_channels
from ..profiles import Profile
from ..recordings import open_events_writer, open_recording, open_writer
from ..recordings.source import Source
from ..recordings.writing import check_format
from ..wording import counted, listed
from . import say, show
from .inputs import add_reading_options, reading_options
from .options import add_force, add_profile, add_settings, given_profile, given_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        type=Path,
        metavar="IN",
        help="CSV, TSV, EDF, BDF, OpenBCI, BrainFlow or Muse; with MNE installed, what it reads",
    )
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT", help=".csv, .tsv, .bdf or .edf"
    )
    parser.add_argument(
        "--events", type=Path, metavar="FILE", help="also write blinks, markers and gaps, as CSV"
    )
    parser.add_argument(
        "--report", type=Path, metavar="FILE", help="also write a before-and-after page, as HTML"
    )
    add_profile(parser)
    add_force(parser)
    add_reading_options(parser)
    add_settings(parser)


def run(args: argparse.Namespace) -> None:
    settings, profile = given_settings(args), given_profile(args)
    inputs = [args.input, *(args.profile or ())]
    check_outputs([args.output, args.events, args.report], args.force, inputs)
    check_format(args.output)
    source = open_recording(args.input, **reading_options(args))
    settings["eog"] = _eye_channels(source, settings)
    cleaner = WideCleaner(source.rate, source.names, profile, settings)
    report = _report(source, settings, profile) if args.report else ""
    events, blinks = list(source.markers), 0
    with ExitStack() as outputs:
        writer = outputs.enter_context(
            open_writer(
                args.output,
                source.rate,
                source.names,
                settings=cleaner.settings,
                markers=source.markers,
            )
        )
        for block in _with_progress(clean_across_gaps(cleaner, source.blocks()), source.samples):
            writer.write(block)
            blinks += sum(event.label == "blink" for event in block.events)
            events += block.events if args.events else ()
        if args.events:
            events.sort(key=lambda event: event.onset)
            outputs.enter_context(open_events_writer(args.events)).write(events)
        if args.report:
            write_text(args.report, report)
    for note in dict.fromkeys(source.notes + writer.notes):
        say(note)
    show(
        f"Wrote {args.output}: {counted(len(source.names), 'channel')}, "
        f"{counted(source.samples, 'sample')} at {source.rate:g} Hz, method "
        f"{cleaner.settings['method']}" + (f", {counted(blinks, 'blink')}." if blinks else ".")
    )


def _eye_channels(source: Source, settings: dict[str, Any]) -> list[str]:
    if "eog" not in settings:
        eyes = eye_channels(source.names, source.eog)
        if eyes:
            source.notes.append(f"took {listed(eyes)} as eye channels. --eog overrides this.")
        return eyes
    for name in settings["eog"]:
        if find_channel(name, source.names) < 0:
            raise SettingError(
                f'--eog names "{name}", but {source.path} has {listed(source.names)}. Without eye '
                "electrodes, use --method auto."
            )
    return settings["eog"]


def _report(source: Source, settings: dict[str, Any], profile: Profile | None) -> str:
    from ..evaluation.report import render_report  # matplotlib takes a second to import

    return render_report(source.read(), settings, profile, title=source.path.name)


def _with_progress(blocks: Iterable[Block], samples: int) -> Iterator[Block]:
    if not sys.stderr.isatty():
        yield from blocks
        return
    from tqdm import tqdm

    with tqdm(total=samples, unit=" samples", unit_scale=True, leave=False) as bar:
        for block in blocks:
            yield block
            bar.update(len(block.uv))

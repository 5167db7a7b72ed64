"""unblink clean: recordings through the board's pipeline."""

import argparse
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..errors import RecordingError, SettingError, UnblinkError
from ..files import check_outputs, write_text
from ..profiles import Profile
from ..recordings import open_recording
from ..recordings.reading import files_of
from ..recordings.source import Source
from ..recordings.writing import SUFFIXES, check_format, files_written
from ..study import Outcome, clean_file, with_eyes_of
from ..wording import counted
from . import say, show
from .inputs import add_reading_options, reading_options
from .options import add_force, add_profile, add_settings, given_profile, given_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        type=Path,
        nargs="+",
        metavar="IN",
        help="a table, EDF, BDF, XDF, a headset's own file, or whatever MNE reads",
    )
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="OUT",
        help=f"a file ({', '.join(SUFFIXES)}), or a folder for one or more inputs",
    )
    parser.add_argument(
        "--format",
        choices=[suffix[1:] for suffix in SUFFIXES],
        help="of the files in a folder (default: that of each input, or the nearest)",
    )
    parser.add_argument(
        "--events",
        type=Path,
        metavar="FILE",
        help="also write blinks, markers, gaps and BAD_ spans, as CSV",
    )
    parser.add_argument(
        "--report", type=Path, metavar="FILE", help="also write a before-and-after page, as HTML"
    )
    parser.add_argument(
        "--all-signals",
        action="store_true",
        help="in a table, keep motion and auxiliary inputs too",
    )
    add_profile(parser)
    add_force(parser)
    add_reading_options(parser)
    add_settings(parser)


@dataclass(frozen=True)
class _Job:
    input: Path
    output: Path
    events: Path | None
    report: Path | None


def run(args: argparse.Namespace) -> int:
    settings, profile = given_settings(args), given_profile(args)
    output = Path(args.output)
    if len(args.input) > 1 or output.is_dir() or args.output.endswith(("/", os.sep)):
        return _clean_study(args, output, settings, profile)
    if args.format and f".{args.format}" != output.suffix.lower():
        raise SettingError(f"--format is for a folder. End {output} in .{args.format}, or in /.")
    job = _Job(args.input[0], output, args.events, args.report)
    source, outcome = _clean(job, args, settings, profile, files_of(job.input))
    for note in outcome.notes:
        say(note)
    show(
        f"Wrote {output}: {counted(len(source.names), 'channel')}, "
        f"{counted(source.samples, 'sample')} at {source.rate:g} Hz, method {outcome.method}"
        + (f", {counted(outcome.blinks, 'blink')}." if outcome.blinks else ".")
    )
    return 0


def _clean(
    job: _Job,
    args: argparse.Namespace,
    settings: dict[str, Any],
    profile: Profile | None,
    inputs: list[Path],
) -> tuple[Source, Outcome]:
    outputs = [*files_written(job.output), job.events, job.report]
    check_outputs(outputs, args.force, [*inputs, *(args.profile or ())])
    check_format(job.output)
    source = open_recording(job.input, **reading_options(args))
    report = ""
    if job.report:
        from ..evaluation.report import render_report  # matplotlib takes a second to import

        whole = with_eyes_of(source, settings)
        report = render_report(source.read(), whole, profile, title=source.path.name)
    with tqdm(
        total=source.samples, unit=" samples", unit_scale=True, leave=False, disable=None
    ) as bar:
        outcome = clean_file(
            source,
            job.output,
            settings,
            profile,
            events=job.events,
            all_signals=args.all_signals,
            progress=bar.update,
        )
    if job.report:
        write_text(job.report, report)
    return source, outcome


def _clean_study(
    args: argparse.Namespace, folder: Path, settings: dict[str, Any], profile: Profile | None
) -> int:
    """Exit status 1 if some files failed, and 2 if all did."""
    _make_folder(folder)
    jobs = list(_jobs(args, folder))
    inputs = [part for job in jobs for part in files_of(job.input)]
    rows: list[tuple[str, ...]] = [
        ("file", "channels", "seconds", "Hz", "blinks", "notes", "result")
    ]
    failed = 0
    for job in tqdm(jobs, unit=" files", leave=False, disable=None):
        try:
            source, outcome = _clean(job, args, settings, profile, inputs)
        except Exception as error:  # even a fault of ours must not cost the rest of the study
            reason = error if isinstance(error, UnblinkError) else repr(error)
            messages, failed = [f"{job.input} failed: {reason}"], failed + 1
            rows.append((str(job.input), *["-"] * 5, "FAILED"))
        else:
            messages = outcome.notes
            sizes = len(source.names), f"{source.samples / source.rate:.1f}", f"{source.rate:g}"
            row = job.input, *sizes, outcome.blinks, len(messages), job.output
            rows.append(tuple(map(str, row)))
        with tqdm.external_write_mode():
            for message in messages:
                say(message)
    show(*_aligned(rows), f"Cleaned {len(jobs) - failed} of {counted(len(jobs), 'file')}.")
    return 2 if failed == len(jobs) else int(failed > 0)


def _make_folder(folder: Path) -> None:
    if folder.is_file() or (folder.suffix.lower() in SUFFIXES and not folder.is_dir()):
        raise SettingError(f"several inputs need a folder, but -o names the file {folder}.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RecordingError(f"cannot make {folder}: {error.strerror}. Choose another.") from error


def _jobs(args: argparse.Namespace, folder: Path) -> Iterator[_Job]:
    """A job for each recording, under a name that no other has. `--events x` gives NAME-x."""
    seen, taken = set(), set()
    for given in args.input:
        path = files_of(given)[1]
        if path.resolve() in seen:  # such as the three files of a BrainVision recording
            continue
        seen.add(path.resolve())
        name = Path(path.name.removesuffix(".gz") or "recording")
        suffix = f".{args.format}" if args.format else _nearest_format(name.suffix.lower())
        stem, number = name.stem, 1
        while stem.casefold() in taken:
            number += 1
            stem = f"{name.stem}-{number}"
        taken.add(stem.casefold())
        extras = (x and folder / f"{stem}-{x.name}" for x in (args.events, args.report))
        yield _Job(path, folder / (stem + suffix), *extras)


def _nearest_format(suffix: str) -> str:
    if suffix in SUFFIXES:
        return suffix
    if suffix in (".txt", ".xlsx", ".easy", ""):
        return ".csv"
    return ".bdf" if suffix in (".xdf", ".rec") else ".fif"


def _aligned(rows: list[tuple[str, ...]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:-1], widths[1:]), row[-1]])
        for row in rows
    ]

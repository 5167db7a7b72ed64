"""What `calibrate` and `train` do with a fit: show its verdict, then write it if it is wanted."""

import argparse
import sys
from itertools import chain, count
from pathlib import Path

from ..errors import RecordingError
from ..files import replacing
from ..fitting.verdict import Fit
from ..profiles import save_profile
from . import say, show


def add_insist(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--insist", action="store_true", help="write the profile even if it fails its check"
    )


def deliver(fit: Fit, output: Path | None, insist: bool, usage: str) -> int:
    """Returns the exit status. `usage` holds the flags with which the profile is used."""
    show(fit.verdict, "", *fit.lines)
    if not output:
        return 0
    show("")
    if not (fit.passed or insist or _agrees(f"It failed its check. Write {output} anyway?")):
        say(f"the fit failed its check, so {output} was not written. --insist writes it anyway.")
        return 1
    former = _keep_copy(output) if output.exists() else None
    save_profile(output, fit.profile)
    show(f"Wrote {output}. Use it with {usage}.")
    if former:
        show(f"To go back, use {former}: it is the file that was replaced.")
    return 0


def _agrees(question: str) -> bool:
    """A prompted run is minutes of someone's time, so a person at a terminal is asked."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        return False
    try:
        return input(f"{question} [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        return False


def _keep_copy(path: Path) -> Path:
    endings = chain([""], (f"-{number}" for number in count(2)))
    names = (path.with_stem(f"{path.stem[:50]}-previous{ending}") for ending in endings)
    copy = next(name for name in names if not (name.exists() or name.is_symlink()))
    try:
        content = path.read_bytes()
    except OSError as error:
        raise RecordingError(
            f"cannot keep a copy of {path}: {error.strerror}. Choose another name for the output."
        ) from error
    with replacing(copy) as temporary:
        temporary.write_bytes(content)
    return copy

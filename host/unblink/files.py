"""Writing whole files so that nothing is overwritten by accident or left half-written."""

import os
import secrets
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain, combinations, count
from pathlib import Path

from .errors import RecordingError


def check_writable(path: Path, force: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, an output that could not or should not be written."""
    if path.exists():
        if any(other.exists() and path.samefile(other) for other in inputs):
            raise RecordingError(f"{path} is also an input. Choose another name for the output.")
        if not path.is_file():
            raise RecordingError(f"{path} is not an ordinary file. Give a file name.")
        if not force:
            raise RecordingError(f"{path} exists. Choose another name, or add --force.")
    elif not path.parent.is_dir():
        raise RecordingError(f"there is no folder {path.parent}. Create it, or choose another.")


def check_outputs(paths: Iterable[Path | None], force: bool, inputs: Sequence[Path] = ()) -> None:
    """`check_writable` for each output that was asked for, and none may be another."""
    outputs = [path for path in paths if path]
    for path in outputs:
        check_writable(path, force, inputs)
    for one, other in combinations(outputs, 2):
        if one.resolve() == other.resolve():
            raise RecordingError(f"{one} is named for two outputs. Give each its own name.")


def unused_name(source: Path, tag: str, suffix: str) -> Path:
    """A new file in the working directory, named after `source`."""
    endings = chain([""], (f"-{number}" for number in count(2)))
    # 50 of the widest characters still leave a name within 255 bytes.
    names = (Path(f"{source.stem[:50]}-{tag}{ending}{suffix}") for ending in endings)
    return next(name for name in names if not (name.exists() or name.is_symlink()))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which becomes `path` only if the block ends without an error."""
    temporary = path.with_name(f".{path.stem[:80]}.{secrets.token_hex(4)}{path.suffix}")
    try:
        yield temporary
        os.replace(temporary, path)
    except OSError as error:
        raise _cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


@contextmanager
def replacing_together(path: Path) -> Iterator[Path]:
    """As `replacing`, for a recording in several files: yield a folder to write them all in."""
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".unblink-") as folder:
            yield Path(folder)
            for part in sorted(Path(folder).iterdir(), key=lambda part: part.name == path.name):
                os.replace(part, path.with_name(part.name))
    except OSError as error:
        raise _cannot_write(path, error) from error


def _cannot_write(path: Path, error: OSError) -> RecordingError:
    return RecordingError(
        f"cannot write {path}: {error.strerror or error}. Check the folder and its free space."
    )


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")

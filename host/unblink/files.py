"""Writing whole files so that nothing is overwritten by accident or left half-written."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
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


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which becomes `path` only if the block ends without an error."""
    temporary = path.with_name(f".{path.stem[:80]}.{secrets.token_hex(4)}{path.suffix}")
    try:
        yield temporary
        os.replace(temporary, path)
    except OSError as error:
        raise RecordingError(
            f"cannot write {path}: {error.strerror or error}. Check the folder and its free space."
        ) from error
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")

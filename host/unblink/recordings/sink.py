"""A file that grows by whole rows or records, so that it is readable at any moment."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from ..errors import RecordingError
from ..files import replacing


class Sink:
    """Unbuffered: what `append` returned from survives the death of this process."""

    def __init__(self, file: io.FileIO, path: Path, live: bool) -> None:
        self.path = path
        self.live = live
        self.failed = False
        self.file = file

    def append(self, data: bytes) -> None:
        """Add all of `data` or none of it."""
        size = self.file.seek(0, io.SEEK_END)
        try:
            self._write(data)
        except BaseException:
            with suppress(OSError):
                self.file.truncate(size)
            raise

    def overwrite(self, position: int, data: bytes) -> None:
        self.file.seek(position)
        self._write(data)

    def _write(self, data: bytes) -> None:
        rest = memoryview(data)
        try:
            while rest:
                rest = rest[self.file.write(rest) :]
        except OSError as error:
            self.failed = True
            kept = " What was recorded until now is in it." if self.live else ""
            raise RecordingError(
                f"cannot write {self.path}: {error.strerror}. Check the free space.{kept}"
            ) from error


@contextmanager
def open_sink(path: Path, live: bool) -> Iterator[Sink]:
    """A live file is written in place. Any other appears only when it is complete."""
    with nullcontext(path) if live else replacing(path) as target:
        try:
            file = io.FileIO(target, "w")
        except OSError as error:
            raise RecordingError(
                f"cannot write {path}: {error.strerror}. Check the folder, or choose another."
            ) from error
        with file:
            yield Sink(file, path, live)

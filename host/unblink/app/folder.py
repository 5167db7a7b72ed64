"""The app's folder. A page can name no file outside it, and can replace none."""

import filecmp
import os
import tempfile
from collections.abc import AsyncIterable
from itertools import chain, count
from pathlib import Path
from typing import Any

from ..errors import RecordingError
from ..recordings.writing import files_written

LARGEST_UPLOAD_BYTES = 2_000_000_000
_LONGEST_NAME_BYTES = 200
_MOST_LISTED = 500
# Any file can be tried, as formats go by content. These are only left off the list.
_NOT_RECORDINGS = (".json", ".html", ".png", ".jpg", ".svg", ".pdf", ".md", ".py", ".toml", ".vmrk")


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()

    def listing(self) -> dict[str, Any]:
        """What may be a recording, newest first."""
        try:
            found = [(path.stat(), path.name) for path in self.path.iterdir() if self._offers(path)]
        except OSError as error:
            raise RecordingError(f"cannot list {self.path}: {error.strerror}.") from error
        found.sort(key=lambda each: -each[0].st_mtime)
        files = [{"name": name, "bytes": stat.st_size} for stat, name in found[:_MOST_LISTED]]
        return {"folder": str(self.path), "files": files, "largest_bytes": LARGEST_UPLOAD_BYTES}

    def existing(self, name: str) -> Path:
        """A file here or further down, wherever links may lead."""
        path = self.path / name
        if not (name.isprintable() and self._holds(path)):
            raise RecordingError(
                f"the app opens only files in {self.path}. Drop the file on the window, or start "
                "the app with --folder."
            )
        if not os.path.exists(path):
            raise RecordingError(f"there is no {name[:200]} in {self.path}. Check the name.")
        return path

    def new(self, name: str) -> Path:
        path = self._plain(name)
        if taken := next(filter(os.path.lexists, files_written(path)), None):
            raise RecordingError(f"{taken.name} exists. Choose another name.")
        return path

    def unused(self, stem: str, suffix: str) -> Path:
        endings = chain([""], (f"-{number}" for number in count(2)))
        paths = (self.path / f"{stem}{ending}{suffix}" for ending in endings)
        return next(path for path in paths if not os.path.lexists(path))

    async def receive(self, name: str, chunks: AsyncIterable[bytes]) -> Path:
        """Keep an upload, whole or not at all, under another name if a different file has its."""
        path = self._plain(name)
        try:
            with tempfile.TemporaryDirectory(prefix=".upload-", dir=self.path) as scratch:
                with (part := Path(scratch, "part")).open("wb") as file:
                    async for chunk in chunks:
                        if file.tell() + len(chunk) > LARGEST_UPLOAD_BYTES:
                            raise RecordingError(
                                f"{name} is over {LARGEST_UPLOAD_BYTES / 1e9:g} GB. Use unblink "
                                "clean for it."
                            )
                        file.write(chunk)
                if self._offers(path) and filecmp.cmp(part, path, shallow=False):
                    return path
                return part.rename(self.unused(path.stem, path.suffix))
        except OSError as error:
            raise RecordingError(
                f"cannot write {path}: {error.strerror}. Check the folder and its free space."
            ) from error

    def _plain(self, name: str) -> Path:
        if (
            Path(name).name != name
            or name in ("", "..")
            or not name.isprintable()
            or len(name.encode()) > _LONGEST_NAME_BYTES
        ):
            raise RecordingError("that is not a plain file name. Give one like rest.bdf.")
        return self.path / name

    def _holds(self, path: Path) -> bool:
        return Path(os.path.realpath(path)).is_relative_to(self.path)

    def _offers(self, path: Path) -> bool:
        visible = path.name.isprintable() and not path.name.startswith(".")
        likely = visible and path.suffix.lower() not in ("", *_NOT_RECORDINGS)
        return likely and os.path.isfile(path) and self._holds(path)

"""Open a recording by its content."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..errors import RecordingError
from . import mne_reader
from .choices import Choices
from .edf_format import BDF_MAGIC, EDF_MAGIC
from .recording import Recording
from .source import Chunk, Source
from .text.cyton_sd import is_cyton_sd, open_cyton_sd
from .text.devices import find_layout
from .text.head import Head
from .text.rows import TextFile, text_encoding
from .text.table import Table

_CSV_VERSION = 1  # which has no such line: a later one will begin "# unblink-csv 2"


def open_recording(
    path: str | os.PathLike[str],
    *,
    rate: float | None = None,
    units: str | None = None,
    channels: Sequence[str] | None = None,
) -> Source:
    """Check a file and find its markers, leaving the samples on disk.

    Args:
        rate: samples per second, in place of what the file indicates.
        units: "uV", "mV" or "V", for channels whose unit the file does not state.
        channels: the names to read, in place of all that are EEG or EOG.
    """
    choices = Choices(Path(path), rate, units, channels)
    with _reading(choices.path):
        source = _open(choices)
    chunks = source.chunks

    def guarded() -> Iterator[Chunk]:
        with _reading(choices.path):
            yield from chunks()

    source.chunks = guarded
    return source


def read_recording(
    path: str | os.PathLike[str],
    *,
    rate: float | None = None,
    units: str | None = None,
    channels: Sequence[str] | None = None,
) -> Recording:
    """A whole file in memory. The arguments are those of `open_recording`."""
    return open_recording(path, rate=rate, units=units, channels=channels).read()


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RecordingError(f"cannot read {path}: {error.strerror}. Check the path.") from error


def _open(choices: Choices) -> Source:
    path = choices.path
    for_mne = path.name.lower().endswith(mne_reader.SUFFIXES)
    if for_mne and path.is_dir():
        return mne_reader.open_with_mne(choices)
    if path.exists() and not path.is_file():
        raise RecordingError(f"{path} is not an ordinary file. Give the name of a recording.")
    with open(path, "rb") as file:
        start = file.read(2048)
    if start.startswith(BDF_MAGIC) or (start.startswith(EDF_MAGIC) and b"\n" not in start[:256]):
        from .edf_reader import EdfReader  # importing edfio takes a while

        return EdfReader(choices).open()
    encoding = text_encoding(start)
    if for_mne and (encoding is None or re.search(rb"Brain ?Vision|\[FileInfo\]", start)):
        return mne_reader.open_with_mne(choices)
    if encoding is None:
        packed = start.startswith((b"PK", b"\x1f\x8b", b"\xd0\xcf"))
        fix = "Unpack it, or save the workbook as CSV" if packed else "Export it as EDF, BDF or CSV"
        raise RecordingError(f"{path} is not in a format that unblink reads. {fix}.")
    return _open_text(TextFile(choices, encoding))


def _open_text(file: TextFile) -> Source:
    version = re.match(r"unblink-csv ([0-9]{1,6})", "".join(file.comments[:1]))
    if version and int(version[1]) > _CSV_VERSION:
        raise RecordingError(f"a later unblink wrote {file.choices.path}. Upgrade to read it.")
    if is_cyton_sd(file):
        return open_cyton_sd(file)
    head = Head(file)
    layout = find_layout(file, head)
    return Table(file.rows, head.rows, layout, head.numbers, file.choices).open()

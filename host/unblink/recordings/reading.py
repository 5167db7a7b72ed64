"""Open a recording by its content."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import RecordingError
from . import brainvision, mne_reader, xdf_reader
from .choices import Choices
from .edf_header import is_edf
from .recording import Recording
from .source import Chunk, Source
from .text.cyton_sd import is_cyton_sd, open_cyton_sd
from .text.devices import find_layout
from .text.head import Head
from .text.rows import TextFile, is_text_throughout, text_encoding
from .text.table import Table
from .text.workbook import is_workbook, open_workbook

_CSV_VERSION = 1  # which has no such line: a later one will begin "# unblink-csv 2"


def open_recording(
    path: str | os.PathLike[str],
    *,
    rate: float | None = None,
    units: str | None = None,
    channels: Sequence[str] | None = None,
    kinds: Mapping[str, str] | None = None,
    eog: Sequence[str] | None = None,
    stream: str | None = None,
    board: str | None = None,
    encoding: str | None = None,
) -> Source:
    """Check a file and find its markers, leaving the samples on disk.

    Args:
        rate: samples per second, in place of what the file indicates.
        units: of the EEG, in place of what the file states: "nV", "uV", "mV", "V" or "0.5uV".
        channels: the names to read, in place of all signals.
        kinds: for some names, "eeg", "eye", "other", "bad", "trigger" or "ignore".
        eog: names that are eye channels, if the file has them.
        stream: the stream of an XDF file, or the sheet of a workbook.
        board: the BrainFlow board that wrote the file.
        encoding: of a table that is not Unicode, such as "gbk".
    """
    choices = Choices(Path(path), rate, units, channels, kinds or {}, eog, stream, board, encoding)
    with _reading(choices.path):
        source = _open(choices)
    chunks = source.chunks

    def guarded() -> Iterator[Chunk]:
        with _reading(choices.path):
            yield from chunks()

    source.chunks = guarded
    return source


def read_recording(path: str | os.PathLike[str], **options: Any) -> Recording:
    """A file's EEG and eye channels, in memory. The options are those of `open_recording`."""
    return open_recording(path, **options).read()


def files_of(path: Path) -> list[Path]:
    """`path`, the file through which it is read, and any other parts of its recording."""
    try:
        header = mne_reader.header_of(path) or path
        is_brainvision = header.suffix.lower() in brainvision.HEADERS and header.is_file()
        return [path, header, *(brainvision.parts(header) if is_brainvision else ())]
    except OSError:  # opening it will say why
        return [path, path]


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RecordingError(f"cannot read {path}: {error.strerror}. Check the path.") from error


def _open(choices: Choices) -> Source:
    path = choices.path
    if path.is_dir() and (path.suffix or any(path.glob("*.ncs"))):
        return mne_reader.open_with_mne(choices, path)
    if path.exists() and not path.is_file():
        raise RecordingError(f"{path} is not an ordinary file. Give the name of a recording.")
    with open(path, "rb") as file:
        start = file.read(2048)
    if header := mne_reader.header_of(path):
        choices.note(f"read through {header.name}, which describes it.")
        return mne_reader.open_with_mne(choices, header)
    if is_edf(start):
        from .edf_reader import EdfReader  # importing edfio takes a while

        return EdfReader(choices).open()
    if start.startswith(xdf_reader.MAGIC):
        return xdf_reader.open_xdf(choices)
    if is_workbook(path):
        return _open_text(open_workbook(choices))
    if re.match(rb"\W*Brain ?Vision.*Marker", start) or (path.suffix.lower() == ".fdt"):
        raise RecordingError(f"{path} is only a part of a recording. Put its header beside it.")
    encoding = text_encoding(start)
    for_mne = path.name.lower().endswith(mne_reader.TEXT_HEADERS)
    if encoding and not for_mne and is_text_throughout(path, encoding):
        return _open_text(TextFile(choices, encoding))
    packed = start.startswith((b"PK", b"\x1f\x8b", b"\xd0\xcf"))
    if packed and not path.name.lower().endswith(".fif.gz"):
        raise mne_reader.unknown_format(path, "Unpack it, or save the workbook as CSV or .xlsx")
    return mne_reader.open_with_mne(choices, path)


def _open_text(file: TextFile) -> Source:
    version = re.match(r"unblink-csv ([0-9]{1,6})", "".join(file.comments[:1]))
    if version and int(version[1]) > _CSV_VERSION:
        raise RecordingError(f"a later unblink wrote {file.choices.path}. Upgrade to read it.")
    if is_cyton_sd(file):
        return open_cyton_sd(file)
    head = Head(file)
    layout = find_layout(file, head)
    source = Table(file.rows, head.rows, layout, head.numbers, file.choices).open()
    own = [text for _, text in sorted(file.free_text.items()) if text.strip(file.separator + " ")]
    source.origin = replace(source.origin, comments=[*source.origin.comments, *own])
    return source

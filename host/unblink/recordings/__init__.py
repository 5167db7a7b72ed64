"""Recordings on disk. Readers and writers stream blocks of (samples, channels) microvolts."""

from .reading import open_recording, read_recording
from .recording import GAP, Recording
from .writing import open_events_writer, open_writer

__all__ = [
    "GAP",
    "Recording",
    "open_events_writer",
    "open_recording",
    "open_writer",
    "read_recording",
]

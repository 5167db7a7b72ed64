"""Samples in a nameless temporary file, so that a long recording takes no more memory."""

import math
import tempfile
import threading
import weakref

import numpy as np

from ..errors import RecordingError

_FILL_ROWS = 10_000


class Tape:
    """(samples, channels) of float32. A sample that was never written reads as NaN."""

    def __init__(self, channels: int) -> None:
        self.length = 0
        self._channels, self._lock = channels, threading.Lock()
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - it lasts as long as any reader
        weakref.finalize(self, self._file.close)

    def append(self, first: int, uv: np.ndarray) -> None:
        while (gap := min(first - self.length, _FILL_ROWS)) > 0:
            self.append(self.length, np.full((gap, self._channels), np.nan))
        try:
            with self._lock:
                self._file.seek(0, 2)
                self._file.write(uv.astype(np.float32).tobytes())
                self.length += len(uv)
        except OSError as error:
            raise RecordingError(
                f"cannot write in {tempfile.gettempdir()}: {error.strerror}. Make room there."
            ) from error

    def read(self, start: int, stop: int) -> np.ndarray:
        rows = np.full((stop - start, self._channels), np.nan, np.float32)
        with self._lock:
            self._file.seek(start * 4 * self._channels)
            self._file.readinto(rows.data)
        return rows


def outline(uv: np.ndarray, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """Positions and values that draw like `uv`: each column's least and greatest, in order."""
    step = math.ceil(len(uv) / columns)
    if step <= 2:
        return np.arange(len(uv)), uv
    parts = uv[: len(uv) - len(uv) % step].reshape(-1, step, uv.shape[1])
    extremes = np.sort(np.stack([parts.argmin(axis=1), parts.argmax(axis=1)], axis=1), axis=1)
    values = np.take_along_axis(parts, extremes, axis=1).reshape(-1, uv.shape[1])
    return np.arange(len(values)) * step / 2, values

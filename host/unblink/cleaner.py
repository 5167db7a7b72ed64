"""The board's pipeline on this computer, for samples from any source."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unblink_core.config import Config
from unblink_core.pipeline import Pipeline
from unblink_core.settings import CLEANING, defaults, updated

from .blocks import Block, Event
from .errors import SettingError
from .profiles import ProfileSource, for_channels, load_profile
from .recordings.units import TOO_LARGE_UV, TOO_SMALL_UV, activity

_UNIT_CHECK_S = 1
_LARGEST_NOISE_UV = 2000  # more, between the last sample and those before it, is a fault


def default_names(count: int) -> list[str]:
    return [f"CH{number}" for number in range(1, count + 1)]


def plain_settings(settings: dict[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """Settings as JSON would hold them: no NumPy types, and `eog` as a list of names."""
    plain = {
        name: value.tolist() if isinstance(value, np.generic | np.ndarray) else value
        for name, value in settings.items()
    }
    if "eog" in plain:
        eog = [] if plain["eog"] is None else plain["eog"]
        channels = eog if isinstance(eog, list | tuple) else [eog]
        plain["eog"] = [_channel_name(channel, names) for channel in channels]
    return plain


def _channel_name(channel: Any, names: Sequence[str]) -> Any:
    if not isinstance(channel, int | np.integer):
        return channel
    if not -len(names) <= channel < len(names):
        raise SettingError(f"eog names column {channel}. Use 0 to {len(names) - 1}, or a name.")
    return names[int(channel)]


class Cleaner:
    """Cleans a stream, in chunks of any size. The result does not depend on the chunking.

    It warns once if the first second with a signal cannot be microvolts of EEG.

    Args:
        rate: samples per second, 100 to 16,384.
        channels: the channel names, or their number (they are then CH1, CH2, ...).
        profile: a file from `unblink calibrate` or `unblink train`, or its parsed JSON.
        **settings: cleaning settings, such as `method`, `eog`, `highpass` and `notch`.

    Attributes:
        delay: the longest a sample waits before `process` returns it, in seconds.
    """

    def __init__(
        self,
        rate: float,
        channels: int | Sequence[str],
        *,
        profile: ProfileSource | None = None,
        **settings: Any,
    ) -> None:
        self.rate = float(rate)
        self.names = (
            default_names(int(channels))
            if isinstance(channels, int | np.integer)
            else [str(name) for name in channels]
        )
        self.settings = updated(defaults(CLEANING), plain_settings(settings, self.names))
        fitted = None if profile is None else for_channels(load_profile(profile), self.names)
        self._pipeline = Pipeline(Config(self.rate, self.names, self.settings, fitted))
        self._size = self._pipeline.config.block
        self.delay = (self._pipeline.delay + self._size) / self.rate
        self._waiting = np.zeros((0, len(self.names)), np.float32)
        self._last = np.zeros((0, len(self.names)), np.float32)
        self._received = self._processed = self._returned = 0
        self._finished = False
        self._unchecked: list[np.ndarray] | None = []

    def process(self, uv: ArrayLike) -> Block:
        """Take (samples, channels) of microvolts; return the cleaned samples that are ready."""
        if self._finished:
            raise SettingError("this Cleaner has been flushed. Make a new one for more samples.")
        with np.errstate(over="ignore"):
            chunk = np.asarray(uv, np.float32)
        if chunk.ndim != 2 or chunk.shape[1] != len(self.names):
            raise SettingError(
                f"the samples have shape {chunk.shape}, but (samples, {len(self.names)}) is "
                "needed. Transpose data that has channels first."
            )
        self._received += len(chunk)
        if len(chunk):
            self._last = np.concatenate([self._last, chunk[-self._size :]])[-self._size :]
            self._check_units(chunk)
        return self._run(chunk)

    def flush(self) -> Block:
        """End the stream and return the rest, so that there is a row out for each row in."""
        self._finished = True
        self._check_units(self._last[:0])
        padding = -len(self._waiting) % self._size + self._pipeline.delay
        return self._run(np.tile(self._level(), (padding, 1)))

    def _level(self) -> np.ndarray:
        """Where each channel has come to. One sample, held, would be a step, like a saccade."""
        if not len(self._last):
            return np.zeros(len(self.names), np.float32)
        with np.errstate(invalid="ignore", over="ignore"):
            offset = np.mean(self._last - self._last[-1], axis=0)
        return self._last[-1] + np.where(np.abs(offset) < _LARGEST_NOISE_UV, offset, 0)

    def _check_units(self, chunk: np.ndarray) -> None:
        if self._unchecked is None:
            return
        self._unchecked.append(chunk[: round(10 * _UNIT_CHECK_S * self.rate)].copy())
        if sum(map(len, self._unchecked)) < _UNIT_CHECK_S * self.rate and not self._finished:
            return
        size = activity(np.concatenate(self._unchecked), self.rate)
        self._unchecked = None if size else []
        if size and not TOO_SMALL_UV <= size <= TOO_LARGE_UV:
            fix = "Multiply volts by 1e6, or millivolts by 1e3" if size < 1 else "Check their unit"
            warnings.warn(
                f"the samples vary by {size:.2g}, which cannot be microvolts of EEG. {fix}.",
                stacklevel=3,
            )

    def _run(self, chunk: np.ndarray) -> Block:
        samples = np.concatenate([self._waiting, chunk])
        whole = len(samples) - len(samples) % self._size
        self._waiting = samples[whole:].copy()
        cleaned = np.empty((whole, len(self.names)), np.float32)
        flags = []
        events: list[Event] = []
        first_out = self._processed - self._pipeline.delay
        # Non-finite input is expected here: the pipeline flags it.
        with np.errstate(invalid="ignore", over="ignore"):
            for start in range(0, whole, self._size):
                stop = start + self._size
                cleaned[start:stop] = self._pipeline.process(samples[start:stop])
                self._processed += self._size
                flags.append(self._pipeline.flags)
                events += filter(None, map(self._event, self._pipeline.events))
        by_block = np.frombuffer(b"".join(flags), np.uint8).reshape(-1, len(self.names))
        real = slice(self._returned - first_out, self._received - first_out)
        block = Block(
            uv=cleaned[real].astype(np.float64),
            first_sample=self._returned,
            flags=np.repeat(by_block, self._size, axis=0)[real],
            events=tuple(events),
        )
        self._returned += len(block.uv)
        return block

    def _event(self, found: tuple[str, int, int, float]) -> Event | None:
        label, age, duration, amplitude = found
        start = max(0, self._processed - age)
        stop = min(self._received, self._processed - age + duration)
        if stop <= start:
            return None
        return Event(start / self.rate, (stop - start) / self.rate, label, float(amplitude))


def clean_whole(
    uv: np.ndarray, rate: float, names: Sequence[str] | None = None, **settings: Any
) -> Block:
    """A whole recording, (samples, channels), through a new Cleaner."""
    cleaner = Cleaner(rate, uv.shape[1] if names is None else names, **settings)
    head, tail = cleaner.process(uv), cleaner.flush()
    return Block(
        uv=np.concatenate([head.uv, tail.uv]),
        first_sample=0,
        flags=np.concatenate([head.flags, tail.flags]),
        events=head.events + tail.events,
    )

"""Clean whole recordings: arrays, MNE's Raw, and files of any length and width."""

import math
import sys
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from unblink_core.config import MAX_CHANNELS, find_channel

from .blocks import Block, Event
from .cleaner import Cleaner, default_names, plain_settings
from .errors import SettingError
from .profiles import ProfileSource
from .recordings.kinds import GIVEN_TYPES, Channel, Kind, channel_type
from .recordings.kinds import eye_channels as eye_channels
from .recordings.mne_reader import raw_types


def clean(
    data: Any,
    rate: float | None = None,
    channels: Sequence[str] | None = None,
    *,
    profile: ProfileSource | None = None,
    kinds: Mapping[str, str] | None = None,
    **settings: Any,
) -> Any:
    """Clean a recording as a board would have, with the delay taken out.

    Args:
        data: (samples, channels) or (samples,) of microvolts, or an `mne.io.Raw`. Only EEG is
            cleaned. Channels typed or named as something else, such as ECG or a trigger, and
            those in `info["bads"]`, come back unchanged.
        rate: samples per second, 100 to 16,384. Not for a Raw.
        channels: a name for each column; CH1, CH2, ... by default. Not for a Raw.
        profile: a file from `unblink calibrate` or `unblink train`, or its parsed JSON.
        kinds: for some names, "eeg", "eye" or "other", in place of what the name or type says.
        **settings: cleaning settings, such as `method`, `highpass` and `notch`. `eog` takes names
            or column numbers, and defaults to the channels named or typed EOG.

    Returns:
        A new array of the same shape, or a new Raw.
    """
    mne = sys.modules.get("mne")  # whoever holds a Raw has imported it
    if mne and isinstance(data, mne.io.BaseRaw):
        if rate is not None or channels is not None:
            raise SettingError("a Raw has its own rate and channels. Leave both arguments out.")
        return _clean_raw(data, profile, kinds or {}, settings)
    uv = _as_samples(data)
    if rate is None:
        raise SettingError("an array does not say its rate. Give it, as in clean(uv, rate=250).")
    if channels is None and hasattr(data, "columns"):  # a DataFrame
        channels = list(data.columns)
    names = default_names(uv.shape[1]) if channels is None else [str(name) for name in channels]
    if len(names) != uv.shape[1]:
        raise SettingError(
            f"channels has {len(names)} names, but the data has {uv.shape[1]} columns. Give a "
            "name for each column."
        )
    described = [Channel(name, channel_type(name) or "eeg") for name in names]
    if not any(channel.is_cleaned for channel in described):  # then these are only labels
        described = [Channel(name) for name in names]
    picks, settings = _picks(described, kinds or {}, settings)
    cleaned = uv.copy()
    cleaned[:, picks] = _cleaned(uv[:, picks], rate, [names[c] for c in picks], profile, settings)
    return cleaned.reshape(np.shape(data))


def _picks(
    channels: list[Channel], kinds: Mapping[str, str], settings: dict[str, Any]
) -> tuple[list[int], dict[str, Any]]:
    """The positions of the channels to clean, and the settings with their eye channels."""
    names = [channel.name for channel in channels]
    settings = plain_settings(settings, names)
    eyes = {
        str(name): "eye" for name in settings.get("eog", ()) if find_channel(str(name), names) >= 0
    }
    for name, kind in (eyes | dict(kinds)).items():
        if (c := find_channel(name, names)) < 0 or kind not in GIVEN_TYPES:
            raise SettingError(
                f'kinds makes {name} "{kind}". Make one of {", ".join(names)} "eeg", "eye" or '
                '"other".'
            )
        channels[c] = Channel(names[c], GIVEN_TYPES[kind], bad=kind == "bad")
    picks = [c for c, channel in enumerate(channels) if channel.is_cleaned]
    if not picks:
        raise SettingError("there is no good EEG channel to clean. Name some in kinds.")
    typed = [names[c] for c in picks if channels[c].kind is Kind.EYE]
    return picks, {"eog": typed if len(typed) < len(picks) else []} | settings


def _cleaned(
    uv: np.ndarray,
    rate: float,
    names: list[str],
    profile: ProfileSource | None,
    settings: dict[str, Any],
) -> np.ndarray:
    cleaner = WideCleaner(rate, names, profile, settings)
    return np.concatenate([cleaner.process(uv).uv, cleaner.flush().uv])


def _as_samples(data: Any) -> np.ndarray:
    try:
        uv = np.asarray(data, np.float64)
    except (TypeError, ValueError):
        raise SettingError(
            f"cannot clean a {type(data).__name__}. Give an array of microvolts or an mne.io.Raw; "
            "for a file, use the command unblink clean."
        ) from None
    if uv.ndim not in (1, 2) or (uv.ndim == 2 and uv.shape[1] > max(len(uv), MAX_CHANNELS)):
        raise SettingError(
            f"the data has shape {uv.shape}, but (samples, channels) is needed. Transpose data "
            "that has channels first."
        )
    return uv[:, None] if uv.ndim == 1 else uv


def _clean_raw(
    raw: Any, profile: ProfileSource | None, kinds: Mapping[str, str], settings: dict[str, Any]
) -> Any:
    described = [
        Channel(name, type or "eeg", bad=name in raw.info["bads"])
        for name, type in zip(raw.ch_names, raw_types(raw), strict=True)
    ]
    picks, settings = _picks(described, kinds, settings)
    names = [raw.ch_names[c] for c in picks]
    uv = _cleaned(raw.get_data(picks).T * 1e6, raw.info["sfreq"], names, profile, settings)
    cleaned = raw.copy().load_data(verbose="error")
    cleaned[picks, :] = uv.T * 1e-6
    return cleaned


class WideCleaner:
    """A Cleaner for any number of channels: groups that the core takes, each with all the EOG."""

    def __init__(
        self,
        rate: float,
        names: Sequence[str],
        profile: ProfileSource | None,
        settings: dict[str, Any],
        check_units: bool = True,
    ) -> None:
        settings = plain_settings(settings, names)
        self._width = len(names)
        self._groups = _groups(list(names), settings.get("eog", []))
        self._cleaners = [
            Cleaner(rate, [names[i] for i in group], profile=profile, **settings)
            for group in self._groups
        ]
        for cleaner in self._cleaners[check_units:]:  # one warning is enough
            cleaner._unchecked = None
        self.names = list(names)
        self.rate, self.delay = self._cleaners[0].rate, self._cleaners[0].delay
        self.settings = self._cleaners[0].settings
        self._recent: deque[tuple[int, Event]] = deque(maxlen=4096)

    def process(self, uv: np.ndarray) -> Block:
        pairs = zip(self._cleaners, self._groups, strict=True)
        return self._joined([cleaner.process(uv[:, group]) for cleaner, group in pairs])

    def flush(self) -> Block:
        return self._joined([cleaner.flush() for cleaner in self._cleaners])

    def _joined(self, parts: list[Block]) -> Block:
        if len(parts) == 1:
            return parts[0]
        uv = np.empty((len(parts[0].uv), self._width))
        flags = np.empty(uv.shape, np.uint8)
        events = []
        for number, (group, part) in enumerate(zip(self._groups, parts, strict=True)):
            uv[:, group], flags[:, group] = part.uv, part.flags
            for event in part.events:
                if not any(n != number and _same(event, other) for n, other in self._recent):
                    self._recent.append((number, event))
                    events.append(event)
        return replace(parts[0], uv=uv, flags=flags, events=tuple(events))


def _groups(names: list[str], eog: Sequence[Any]) -> list[list[int]]:
    if len(names) <= MAX_CHANNELS:
        return [list(range(len(names)))]
    eyes = {find_channel(str(name), names) for name in eog}
    if -1 in eyes or len(eyes) > MAX_CHANNELS // 2:
        raise SettingError(
            f"eog names {', '.join(map(str, eog))}, but it takes up to {MAX_CHANNELS // 2} of "
            f"{', '.join(names)}. Correct the names."
        )
    others = [i for i in range(len(names)) if i not in eyes]
    count = math.ceil(len(others) / (MAX_CHANNELS - len(eyes)))
    # Dealt out in turn: caps list their electrodes by region, and each group needs frontal ones.
    return [sorted([*others[start::count], *eyes]) for start in range(count)]


def _same(a: Event, b: Event) -> bool:
    return a.label == b.label and a.onset < b.onset + b.duration and b.onset < a.onset + a.duration

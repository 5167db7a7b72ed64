"""A recording, replayed in real time."""

import math
import re
import time
from collections import deque
from collections.abc import Generator
from pathlib import Path

import numpy as np

from ..errors import SettingError, UnblinkError
from ..recordings import open_recording
from ..recordings.kinds import Channel
from .address import Address
from .clock import now
from .hosted.channels import OPTIONS, given_kinds
from .hosted.samples import Samples
from .hosted.source import HostedSource

_TICK_S = 0.01
_AS_GIVEN = ("units", "stream", "board", "encoding")
_OPTIONS = ("rate", *OPTIONS, *_AS_GIVEN)


class ReplaySource(HostedSource):
    """Each stream plays the file once, from its start, with its markers and its gaps."""

    link = "file"
    patience_s = math.inf

    def __init__(self, address: Address) -> None:
        options = address.options(_OPTIONS)
        if not address.name:
            raise SettingError("file:// names no file. Use file://PATH.")
        try:
            self._file = file = open_recording(
                address.name,
                rate=_rate(options["rate"]) if "rate" in options else None,
                channels=options["channels"].split(",") if "channels" in options else None,
                kinds=given_kinds(options),
                **{name: options.get(name) for name in _AS_GIVEN},
            )
        except UnblinkError as error:
            raise type(error)(_for_a_port(str(error))) from error
        channels = [Channel(name, "eog" if name in file.eog else "eeg") for name in file.names]
        name = Path(address.name).name
        super().__init__(f"the replay of {name}", name, file.rate, [*channels, *file.others])
        self.notes += map(_for_a_port, file.notes)

    def _acquire(self) -> Generator[Samples, None, None]:
        markers = deque(sorted(self._file.markers, key=lambda marker: marker.onset))
        started: float | None = None
        for block in self._file.blocks():
            started = started or now()
            values = block.uv if block.other is None else np.hstack([block.uv, block.other])
            indices, flags = block.first_sample + np.arange(len(values)), block.flags
            while len(indices):
                count = np.searchsorted(indices, (now() - started) * self.rate, "right")
                due = []
                while count and markers and markers[0].onset * self.rate < indices[count - 1] + 0.5:
                    marker = markers.popleft()
                    row = round(marker.onset * self.rate) - indices[0]
                    due.append((int(row), marker.label, marker.duration))
                arrived = started + indices[:count] / self.rate
                yield Samples(indices[:count], values[:count], arrived, due, flags[:count])
                indices, values, flags = indices[count:], values[count:], flags[count:]
                if len(indices):
                    time.sleep(_TICK_S)


def _for_a_port(advice: str) -> str:
    """A reader names the options of `unblink clean`. Here they are the port's query."""
    flag = re.search(rf" --({'|'.join(_OPTIONS)})\b", advice)
    return f"{advice} For a replay, write ?{flag[1]}=... after the path." if flag else advice


def _rate(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise SettingError(f"rate cannot be {text!r}. Use the samples per second.")

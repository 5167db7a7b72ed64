"""Publish blocks on the Lab Streaming Layer: an EEG stream and a marker stream."""

from collections import deque
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ..blocks import Block
from ..errors import UnblinkError, require
from ..recordings.recording import GAP, gap_before

_WINDOWS = 120  # of a second each
_MAX_DRIFT = 0.02  # the ADS1299's internal oscillator is good to about this
_MAX_SLEW = 0.05


class SampleClock:
    """Maps sample indices to the host's clock, from the times at which samples arrived.

    Transport only ever adds delay, so the fit follows the earliest arrival of each second.
    """

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._earliest: deque[tuple[float, float]] = deque(maxlen=_WINDOWS)
        self._last: tuple[int, float] | None = None

    def stamps(self, first_sample: int, count: int, now: float) -> np.ndarray:
        """Rising times for `count` samples whose last arrived at `now`."""
        last = first_sample + count - 1
        if self._last and first_sample <= self._last[0]:  # the board began a new stream
            self._earliest.clear()
            self._last = first_sample - 1, max(self._last[1], now - count / self._rate)
        fitted = self._fit(last / self._rate, now)
        index, time = self._last or (first_sample - 1, fitted - count / self._rate)
        # Corrections are spread out, so that no sample is stamped before the one it follows.
        nominal = (last - index) / self._rate
        elapsed = max(fitted - time, nominal * (1 - _MAX_SLEW))
        self._last = last, time + elapsed
        return np.interp(np.arange(first_sample, last + 1), [index, last], [time, time + elapsed])

    def time_of(self, seconds: float, now: float) -> float:
        """The host's time for a time in the stream."""
        if self._last is None:
            return now
        return self._last[1] + seconds - self._last[0] / self._rate

    def _fit(self, seconds: float, now: float) -> float:
        point = seconds, now - seconds
        if not self._earliest or int(seconds) != int(self._earliest[-1][0]):
            self._earliest.append(point)
        elif point[1] < self._earliest[-1][1]:
            self._earliest[-1] = point
        times, offsets = np.array(self._earliest).T
        drift = 0.0
        if len(times) >= 4:
            half = len(times) // 2
            slopes = (offsets[-half:] - offsets[:half]) / (times[-half:] - times[:half])
            drift = float(np.clip(np.median(slopes), -_MAX_DRIFT, _MAX_DRIFT))
        return seconds + float(np.min((offsets + drift * (seconds - times))[-10:]))


class Outlet:
    """Streams `name` (type EEG) and `name markers` (type Markers).

    `source_id` should stay the same for one board, so that inlets reconnect by themselves.
    """

    def __init__(
        self,
        name: str,
        source_id: str,
        rate: float,
        names: Sequence[str],
        eog: Sequence[str] = (),
    ) -> None:
        try:
            lsl = require("pylsl", "lsl", "LSL output")
        except RuntimeError as error:
            raise UnblinkError(
                "pylsl cannot load liblsl. Install liblsl, or set PYLSL_LIB to its path."
            ) from error
        eeg = lsl.StreamInfo(name, "EEG", len(names), rate, "float32", source_id)
        eyes = {channel.lower() for channel in eog}
        eeg.set_channel_labels(list(names))
        eeg.set_channel_types(["EOG" if channel.lower() in eyes else "EEG" for channel in names])
        eeg.set_channel_units("microvolts")
        markers = lsl.StreamInfo(
            f"{name} markers", "Markers", 1, lsl.IRREGULAR_RATE, "string", f"{source_id}-markers"
        )
        try:
            self._outlets = [lsl.StreamOutlet(eeg), lsl.StreamOutlet(markers)]
        except RuntimeError as error:
            raise UnblinkError(
                "cannot open an LSL outlet. Check the network and lsl_api.cfg."
            ) from error
        self._now = lsl.local_clock
        self._rate = rate
        self._clock = SampleClock(rate)

    def push(self, block: Block) -> None:
        eeg, markers = self._outlets
        now = self._now()
        if len(block.uv):
            stamps = self._clock.stamps(block.first_sample, len(block.uv), now)
            eeg.push_chunk(np.array(block.uv, np.float32, order="C"), stamps.tolist())
        found = (event for event in block.events if event.label != GAP)
        for event in (*gap_before(block, self._rate), *found):
            markers.push_sample([event.label], self._clock.time_of(event.onset, now))

    def close(self) -> None:
        self._outlets = []  # pylsl closes an outlet when its last reference goes

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def board_outlet(info: dict[str, Any]) -> Outlet:
    """For the board whose `Board.info()` this is."""
    settings = info["settings"]
    source = f"unblink-{info['serial']}"
    return Outlet("unblink", source, settings["rate"], settings["names"], settings["eog"])

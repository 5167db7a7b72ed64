"""Publish blocks on the Lab Streaming Layer: an EEG stream and a marker stream."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ...blocks import Block
from ...errors import UnblinkError
from ...recordings.kinds import Channel
from ...recordings.recording import gap_before
from .network import OURS, library, own_uids, unix_minus_lsl


class Outlet:
    """Streams `name` (type EEG) and `name markers` (type Markers), stamped as they were acquired.

    `source_id` should stay the same for one board, so that inlets reconnect by themselves.
    """

    def __init__(
        self, name: str, source_id: str, rate: float, channels: Sequence[Channel], inverted: bool
    ) -> None:
        lsl = library()
        eeg = lsl.StreamInfo(name, "EEG", len(channels), rate, "float32", source_id)
        described = eeg.desc().append_child("channels")
        for each in channels:
            node = described.append_child("channel")
            node.append_child_value("label", each.name)
            node.append_child_value("type", each.type.upper())
            node.append_child_value("unit", "microvolts" if each.unit == "uV" else each.unit)
        eeg.desc().append_child_value("polarity", "inverted" if inverted else "upright")
        markers = lsl.StreamInfo(
            f"{name} markers", "Markers", 1, lsl.IRREGULAR_RATE, "string", f"{source_id}-markers"
        )
        try:
            self._outlets = [lsl.StreamOutlet(eeg), lsl.StreamOutlet(markers)]
        except RuntimeError as error:
            raise UnblinkError(
                "cannot open an LSL outlet. Check the network and lsl_api.cfg."
            ) from error
        own_uids.update(outlet.get_info().uid() for outlet in self._outlets)
        self._rate = rate

    def push(self, block: Block) -> None:
        """`block` is from a Board."""
        assert block.time is not None and block.rate
        eeg, markers = self._outlets
        start = block.time - unix_minus_lsl()
        if len(block.uv):
            values = block.uv if block.other is None else np.hstack([block.uv, block.other])
            stamps = start + np.arange(len(values)) / block.rate
            eeg.push_chunk(np.array(values, np.float32, order="C"), stamps.tolist())
        for event in (*gap_before(block, self._rate), *block.events):
            later = (event.onset * self._rate - block.first_sample) / block.rate
            markers.push_sample([event.label], start + later)

    def close(self) -> None:
        self._outlets = []  # pylsl closes an outlet when its last reference goes

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def board_outlet(info: dict[str, Any], upright: bool = False) -> Outlet:
    """For the board whose `Board.info()` this is. `upright` is as given to its `stream`."""
    settings = info["settings"]
    eyes = {name.lower() for name in settings["eog"]}
    channels = [Channel(n, "eog" if n.lower() in eyes else "eeg") for n in settings["names"]]
    channels += [Channel(**each) for each in info["other_channels"]]
    inverted = info["polarity"] < 0 and not upright
    return Outlet("unblink", OURS + info["serial"], settings["rate"], channels, inverted)

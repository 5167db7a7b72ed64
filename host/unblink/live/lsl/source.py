"""Any LSL stream of samples as a source."""

import re
from collections.abc import Generator
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import BoardError, SettingError
from ...recordings import units
from ...recordings.kinds import ON_ELECTRODES, Channel, Kind, channel_type
from ...wording import listed
from .. import transport
from ..address import Address
from ..clock import now
from ..hosted.channels import OPTIONS, chosen_channels
from ..hosted.samples import Marker, Samples
from ..hosted.source import HostedSource
from ..source import RESET
from .inlet import Inlet
from .network import find, has_samples, is_eeg
from .stamps import StampCounter

_TASTE_S, _LONGEST_TASTE_S = 0.3, 1.5  # of samples, by which the unit is checked


class LslSource(HostedSource):
    link = "lsl"
    silence_advice = "Start its sender again, with the same channels and rate."

    def __init__(self, address: Address) -> None:
        options = address.options(("units", *OPTIONS))
        if "units" in options and not units.microvolts_per(options["units"]):
            raise SettingError(f"units cannot be {options['units']!r}. Use nV, uV, mV or V.")
        stream = find(address.name, "EEG", is_eeg)
        title = f"the LSL stream {stream.name()!r}"
        if not has_samples(stream):
            raise BoardError(f"{title} has no regular samples. Give markers to --markers.")
        self._inlet = Inlet(stream)
        described = _described(self._inlet.info)
        typed = [
            Channel(n, channel_type(n, kind, unit) or "eeg", unit) for n, kind, unit in described
        ]
        channels = chosen_channels(typed, options)
        scales = [
            _scale(options.get("units", each.unit)) if each.type in ON_ELECTRODES else None
            for each in channels
        ]
        self._scales = np.array([scale or 1 for scale in scales])
        in_uv = [replace(c, unit="uV") if c.type in ON_ELECTRODES else c for c in channels]
        super().__init__(title, stream.source_id() or stream.name(), stream.nominal_srate(), in_uv)
        self.patience_s = transport.RETURN_S
        if self._inlet.info.desc().child_value("polarity") == "inverted":
            self.polarity = -1
        pairs = zip(channels, scales, strict=True)
        if unknown := [each.name for each, scale in pairs if each.is_cleaned and not scale]:
            self.notes.append(
                f"{title} states no unit of voltage for {listed(unknown)}: took microvolts. "
                "?units=V after the port overrides this."
            )
        self._check_unit()

    def _check_unit(self) -> None:
        rows, deadline = list[Any](), now() + _LONGEST_TASTE_S
        while len(rows) < _TASTE_S * self.rate and now() < deadline:
            rows += self._inlet.pull().rows
        eeg = [each.kind is Kind.EEG for each in self.channels]
        size = units.activity(self._values(rows)[:, eeg], self.rate)
        if size is not None and not units.TOO_SMALL_UV <= size <= units.TOO_LARGE_UV:
            self.notes.append(
                f"the EEG of {self.title} varies by {size:.2g} µV, so its unit must be another, "
                "and nothing will be cleaned. Give it after the port, as in ?units=V."
            )

    def _values(self, rows: list) -> np.ndarray:
        return np.array(rows, float).reshape(-1, len(self._scales)) * self._scales

    def _acquire(self) -> Generator[Samples, None, None]:
        counter, values, times = StampCounter(self.rate), self._values([]), np.zeros(0)
        restarts: list[int] = []
        started = now()
        while len(self._inlet.pull().rows) and now() - started < _LONGEST_TASTE_S:
            pass  # what came before the stream began
        while True:
            pulled = self._inlet.pull()
            restarts += [len(values)] * pulled.restarted
            counted = counter.count(pulled.times, pulled.restarted)
            ready, values = np.split(np.vstack([values, self._values(pulled.rows)]), [len(counted)])
            arrived, times = np.split(np.concatenate([times, pulled.times]), [len(counted)])
            markers: list[Marker] = [(row, RESET, 0.0) for row in restarts if row < len(ready)]
            restarts = [row - len(ready) for row in restarts if row >= len(ready)]
            yield Samples(counted, ready, arrived, markers)

    def _release(self) -> None:
        self._inlet.close()


def _described(info: Any) -> list[tuple[str, str, str]]:
    """Each channel's label, type and unit. Senders leave out any of them, or whole channels."""
    found, node = [], info.desc().child("channels").child("channel")
    for number in range(1, info.channel_count() + 1):
        label, kind, unit = (node.child_value(key).strip() for key in ("label", "type", "unit"))
        found.append((label or node.child_value("name").strip() or f"CH{number}", kind, unit))
        node = node.next_sibling("channel")
    return found


def _scale(unit: str) -> float | None:
    """MNE-LSL gives the power of ten of a volt."""
    return (
        10.0 ** (int(unit) + 6) if re.fullmatch(r"0|-[369]", unit) else units.microvolts_per(unit)
    )

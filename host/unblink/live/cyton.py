"""The session with a stock OpenBCI Cyton. It cannot run MicroPython, so the host cleans."""

import json
import threading
import time
from typing import Any

import numpy as np

from unblink_core import __version__
from unblink_core.acquisition import ACQUISITION, ALL_SETTINGS, microvolts_per_count
from unblink_core.settings import CLEANING, defaults, updated

from ..blocks import Block
from ..cleaner import Cleaner, default_names
from ..errors import BoardError, SettingError
from .cyton_packets import CytonParser
from .packets import Packet
from .session import Session
from .transport import Transport


class CytonSession(Session):
    """Answers the firmware's commands on the Cyton's behalf, as far as it can."""

    def __init__(self, transport: Transport, daisy: bool) -> None:
        super().__init__(transport)
        self._daisy = daisy
        fixed = {"rate": 125 if daisy else 250, "reference": "srb2"}
        self._defaults: dict[str, Any] = (
            defaults(ALL_SETTINGS) | fixed | {"names": default_names(8 + 8 * daisy)}
        )
        self._settings = self._defaults
        self._profile: dict[str, Any] | None = None
        self._stream: int | None = None
        self._output = "cleaned"
        self._busy = threading.RLock()
        self._parser = CytonParser(daisy)
        self._begin(self._new_cleaner(self._settings, None))
        self._reader.start()

    def command(self, do: str, **fields: Any) -> dict[str, Any]:
        self._check()
        if do not in ("info", "status", "configure", "start", "stop", "export"):
            raise BoardError("a stock Cyton can only stream. This needs unblink's own firmware.")
        with self._busy:
            return getattr(self, f"_{do}")(**fields) or {}

    def _info(self) -> dict[str, Any]:
        return {
            "board": "OpenBCI Cyton" + " with Daisy" * self._daisy,
            "serial": self.transport.name,
            "firmware": __version__,
            "runtime": "this computer",
            "inputs": len(self._defaults["names"]),
            "rates": [self._defaults["rate"]],
            "references": ["srb2"],
            "link": {"name": "cyton"},
            "ble": None,
            "settings": self._settings,
            "profile": sorted(k for k, v in (self._profile or {}).items() if isinstance(v, dict)),
            "warning": "",
            "status": self._status(),
        }

    def _status(self) -> dict[str, Any]:
        silent = self._stream is not None and time.monotonic() - self._parser.heard_at > 5
        fault = "the Cyton stopped sending. Check its battery and range." if silent else ""
        return {"boot": "", "fault": fault, "stream": self._stream, "delay": self._cleaner.delay}

    def _configure(self, settings: dict, save: bool, reset: bool, **given: Any) -> None:
        changed = updated(self._defaults if reset else self._settings, settings, ALL_SETTINGS)
        fixed = [s.name for s in ACQUISITION if changed[s.name] != self._defaults[s.name]]
        count = len(changed["names"])
        if save or set(fixed) - {"names"} or not 1 <= count <= len(self._defaults["names"]):
            raise SettingError(
                "a stock Cyton takes only cleaning settings and names for its inputs, and cannot "
                "save them. Give them to unblink stream."
            )
        if self._stream is not None and changed["names"] != self._settings["names"]:
            raise SettingError("acquisition settings cannot change during a stream. Stop it first.")
        profile = given.get("profile", None if reset else self._profile)
        cleaner = self._new_cleaner(changed, profile)
        self._send_on(self._cleaner.flush())
        self._settings, self._profile = changed, profile
        self._begin(cleaner)

    def _start(self, stream: int, output: str, **_: Any) -> None:
        self._stop()
        self._begin(self._new_cleaner(self._settings, self._profile))
        self._stream, self._output, self._parser = stream, output, CytonParser(self._daisy)
        self.transport.write(b"b")

    def _stop(self) -> None:
        self._stream = None
        self.transport.write(b"s")

    def _export(self, offset: int) -> dict[str, Any]:
        return {"text": json.dumps(self._profile)[offset:]}

    def _new_cleaner(self, settings: dict[str, Any], profile: dict | None) -> Cleaner:
        cleaning = {setting.name: settings[setting.name] for setting in CLEANING}
        return Cleaner(settings["rate"], settings["names"], profile=profile, **cleaning)

    def _begin(self, cleaner: Cleaner) -> None:
        self._cleaner = cleaner
        # The samples that the cleaner holds, with their indices, which have gaps.
        self._held_raw, self._held_at = np.zeros((0, len(cleaner.names))), np.zeros(0, int)
        self._events: list[tuple[str, int, int, float]] = []

    def _receive(self) -> None:
        data = self.transport.read()
        with self._busy:
            if self._stream is None:
                return
            indices, counts = self._parser.feed(data)
            self.corrupt = self._parser.corrupt
            raw = counts[:, : len(self._cleaner.names)] * microvolts_per_count(24)
            self._held_raw = np.concatenate([self._held_raw, raw])
            self._held_at = np.concatenate([self._held_at, indices])
            self._send_on(self._cleaner.process(raw))

    def _send_on(self, block: Block) -> None:
        rate, count = self._cleaner.rate, len(block.uv)
        for event in block.events:
            onset = round(event.onset * rate) - block.first_sample + int(self._held_at[:1].sum())
            self._events.append(
                (event.label, onset, round(event.duration * rate), event.amplitude or 0)
            )
        if not count or self._stream is None:
            return
        indices, self._held_at = np.split(self._held_at, [count])
        raw, self._held_raw = np.split(self._held_raw, [count])
        for rows in np.split(np.arange(count), np.flatnonzero(np.diff(indices) != 1) + 1):
            first = int(indices[rows[0]])
            events = tuple((label, onset - first, n, uv) for label, onset, n, uv in self._events)
            self._events = []
            self._deliver(
                Packet(
                    self._stream,
                    first,
                    block.flags[rows],
                    raw[rows] if self._output != "cleaned" else None,
                    block.uv[rows] if self._output != "raw" else None,
                    events,
                )
            )

"""The virtual board: a simulation behind a serial port, kept in step with the wall clock."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from serial.tools.list_ports_common import ListPortInfo

from ..errors import BoardError
from .cues import CueListener
from .faults import Faults
from .guest.processor import UNIQUE_ID
from .port import Port, Unplugged, open_port
from .simulation import Hardware, Signal, Simulation, world_setup
from .synthetic import synthesize
from .wearer import Wearer

__all__ = ["Hardware", "Signal", "VirtualBoard", "world_setup"]

_STEP_S, _AIR_STEP_S = 0.02, 0.004  # of the wall clock, between steps when the host is silent
_LONGEST_STEP_US = 200_000
_HOST_BUFFER_BYTES = 65_536  # what an operating system keeps for a program that is not reading
_MOST_BEHIND_US = 2_000_000  # a computer that cannot keep up slows the board; it loses nothing
_ENUMERATION_US = 1_000_000
_USB_IDS = 0x2E8A, 0x0005  # MicroPython on a Pico


class VirtualBoard:
    """Serves `port` until closed. It plays `signal` in a loop, from the start at each stream.

    `speed` is simulated seconds per real second. `runtime` and `prepare` are as in `Runtime`.
    `objections` collects what the ADS1299 model found wrong with the way it was driven. A port
    that has vanished comes back under another name if a program still holds the old one.
    """

    def __init__(
        self,
        signal: Signal | None = None,
        speed: float = 1,
        hardware: Hardware | None = None,
        runtime: str | None = None,
        prepare: Callable[[Path], None] | None = None,
    ) -> None:
        signal = synthesize(300) if signal is None else signal
        self._hardware = hardware or Hardware()
        self._simulation = simulation = Simulation(signal, self._hardware, runtime, prepare)
        self.speed = speed
        self.faults = Faults()
        self.wearer = Wearer(signal)
        self.electrodes, self.objections = simulation.electrodes, simulation.objections
        self.electrodes.actions = self.wearer.uv
        self.fallback = simulation.runtime.fallback
        self.error: BoardError | None = None
        self.from_air: deque[list[Any]] = deque()
        self.to_air: Callable[[list[Any]], None] = lambda news: None
        self._cues = CueListener(self.wearer)
        self._unsent = b""
        self._stalled_until = 0
        self._away_until = 0.0
        self._due = (time.monotonic(), float(self.state["now"]))  # wall clock, simulated time
        self._closing, self._ended = threading.Event(), threading.Event()
        self._port: Port = open_port()
        self.port = self._port.name
        threading.Thread(target=self._serve, name="virtual board", daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    @property
    def state(self) -> dict[str, Any]:
        return self._simulation.state

    def comports(self) -> list[ListPortInfo]:
        """What pyserial would list for this board."""
        if isinstance(self._port, Unplugged):
            return []
        found = ListPortInfo(self.port, skip_link_detection=True)
        found.vid, found.pid = _USB_IDS
        found.serial_number, found.description = UNIQUE_ID.hex(), "Virtual board"
        return [found]

    def sample_at(self, monotonic_s: float) -> float:
        """The conversion since START, with a fraction, that ends at that `time.monotonic()`."""
        wall_s, due_us = self._due
        return self._simulation.sample_at(due_us + (monotonic_s - wall_s) * self.speed * 1e6)

    def acquired_at(self, sample: float) -> float:
        """The inverse of `sample_at`."""
        wall_s, due_us = self._due
        return wall_s + (self._simulation.edge_us(sample) - due_us) / self.speed / 1e6

    def wait(self) -> None:
        """Until the board is closed, or its firmware fails."""
        while not self._ended.wait(0.2):  # in short waits, so that Ctrl-C works on Windows
            pass
        if self.error:
            raise self.error

    def close(self) -> None:
        self._closing.set()
        self._ended.wait(5)
        self._simulation.close()

    def _serve(self) -> None:
        try:
            while not self._closing.is_set():
                behind_s = self._behind_s()
                step_s = _AIR_STEP_S if self.state["air"] else _STEP_S
                self._step(self._port.read(0 if self.from_air else max(0, step_s - behind_s)))
        except BoardError as error:
            self.error = None if self._closing.is_set() else error
        finally:
            self._port.close()
            self._ended.set()

    def _behind_s(self) -> float:
        """How long ago, by the wall clock, the simulation's present was due."""
        (checked, due_us), now = self._due, time.monotonic()
        due_us += (now - checked) * self.speed * 1e6
        self._due = now, min(due_us, self.state["now"] + _MOST_BEHIND_US)
        return float(self._due[1] - self.state["now"]) / self.speed / 1e6

    def _step(self, received: bytes) -> None:
        before, noise = self.state, self.faults.noise
        self._behind_s()
        self._cues.feed(received)
        sent = self._simulation.step(
            round(min(self._due[1], before["now"] + _LONGEST_STEP_US)),
            noise.spoil(received),
            len(self._unsent) < _HOST_BUFFER_BYTES and before["now"] >= self._stalled_until,
            [self.from_air.popleft() for _ in range(len(self.from_air))],
            self._take_faults(),
        )
        if (self.state["adc"] or {}).get("started_us") != (before["adc"] or {}).get("started_us"):
            self.wearer.cancel()
        self._unsent += noise.spoil(sent)
        if self._hardware.native_usb and self.state["resets"] != before["resets"]:
            self._vanish(self._due[1] + _ENUMERATION_US)
        # Nothing may come out before its time.
        while (ahead_s := -self._behind_s()) > 0 and not self._closing.is_set():
            self._closing.wait(min(ahead_s, _STEP_S))
        for news in self.state["air"]:
            self.to_air(news)
        if self._unsent:
            self._unsent = self._unsent[self._port.write(self._unsent) :]
        if isinstance(self._port, Unplugged) and self.state["now"] >= self._away_until:
            port = open_port()
            self.port, self._port = port.name, port

    def _take_faults(self) -> list[tuple[str, int]]:
        faults = [self.faults.pending.popleft() for _ in range(len(self.faults.pending))]
        for fault, value in faults:
            if fault == "stall":
                self._stalled_until = self.state["now"] + value
            elif fault in ("replug", "unplug"):
                self._vanish(self.state["now"] + value if fault == "replug" else math.inf)
        return faults

    def _vanish(self, until_us: float) -> None:
        port, self._port, self._unsent = self._port, Unplugged(), b""
        self._away_until = max(self._away_until, until_us)
        port.close()

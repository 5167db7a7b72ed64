"""The virtual board: the firmware in MicroPython, kept in step with the wall clock."""

import math
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, Self

import numpy as np

from unblink_core.config import Config
from unblink_core.settings import MAX_NAME
from unblink_device.boards import NOMINAL_CLOCK_HZ, BoardProfile

from ..errors import BoardError, RecordingError
from .analog import FrontEnd
from .faults import Faults
from .port import Port, Unplugged, open_port
from .runtime import Runtime

_STEP_S = 0.02  # of the wall clock, between steps when the host is silent
_LONGEST_STEP_S = 0.2  # simulated
_HOST_BUFFER_BYTES = 65_536  # what an operating system keeps for a program that is not reading
_MOST_BEHIND_S = 2.0  # a computer that cannot keep up slows the board; it loses nothing


class Signal(Protocol):
    @property
    def uv(self) -> np.ndarray: ...
    @property
    def rate(self) -> float: ...
    @property
    def names(self) -> Sequence[str]: ...


@dataclass(frozen=True)
class Hardware:
    """What to simulate. Without a `profile`, it is a USB board with the inputs that are needed."""

    profile: BoardProfile | None = None
    per_chip: int = 8
    adc: bool = True
    oscillator: float = 1.0  # the chip's real clock over its nominal one
    latency_us: int = 0  # the longest wait for the DRDY handler
    stack: str = ""  # "nimble" or "btstack"; empty for a board without BLE


def _usb_profile(rate: float, inputs: int, per_chip: int) -> BoardProfile:
    """Its clock is scaled, so that the signal's own rate is one that the chip can be set to."""
    slowest = rate / 2 ** max(0, math.floor(math.log2(rate / 200)))
    return BoardProfile(
        "Virtual board",
        spi=0, sck=1, mosi=2, miso=3, drdy=4, reset=5, start=6, pwdn=7,
        cs=tuple(range(10, 10 + math.ceil(inputs / per_chip))),
        references=("srb1", "srb2", "differential"),
        clock_hz=NOMINAL_CLOCK_HZ * slowest / 250, baud=None, hard_irq=True,
    )  # fmt: skip


def world_setup(signal: Signal, hardware: Hardware, profile: BoardProfile) -> dict[str, Any]:
    """The first request to the guest module `world`."""
    names = [name[:MAX_NAME] for name in signal.names][: hardware.per_chip * len(profile.cs)]
    rate = min(profile.rates(), key=lambda rate: abs(rate - signal.rate))
    return {key: value for key, value in vars(hardware).items() if key != "profile"} | {
        "board": vars(profile),
        "saved": {"settings": {"rate": rate, "names": names}},
        "seed": secrets.randbits(30),
    }


class VirtualBoard:
    """Serves `port` until closed. It plays `signal` in a loop, from the start at each stream.

    `speed` is simulated seconds per real second. `runtime` and `prepare` are as in `Runtime`.
    `objections` collects what the ADS1299 model found wrong with the way it was driven.
    """

    def __init__(
        self,
        signal: Signal | None = None,
        speed: float = 1,
        hardware: Hardware | None = None,
        runtime: str | None = None,
        prepare: Callable[[Path], None] | None = None,
    ) -> None:
        if signal is None:
            from .synthetic import synthesize

            signal = synthesize(300)
        hardware = hardware or Hardware()
        Config(signal.rate, list(signal.names), {})  # refuses what no board could clean
        if not len(signal.uv):
            raise RecordingError("there are no samples to replay. Choose another recording.")
        profile = hardware.profile or _usb_profile(
            signal.rate, len(signal.names), hardware.per_chip
        )
        self.speed = speed
        self.faults = Faults()
        self.electrodes = FrontEnd(signal.uv, signal.rate, hardware.per_chip, profile.clock_hz)
        self.objections: list[str] = []
        self.error: BoardError | None = None
        self.state: dict[str, Any] = {"now": 0, "adc": None}
        self.from_air: deque[list[Any]] = deque()
        self.to_air: Callable[[list[Any]], None] = lambda news: None
        self._unsent = b""
        self._stalled_until = 0
        self._closing, self._ended = threading.Event(), threading.Event()
        self._runtime = Runtime("unblink_guest.world", runtime, prepare)
        self.fallback = self._runtime.fallback
        try:
            self._runtime.ask(world_setup(signal, hardware, profile))
        except BaseException:
            self._runtime.close()
            raise
        self._port: Port = open_port()
        self.port = self._port.name
        threading.Thread(target=self._serve, name="virtual board", daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def wait(self) -> None:
        """Until the board is closed, or its firmware fails."""
        while not self._ended.wait(0.2):  # in short waits, so that Ctrl-C works on Windows
            pass
        if self.error:
            raise self.error

    def close(self) -> None:
        self._closing.set()
        self._ended.wait(5)
        self._runtime.close()

    def _serve(self) -> None:
        try:
            owed_s, checked = 0.0, time.monotonic()
            while not self._closing.is_set():
                wait_s = 0 if self.from_air else max(0, _STEP_S - max(owed_s, 0) / self.speed)
                received = self._port.read(min(wait_s, 0.004) if self.state.get("air") else wait_s)
                now, before = time.monotonic(), self.state["now"]
                owed_s, checked = owed_s + (now - checked) * self.speed, now
                self._step(received, min(max(owed_s, 0), _LONGEST_STEP_S))
                owed_s -= (self.state["now"] - before) / 1e6
                owed_s = min(max(owed_s, -_LONGEST_STEP_S), _MOST_BEHIND_S)
        except BoardError as error:
            self.error = None if self._closing.is_set() else error
        finally:
            self._port.close()
            self._ended.set()

    def _step(self, received: bytes, seconds: float) -> None:
        faults, noise = self._take_faults(), self.faults.noise
        has_room = len(self._unsent) < _HOST_BUFFER_BYTES
        self.state = self._runtime.ask(
            {
                "us": round(seconds * 1e6),
                "serial": noise.spoil(received).hex(),
                "host_reads": has_room and self.state["now"] >= self._stalled_until,
                "frames": self._frames(seconds).hex(),
                "air": [self.from_air.popleft() for _ in range(len(self.from_air))],
                "faults": faults,
            }
        )
        self.objections += self.state["objections"]
        for news in self.state["air"]:
            self.to_air(news)
        self._unsent += noise.spoil(bytes.fromhex(self.state["serial"]))
        if self._unsent:
            self._unsent = self._unsent[self._port.write(self._unsent) :]

    def _take_faults(self) -> list[tuple[str, int]]:
        faults = [self.faults.pending.popleft() for _ in range(len(self.faults.pending))]
        for fault, value in faults:
            if fault == "stall":
                self._stalled_until = self.state["now"] + value
            elif fault == "unplug":
                self._port.close()
                self._port = Unplugged()
        return faults

    def _frames(self, seconds: float) -> bytes:
        adc = self.state["adc"]
        if not adc:
            return b""
        chips = [bytes.fromhex(registers) for registers in adc["registers"]]
        wanted = math.ceil((seconds + 0.06) * self.electrodes.rate(chips[0])) - adc["queued"]
        if wanted <= 0:
            return b""
        return self.electrodes.frames(chips, adc["converted"] + adc["queued"], wanted)

"""The firmware on simulated hardware, stepped in simulated time."""

import math
import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from unblink_core.config import Config
from unblink_core.settings import MAX_NAME
from unblink_device.boards import NOMINAL_CLOCK_HZ, BoardProfile

from ..errors import RecordingError
from .analog import FrontEnd
from .guest.circuit import SETTLING_PERIODS
from .guest.drift import lag_us
from .runtime import Runtime

_AHEAD_US = 60_000  # conversions are supplied this far beyond a step, which may overrun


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
    oscillator_swing: float = 0  # the share by which it wanders either way, over ten minutes
    native_usb: bool = False  # the port is the processor's own, and vanishes when that resets
    small_ram: bool = False  # a radio that is started after the firmware has loaded panics
    load: float | None = None  # the share of time that cleaning takes; None is this computer's
    files: Mapping[str, bytes] = field(default_factory=dict)  # in flash, in place of a new store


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
        "files": {name: data.hex() for name, data in hardware.files.items()},
        "seed": secrets.randbits(30),
    }


class Simulation:
    """A board that has just started. `state` is the guest's last answer; times are microseconds.

    `objections` collects what the ADS1299 model found wrong with the way it was driven.
    """

    def __init__(
        self,
        signal: Signal,
        hardware: Hardware,
        runtime: str | None = None,
        prepare: Callable[[Path], None] | None = None,
    ) -> None:
        Config(signal.rate, list(signal.names), {})  # refuses what no board could clean
        uv = signal.uv
        if not len(uv):
            raise RecordingError("there are no samples to replay. Choose another recording.")
        profile = hardware.profile or _usb_profile(
            signal.rate, len(signal.names), hardware.per_chip
        )
        self.electrodes = FrontEnd(uv, signal.rate, hardware.per_chip, profile.clock_hz)
        self.objections: list[str] = []
        self.state: dict[str, Any] = {"now": 0, "adc": None}
        self._swing = hardware.oscillator_swing
        self.runtime = Runtime("unblink_guest.world", runtime, prepare)
        try:
            self.runtime.ask(world_setup(signal, hardware, profile))
            self.step(0)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self.runtime.close()

    def step(
        self,
        until_us: int,
        received: bytes = b"",
        host_reads: bool = True,
        air: Sequence[list[Any]] = (),
        faults: Sequence[tuple[str, int]] = (),
    ) -> bytes:
        """Run until then; take the faults, the bytes and the air's news. Returns what was sent."""
        request = {"until": until_us, "serial": received.hex(), "host_reads": host_reads}
        frames = self._frames(max(until_us, self.state["now"]) + _AHEAD_US)
        self.state = self.runtime.ask(
            request | {"frames": frames.hex(), "air": air, "faults": faults}
        )
        self.objections += self.state["objections"]
        return bytes.fromhex(self.state["serial"])

    def edge_us(self, sample: float) -> float:
        """When that conversion since START ends. The ADC must be running."""
        adc = self.state["adc"]
        elapsed = (SETTLING_PERIODS + sample) * adc["period_ns"] / 1000
        return float(adc["started_us"] + elapsed + lag_us(elapsed, self._swing))

    def sample_at(self, time_us: float) -> float:
        """The inverse of `edge_us`."""
        sample = 0.0
        for _ in range(6):  # each round shrinks the error by the swing
            sample += (time_us - self.edge_us(sample)) * 1000 / self.state["adc"]["period_ns"]
        return sample

    def _frames(self, until_us: int) -> bytes:
        adc = self.state["adc"]
        if not adc:
            return b""
        first = adc["converted"] + adc["queued"]
        wanted = math.ceil(self.sample_at(until_us)) + 1 - first
        chips = [bytes.fromhex(registers) for registers in adc["registers"]]
        return self.electrodes.frames(chips, first, wanted) if wanted > 0 else b""

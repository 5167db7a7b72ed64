"""Samples lost over serial, on each board profile, at the heaviest stream that it accepts.

The simulated ADC runs 2.5% fast, and cleaning takes 70% of the processor: both are the limit.
"""

import argparse
import itertools
from collections.abc import Iterator
from contextlib import closing, contextmanager

import numpy as np

from lockstep import Desk, Refused, indices
from removers.tables import markdown
from unblink.deployment.bundle import board_file, board_names, load_board
from unblink.virtual.simulation import Hardware, Simulation
from unblink.virtual.synthetic import montage, synthesize

_OSCILLATOR, _LOAD, _LATENCY_US = 1.025, 0.7, 300
_CYTON_PACKET = 33
_ASK_EVERY_S = 1  # for the clock, as a host does
_UNDER_WAY_S = 0.25  # in the ring, in the queue or on the line when the run ends


@contextmanager
def _desk(name: str, runtime: str | None) -> Iterator[Desk]:
    profile = load_board(board_file(name))
    late = 0 if profile.hard_irq else _LATENCY_US
    hardware = Hardware(profile, oscillator=_OSCILLATOR, latency_us=late, load=_LOAD)
    made = synthesize(10, names=montage(8 * len(profile.cs)))
    with closing(Simulation(made, hardware, runtime)) as simulation:
        simulation.electrodes.detached = frozenset([0])  # so that every block has flags too
        desk = Desk(simulation)
        desk.serial.command("configure", settings={"method": "none"})
        yield desk


def _streams(info: dict) -> list[tuple[float, int, float, str]]:
    """(bytes a second, channels, rate, output) of all that fit the link, the heaviest first."""
    capacity, found = info["link"]["bytes_per_second"], []
    shapes = itertools.product(range(1, info["inputs"] + 1), info["rates"])
    for (channels, rate), output in itertools.product(shapes, ("cleaned", "raw", "both")):
        fixed = 25 * (20 + channels) + rate + (output != "cleaned") * (100 + 3 * channels * rate)
        cleaned = (0,) if output == "raw" else (4 * channels * rate, 100 + 2 * channels * rate)
        sizes = [fixed + size for size in cleaned if fixed + size <= capacity]
        found += [(size, channels, rate, output) for size in sizes[:1]]
    return sorted(found, reverse=True)


def _missing(desk: Desk, received: np.ndarray, rate: float) -> int:
    converted = desk.state["adc"]["converted"]
    return int(max(received[-1] + 1, converted - _UNDER_WAY_S * rate) - len(received))


def in_frames(name: str, seconds: float, runtime: str | None = None) -> tuple[str, int, int]:
    """(the stream, samples lost, microseconds that writes waited)."""
    with _desk(name, runtime) as desk:
        host = desk.serial
        _, channels, rate, output = _streams(host.command("info"))[0]
        host.command(
            "configure", settings={"rate": rate, "names": [*"abcdefghijklmnop"][:channels]}
        )
        host.command("start", output=output, triggers=True)
        until_us = desk.state["now"] + seconds * 1e6
        while desk.state["now"] < until_us:
            host.command("clock")
            desk.wait(_ASK_EVERY_S - 0.1)
        stream = f"{channels} channels, {rate:g} Hz, {output}"
        return stream, _missing(desk, indices(host.packets), rate), desk.state["waited_us"]


def as_cyton(name: str, seconds: float, runtime: str | None = None) -> tuple[str, int, int]:
    with _desk(name, runtime) as desk:

        def ask(text: bytes) -> bytes:
            desk.wait(0.2)
            desk.serial.heard, desk.serial.unsent = bytearray(), text
            desk.wait(0.4)
            return desk.serial.heard

        ask(b"v")
        rate = next(16000 >> code for code in (4, 5, 6) if b"Success" in ask(b"~%d" % code))
        ask(b"b")
        desk.wait(seconds)
        heard = np.frombuffer(desk.serial.heard, np.uint8)
        packets = heard[: len(heard) - len(heard) % _CYTON_PACKET].reshape(-1, _CYTON_PACKET)
        if not (packets[:, [0, -1]] == [0xA0, 0xC0]).all():
            raise Refused("the packets are damaged")
        received = np.cumsum(np.diff(packets[:, 1], prepend=np.uint8(0)), dtype=int)
        return f"Cyton, {rate} Hz", _missing(desk, received, rate), desk.state["waited_us"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--runtime", metavar="EXE", help="a MicroPython to run the firmware in")
    args = parser.parse_args()
    results = [
        (name, *protocol(name, 60 * args.minutes, args.runtime))
        for name in board_names()
        for protocol in (in_frames, as_cyton)
    ]
    rows = [[str(cell) for cell in row] for row in results]
    print(markdown(["Board", "Stream", "Samples lost", "Writes waited, µs"], rows))
    return any(lost for _, _, lost, _ in results)


if __name__ == "__main__":
    raise SystemExit(main())

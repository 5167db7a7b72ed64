"""Runs the firmware on the simulated hardware, one step for each request from the host."""

import random
import sys

from .circuit import Circuit
from .clock import Clock
from .console import Console
from .flash import Flash

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_IDLE_US = 10_000
_SCHEDULER_DEPTH = 8  # soft interrupts that MicroPython queues


class World:
    def __init__(self, setup: dict, real_us: "Callable[[], int]") -> None:
        random.seed(setup["seed"])
        self._clock = clock = Clock(real_us)
        self._circuit = Circuit(setup["board"], setup["per_chip"], clock)
        self._circuit.oscillator = setup["oscillator"]
        self._circuit.set_present(setup["adc"])
        self._console = Console(setup["board"]["baud"], clock)
        self._radio = None
        if setup["stack"]:
            from .radio import Radio

            self._radio = Radio(setup["stack"], clock)
        self._latency_us = setup["latency_us"]
        self._frozen_until = self._jammed_until = self._unserved = 0
        self._install(setup)
        self._boot()

    def step(self, request: dict) -> dict:
        clock, circuit, radio = self._clock, self._circuit, self._radio
        self._console.arrive(bytes.fromhex(request["serial"]))
        self._console.host_reads = request["host_reads"]
        circuit.supply(bytes.fromhex(request["frames"]))
        for news in request["air"] if radio else ():
            radio.hear(*news)  # type: ignore[union-attr]
        for fault, value in request["faults"]:
            self._suffer(fault, value)
        self._run(clock.now + request["us"])
        objections, circuit.objections = circuit.objections, []
        return {
            "now": clock.now,
            "serial": self._console.collect().hex(),
            "adc": circuit.report(),
            "objections": objections,
            "air": radio.collect() if radio else [],
            "radio_queue": radio.longest_queue if radio else 0,
        }

    def _install(self, setup: dict) -> None:
        """Put the simulated modules where the firmware will look for the real ones."""
        flash = Flash()
        modules: dict = sys.modules
        modules.update(time=self._clock, machine=self._circuit, select=self._console, os=flash)
        if self._radio:
            modules["bluetooth"] = self._radio

        from unblink_device import boards, store
        from unblink_device.links import serial

        store.open, serial.sys = flash.open, self._console  # type: ignore[attr-defined, assignment]
        wiring = {k: tuple(v) if isinstance(v, list) else v for k, v in setup["board"].items()}
        self._board = boards.BoardProfile(**wiring)  # type: ignore[arg-type]
        store.save(setup["saved"])

    def _boot(self) -> None:
        from unblink_device import boot

        self._circuit.drdy.irq(None)
        self._console.collect()
        if self._radio:
            self._radio.active(False)
        self._poll: Callable[[], bool] = bool  # frees the old firmware first
        self._poll = boot.build(self._board).poll

    def _suffer(self, fault: str, value: int) -> None:
        if fault == "reset":
            self._boot()
        elif fault == "freeze":
            self._convert()  # those that came before it
            self._frozen_until = self._clock.now + value
        elif fault == "jam":
            self._jammed_until = self._clock.now + value
        elif fault == "slowdown":
            self._clock.slowdown = value
        elif fault == "adc":
            self._circuit.set_present(bool(value))

    def _run(self, until: int) -> None:
        clock = self._clock
        while self._convert():
            if clock.now < self._frozen_until:
                if clock.now >= until:
                    return
                clock.set(min(until, self._frozen_until))
                continue
            self._serve_late()
            try:
                busy = clock.spend(self._poll)
            except KeyboardInterrupt:  # there is no REPL to return to
                self._boot()
                return
            if self._radio:
                self._radio.transmit(clock.now < self._jammed_until)
            busy = (busy and self._console.writable()) or self._console.readable()
            if clock.now >= until + (_IDLE_US if busy else 0):
                return
            if not busy:
                clock.set(min(until, clock.now + _IDLE_US))

    def _convert(self) -> bool:
        """Let each conversion that is due interrupt at its own time. False if frames ran out."""
        clock, circuit, drdy = self._clock, self._circuit, self._circuit.drdy
        now = clock.now
        while True:
            edge = circuit.next_edge_us()
            if edge is None or edge > now or not circuit.convert():
                clock.set(now)
                return edge is None or edge > now
            if edge < self._frozen_until:
                self._unserved += 1
            elif drdy.handler:
                late = self._latency_us * random.getrandbits(8) ** 2 >> 16
                clock.set(edge + late)
                drdy.handler(drdy)

    def _serve_late(self) -> None:
        drdy, waiting, self._unserved = self._circuit.drdy, self._unserved, 0
        for _ in range(min(waiting, 1 if drdy.hard else _SCHEDULER_DEPTH)):
            if drdy.handler:
                drdy.handler(drdy)


_world: list = []


def answer(request: dict, real_us: "Callable[[], int]") -> dict:
    """The first request sets the world up; each later one is a step."""
    if _world:
        return _world[0].step(request)
    _world.append(World(request, real_us))
    return {}

"""Runs the firmware on the simulated hardware, one step for each request from the host."""

import random
import sys

from .circuit import Circuit
from .clock import Clock
from .console import Console
from .flash import Flash
from .interrupts import Interrupts
from .processor import Processor, Reset

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_IDLE_US, _SENDING_IDLE_US = 10_000, 3_000  # a board sleeps for 1,000, which is slow to simulate
_CTRL_D = 4


class World:
    """`_poll` is one turn of whatever runs: the firmware, its start, or the REPL."""

    def __init__(self, setup: dict, real_us: "Callable[[], int]") -> None:
        random.seed(setup["seed"])
        self._clock = clock = Clock(real_us)
        self._circuit = circuit = Circuit(setup["board"], setup["per_chip"], clock)
        circuit.oscillator, circuit.swing = setup["oscillator"], setup["oscillator_swing"]
        circuit.set_present(setup["adc"])
        self._processor = Processor(circuit, clock, setup["small_ram"])
        self._interrupts = Interrupts(circuit, clock, setup["latency_us"])
        baud, native = setup["board"]["baud"], setup["native_usb"]
        self._console = Console(baud, native, clock, self._interrupts.mask_soft)
        clock.on_sleep = self._console.check_interrupt
        self._flash = Flash(self._interrupts.freeze)
        self._radio = None
        if setup["stack"]:
            from .radio import Radio

            self._radio = Radio(setup["stack"], clock, self._processor)
        self._jammed_until = self._resets = 0
        self._install(setup)
        self._boot()

    def step(self, request: dict) -> dict:
        """Time passes first: what the host sends must not act before it was sent."""
        clock, circuit, console, radio = self._clock, self._circuit, self._console, self._radio
        console.set_host_reads(request["host_reads"])
        circuit.supply(bytes.fromhex(request["frames"]))
        self._run(request["until"])
        for fault, value in request["faults"]:
            self._suffer(fault, value)
        console.arrive(bytes.fromhex(request["serial"]))
        for news in request["air"] if radio else ():
            radio.hear(*news)  # type: ignore[union-attr]
        if request["serial"] or request["air"]:
            self._run(clock.now)
        objections, circuit.objections = circuit.objections, []
        return {
            "now": clock.now,
            "serial": console.collect().hex(),
            "adc": circuit.report(),
            "objections": objections,
            "air": radio.collect() if radio else [],
            "radio_queue": radio.longest_queue if radio else 0,
            "resets": self._resets,
            "waited_us": console.waited_us,
        }

    def _install(self, setup: dict) -> None:
        """Put the simulated modules where the firmware will look for the real ones."""
        # MicroPython 1.24 can import an object's attributes, but not its methods.
        for name in ("ticks_us", "ticks_ms", "sleep_us", "sleep_ms"):
            setattr(self._clock, name, getattr(self._clock, name))
        self._console.kbd_intr = self._console.kbd_intr  # type: ignore[method-assign]
        modules: dict = sys.modules
        modules.update(time=self._clock, select=self._console, os=self._flash)
        modules.update(machine=self._processor, micropython=self._console)
        if self._radio:
            modules["bluetooth"] = self._radio
        if setup["stack"] == "nimble":
            modules["esp32"] = self._processor

        from unblink_device import boards, boot, files, store

        del modules["micropython"]
        from unblink_device.links import serial

        store.open = files.open = self._flash.open  # type: ignore[attr-defined]
        serial.sys, serial.ticks_us = self._console, self._clock.steady_ticks_us  # type: ignore[assignment]
        wiring = {k: tuple(v) if isinstance(v, list) else v for k, v in setup["board"].items()}
        self._board = boards.BoardProfile(**wiring)  # type: ignore[arg-type]
        self._main = boot
        for name, data in setup["files"].items():
            self._flash.files[name] = bytes.fromhex(data)
        if not setup["files"]:
            store.save(setup["saved"])
        if setup["load"] is not None:
            self._fix_load(setup["load"])

    def _fix_load(self, share: float) -> None:
        """Cleaning takes that share of the time on any computer, and handlers break into it."""
        from unblink_core.pipeline import Pipeline

        def slowly(pipeline: Pipeline, *block: object) -> object:
            config = pipeline.config
            if self._circuit.drdy.handler:
                self._clock.sleep_us(int(1e6 * share * config.block / config.rate))
                self._interrupts.catch_up()
            return process(pipeline, *block)  # type: ignore[arg-type]

        self._clock.slowdown, process = 0, Pipeline.process
        if share:
            Pipeline.process = slowly  # type: ignore[method-assign, assignment]

    def _boot(self) -> None:
        self._circuit.drdy.irq(None)
        self._processor.restart()
        self._console.kbd_intr(3)
        if self._radio:
            self._radio.active(False)
        self._poll: Callable[[], bool] = self._start

    def _start(self) -> bool:
        self._poll = self._prompt
        running = self._main.start(self._board)
        if running:
            self._poll = running.turn
        return True

    def _prompt(self) -> bool:
        """As much of the REPL as a host needs to recognise it, and to leave it."""
        while self._console.readable():
            if self._console.read(1)[0] == _CTRL_D:
                self._boot()
                return True
            self._console.write(b"\r\n>>> ")
        return False

    def _reset(self) -> None:
        self._resets += 1
        while self._console.readable():
            self._console.read(1)
        self._boot()

    def _suffer(self, fault: str, value: int) -> None:
        if fault == "reset":
            self._reset()
        elif fault == "freeze":
            self._interrupts.freeze(value)
        elif fault == "jam":
            self._jammed_until = self._clock.now + value
        elif fault == "slowdown":
            self._clock.slowdown = value
        elif fault == "adc":
            self._circuit.set_present(bool(value))
        elif fault == "radio" and self._radio:
            self._radio.broken = not value
        elif fault == "bonds":
            self._flash.files.pop("unblink-bonds", None)
            self._reset()

    def _run(self, until: int) -> None:
        clock, console = self._clock, self._console
        while self._interrupts.catch_up():
            if clock.now > until + _IDLE_US:
                return
            try:
                self._processor.check_watchdog()
                busy = clock.spend(self._poll)
            except Reset:
                self._reset()
                return
            except KeyboardInterrupt:
                self._poll, busy = self._prompt, False
            if self._radio:
                self._radio.transmit(clock.now < self._jammed_until)
            if not (busy or console.readable()):
                if clock.now >= until:
                    return
                idle_us = _SENDING_IDLE_US if console.is_sending() else _IDLE_US
                clock.set(min(until, clock.now + idle_us))


_world: list = []


def answer(request: dict, real_us: "Callable[[], int]") -> dict:
    """The first request sets the world up; each later one is a step."""
    if _world:
        return _world[0].step(request)
    _world.append(World(request, real_us))
    return {}

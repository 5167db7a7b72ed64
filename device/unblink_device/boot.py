"""Builds the firmware on real pins, runs it under a watchdog, and gives the REPL back."""

from binascii import hexlify
from time import sleep_ms, ticks_diff, ticks_ms  # type: ignore[attr-defined]

import machine
from micropython import kbd_intr

from . import files, store
from .attempt import Attempt
from .boards import BoardProfile
from .heap import Packing

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from .device import Device
    from .radio import Radio

_WATCHDOG_MS = 8_000  # the RP2040's limit is 8388
_REPL_MARK = "unblink-repl"
_STARTED_MS = 3_000
_YOUNG_MS = 60_000  # an exception this soon counts as a failed start


def _output(number: "int | str | None", level: int) -> "machine.Pin | None":
    return None if number is None else machine.Pin(number, machine.Pin.OUT, value=level)


def _early_radio() -> "Radio | None":
    from .radio import Radio

    try:
        return Radio()
    except (ImportError, OSError, MemoryError):
        return None  # `Device.restore` tries again, and says why it cannot


def _build(board: BoardProfile, radio: "Radio | None") -> "Device":
    with Packing():
        from .ads1299 import Ads1299
        from .device import Device
        from .engine import Engine
        from .links.serial import SerialLink

    _output(board.start, 0)  # low, because conversions are started by command
    pwdn, reset = _output(board.pwdn, 0), _output(board.reset, 0)
    selects = [_output(number, 1) for number in board.cs]
    sck, mosi, miso = machine.Pin(board.sck), machine.Pin(board.mosi), machine.Pin(board.miso)
    spi = machine.SPI(
        board.spi, baudrate=board.spi_hz, polarity=0, phase=1, sck=sck, mosi=mosi, miso=miso
    )
    adc = Ads1299(board, spi, selects, machine.Pin(board.drdy, machine.Pin.IN), reset, pwdn)
    serial = SerialLink(board.baud)
    engine = Engine(board, adc, serial.transmit if board.baud else None)
    return Device(engine, serial, radio, hexlify(machine.unique_id()).decode())


class Running:
    """`turn()` does what is due, and returns whether there may be more to do at once.

    After an exception in here, the watchdog restarts the board.
    """

    def __init__(self, board: BoardProfile) -> None:
        self._attempt = attempt = Attempt()
        saved, ble = (False, False) if attempt.safe else store.peek()
        # With nothing saved, a start that fails would fail again, and is better left at the REPL.
        watchdog = machine.WDT(timeout=_WATCHDOG_MS) if saved else None
        if ble:
            attempt.blame("while starting BLE")
        radio = _early_radio() if ble else None
        if saved:
            attempt.blame("while taking up the saved settings")
        with Packing():
            from .firmware import Firmware
        if watchdog:
            watchdog.feed()
        self._device = device = _build(board, radio)
        if watchdog:
            watchdog.feed()
        device.restore(attempt.safe)
        self._poll = Firmware(device, attempt.succeed).poll
        self._feed = (watchdog or machine.WDT(timeout=_WATCHDOG_MS)).feed
        self._led, self._lit = _output(board.led, 0), False
        self._began_ms = ticks_ms()
        # A generator, as a function with handlers would take its frame from the heap at each call.
        self.turn = self._turns().__next__

    def _turns(self) -> "Generator":
        try:
            while True:
                self._feed()
                busy = self._poll()
                if not busy:
                    self._idle()
                yield busy
        except KeyboardInterrupt:
            # Only a reset stops a watchdog. The mark makes the next start end at the REPL.
            files.write(_REPL_MARK, b"")
            self._restart()
        except Exception as error:
            if 0 <= ticks_diff(ticks_ms(), self._began_ms) < _YOUNG_MS:
                self._attempt.blame(repr(error))
            raise

    def _idle(self) -> None:
        device = self._device
        if self._attempt.pending and ticks_diff(ticks_ms(), self._began_ms) > _STARTED_MS:
            self._attempt.succeed()
        if device.restart_ms is not None and ticks_diff(ticks_ms(), device.restart_ms) > 0:
            self._restart()
        if self._led and self._lit != (not device.engine.fault):
            self._lit = not self._lit
            self._led.value(self._lit)

    def _restart(self) -> None:
        self._attempt.succeed()
        self._device.engine.stop()
        machine.reset()


def start(board: BoardProfile) -> "Running | None":
    """None if this start is to end at the REPL."""
    if files.remove(_REPL_MARK):
        return None
    kbd_intr(-1)  # the serial link tells a Ctrl-C from a byte of a frame
    return Running(board)


def run() -> None:
    """Clean until Ctrl-C."""
    try:
        from unblink_board import BOARD

        running = start(BOARD)
        while running:
            if not running.turn():
                sleep_ms(1)
    finally:
        kbd_intr(3)

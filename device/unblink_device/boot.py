"""Builds the firmware on real pins, runs it under a watchdog, and gives the REPL back."""

import os
from binascii import hexlify
from time import sleep_ms  # type: ignore[attr-defined]

import machine

from .boards import BoardProfile
from .heap import Packing

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .firmware import Firmware

_WATCHDOG_MS = 8_000  # the RP2040's limit is 8388
_REPL_MARK = "unblink-repl"


def _output(number: "int | str | None", level: int) -> "machine.Pin | None":
    return None if number is None else machine.Pin(number, machine.Pin.OUT, value=level)


def build(board: BoardProfile) -> "Firmware":
    with Packing():
        from .ads1299 import Ads1299
        from .engine import Engine
        from .firmware import Firmware
        from .links.serial import SerialLink

    _output(board.start, 0)  # low, because conversions are started by command
    pwdn, reset = _output(board.pwdn, 0), _output(board.reset, 0)
    selects = [_output(number, 1) for number in board.cs]
    sck, mosi, miso = machine.Pin(board.sck), machine.Pin(board.mosi), machine.Pin(board.miso)
    spi = machine.SPI(
        board.spi, baudrate=board.spi_hz, polarity=0, phase=1, sck=sck, mosi=mosi, miso=miso
    )
    adc = Ads1299(board, spi, selects, machine.Pin(board.drdy, machine.Pin.IN), reset, pwdn)
    serial_number = hexlify(machine.unique_id()).decode()
    return Firmware(Engine(board, adc), SerialLink(board.baud), serial_number)


def run() -> None:
    """Clean until Ctrl-C. After any other exception the watchdog restarts the board."""
    try:
        os.remove(_REPL_MARK)
        return
    except OSError:
        pass
    from micropython import kbd_intr
    from unblink_board import BOARD

    firmware = build(BOARD)  # Ctrl-C during this first second works as it always does
    led, lit = _output(BOARD.led, 0), False
    kbd_intr(-1)  # frames may hold any byte
    watchdog = machine.WDT(timeout=_WATCHDOG_MS)
    try:
        while True:
            watchdog.feed()
            if not firmware.poll():
                sleep_ms(1)
            if led and lit != (not firmware.engine.fault):
                lit = not lit
                led.value(lit)
    except KeyboardInterrupt:
        # Only a reset stops a watchdog. The mark makes the next start end at the REPL.
        firmware.engine.stop()
        with open(_REPL_MARK, "wb"):
            pass
        machine.reset()
    finally:
        kbd_intr(3)

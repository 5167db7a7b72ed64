"""Finds out what is on a serial port, with bytes that harm none of the things it may be."""

import time

from unblink_core import wire

from ..errors import BoardError
from .cyton.source import CytonSource
from .firmware.reconnecting import SerialSession
from .firmware.session import PING
from .firmware.source import FirmwareSource
from .source import Source
from .transport import SerialTransport

_PINGS, _PING_S, _GREETING_S = 4, 0.4, 1.5


def identify(transport: SerialTransport, rounds: int = 3) -> Source:
    """Several rounds, because opening a port resets some boards."""
    parser, heard = wire.Parser(), b""

    def listen(seconds: float) -> bool:
        nonlocal heard
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            data = transport.read()
            heard = (heard + data)[-1000:]
            if parser.feed(data):
                return True
        return False

    for _ in range(rounds):
        for _ in range(_PINGS):
            transport.write(PING)
            if listen(_PING_S):
                return _firmware(transport)
        _refuse_known(transport, parser, heard)
        heard = b""
        transport.write(b"v")
        if listen(_GREETING_S):
            return _firmware(transport)
        if b"OpenBCI" in heard and b"$$$" in heard and b"unblink" not in heard:
            return CytonSource(transport, daisy=b"Daisy" in heard)
    raise BoardError(
        f"no board answers on {transport.name}. Check the port with unblink scan, switch the "
        "board on, or install the firmware with unblink deploy."
    )


def _firmware(transport: SerialTransport) -> Source:
    session = SerialSession(transport)
    try:
        return FirmwareSource(session)
    except BaseException:
        session.close()
        raise


def _refuse_known(transport: SerialTransport, parser: wire.Parser, heard: bytes) -> None:
    if parser.other_version:
        raise BoardError(
            f"the board speaks protocol {parser.other_version}, and this release speaks "
            f"{wire.VERSION}. Upgrade unblink, or install its firmware with unblink deploy."
        )
    if b"Device failed to poll Host" in heard:
        raise BoardError(
            f"the dongle on {transport.name} hears no board. Switch the Cyton on, to PC, and bring "
            "it near."
        )
    if b">>> " in heard or b"raw REPL" in heard:
        raise BoardError(
            f"{transport.name} is at the MicroPython prompt. Reset the board, or install the "
            "firmware with unblink deploy."
        )

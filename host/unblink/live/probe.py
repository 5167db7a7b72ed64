"""Finds out what is on a serial port, with bytes that harm none of the things it may be."""

import time

from unblink_core import wire

from ..errors import BoardError
from .cyton import CytonSession
from .framed import FramedSession
from .session import Session
from .transport import Transport

# An empty command. Its number is chosen so that the frame holds no Cyton or dongle command, and
# neither Ctrl-C nor Ctrl-D.
PING = wire.encode(wire.COMMAND, b"\x80\x83")
_PINGS, _PING_S, _GREETING_S = 4, 0.4, 1.5


def identify(transport: Transport, rounds: int = 3) -> Session:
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
                return FramedSession(transport)
        _refuse_known(transport, parser, heard)
        heard = b""
        transport.write(b"v")
        if listen(_GREETING_S):
            return FramedSession(transport)
        if b"OpenBCI" in heard and b"$$$" in heard and b"unblink" not in heard:
            return CytonSession(transport, daisy=b"Daisy" in heard)
    raise BoardError(
        f"no board answers on {transport.name}. Check the port with unblink scan, switch the "
        "board on, or install the firmware with unblink deploy."
    )


def _refuse_known(transport: Transport, parser: wire.Parser, heard: bytes) -> None:
    if parser.other_version:
        raise BoardError(
            f"the board speaks protocol {parser.other_version}, and this release speaks "
            f"{wire.VERSION}. Upgrade unblink, or install its firmware with unblink deploy."
        )
    if b">>> " in heard or b"raw REPL" in heard:
        raise BoardError(
            f"{transport.name} is at the MicroPython prompt. Reset the board, or install the "
            "firmware with unblink deploy."
        )

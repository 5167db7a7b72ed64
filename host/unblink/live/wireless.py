"""The session over BLE: prove the key, acknowledge bytes, and reconnect without losing samples."""

import json
import secrets
import struct
import threading
import time
from contextlib import suppress
from typing import Any

from unblink_core import auth, wire

from ..errors import BoardError
from .ble import BleTransport
from .framed import FramedSession
from .keys import load_key
from .packets import Packet
from .transport import LinkLost

_SEARCH_S = 8.0
_PAIRING_S = 18.0  # time to accept the operating system's dialog
_CREDIT_EVERY_BYTES = 400


class WirelessSession(FramedSession):
    """The reader thread makes each connection. Other threads' requests wait until it has."""

    reconnect_s = 60.0

    def __init__(self, name: str) -> None:
        self._key = load_key(name)
        self._ble = BleTransport(name)
        self._trusted = self._met = False
        self._received = self._credited = 0
        self._resume: dict[str, int] | None = None
        super().__init__(self._ble)
        try:
            self._wait_until_trusted()
        except BaseException:
            self.close()
            raise

    def command(self, do: str, **fields: Any) -> dict[str, Any]:
        if do in ("start", "inject"):
            self._resume = {"stream": fields["stream"], "from": fields.get("first", 0)}
        elif do == "stop":
            self._resume = None
            if not self._trusted:
                return {}  # stopping is not worth waiting for a board that is out of range
        return super().command(do, **fields)

    def _wait_until_trusted(self) -> None:
        with self._news:
            self._news.wait_for(lambda: self._trusted or self._failure)
        self._check()

    def _send(self, frame: bytes) -> None:
        if threading.current_thread() is self._reader:
            self._ble.write(frame)
            return
        self._wait_until_trusted()
        with suppress(LinkLost):  # the request is repeated on the next connection
            self._ble.write(frame)

    def _deliver(self, packet: Packet) -> None:
        if packet.stream == (self._resume or {}).get("stream"):
            following = (packet.first + len(packet.flags)) & wire.INDEX_MASK
            self._resume = {"stream": packet.stream, "from": following}
        super()._deliver(packet)

    def _receive(self) -> None:
        if not self._trusted:
            self._connect()
        try:
            super()._receive()
        except LinkLost:
            self._trusted = False

    def _take(self, data: bytes) -> None:
        self._received += len(data)
        super()._take(data)
        # A pause also gets a credit, in case the last one was lost.
        if not data or self._received - self._credited >= _CREDIT_EVERY_BYTES:
            self._credited = self._received
            self._ble.write(wire.encode(wire.CREDIT, struct.pack("<H", self._received & 0xFFFF)))

    def _connect(self) -> None:
        deadline = time.monotonic() + self.reconnect_s
        while not self._trusted:
            try:
                self._ble.connect(min(_SEARCH_S, self.reconnect_s))
                self._parser, self._received, self._credited = wire.Parser(), 0, 0
                self._authenticate()
                self._resume_stream()
            except LinkLost:
                if self._closing or not self._met or time.monotonic() > deadline:
                    raise
                time.sleep(0.05)
                continue
            with self._news:
                self._trusted = self._met = True
                self._news.notify_all()

    def _ask(self, do: str, **fields: Any) -> dict[str, Any]:
        return self._exchange(wire.COMMAND, json.dumps({"do": do, **fields}).encode())

    def _authenticate(self) -> None:
        challenge = self._ask("challenge")
        if challenge.get("pair"):
            self._ble.pair()
            deadline = time.monotonic() + _PAIRING_S
            while (challenge := self._ask("challenge")).get("pair") and time.monotonic() < deadline:
                time.sleep(0.1)
        theirs, ours = str(challenge.get("nonce")), secrets.token_hex(16)
        reply = self._ask("prove", nonce=ours, proof=auth.proof(self._key, "host", theirs, ours))
        if not auth.matches(reply.get("proof"), auth.proof(self._key, "board", theirs, ours)):
            raise BoardError(
                f"the device at {self._ble.name} does not hold the key, so it is not your board. "
                "Give yours another name over USB."
            )

    def _resume_stream(self) -> None:
        if self._resume:
            try:
                self._ask("resume", **self._resume)
            except LinkLost:
                raise
            except BoardError:
                pass  # the stream has ended; whoever reads it will ask the board why

"""The session over BLE: prove the key, acknowledge bytes, and reconnect without losing samples."""

import secrets
import struct
import time
from typing import Any

from unblink_core import auth, wire

from ...errors import BoardError
from ..source import Packet
from ..transport import LinkLost
from .ble import BleTransport
from .keys import load_key
from .reconnecting import ReconnectingSession, refusable

_SEARCH_S = 8.0
_DIALOG_S = 18.0  # time to accept the operating system's request to pair
_ENCRYPTION_S = 3.0  # once it says that it has paired
_CREDIT_EVERY_BYTES = 400


class WirelessSession(ReconnectingSession):
    transport: BleTransport

    def __init__(self, name: str) -> None:
        self._key = load_key(name)
        self._received = self._credited = 0
        self._resume: dict[str, int] | None = None
        super().__init__(BleTransport(name))

    def command(self, do: str, **fields: Any) -> dict[str, Any]:
        if do in ("start", "inject"):
            self._resume = {"stream": fields["stream"], "from": fields.get("first", 0)}
        elif do == "stop":
            self._resume = None
        return super().command(do, **fields)

    def _on_packet(self, packet: Packet) -> None:
        if packet.stream == (self._resume or {}).get("stream"):
            following = (packet.first + len(packet.flags)) & wire.INDEX_MASK
            self._resume = {"stream": packet.stream, "from": following}
        super()._on_packet(packet)

    def _take(self, data: bytes) -> None:
        self._received += len(data)
        super()._take(data)
        # A pause also gets a credit, in case the last one was lost.
        if not data or self._received - self._credited >= _CREDIT_EVERY_BYTES:
            self._credited = self._received
            credit = struct.pack("<H", self._received & 0xFFFF)
            self.transport.write(wire.encode(wire.CREDIT, credit))

    def _connect(self) -> None:
        try:
            challenge = self._encrypted_challenge()
        except LinkLost:
            # If the board has forgotten a bond, Windows stays unencrypted and Linux hangs up.
            # Neither pairs again until it has forgotten it too.
            if not self.transport.unpair():
                raise
            challenge = self._encrypted_challenge()
        self._prove(str(challenge.get("nonce")))
        self.greet()
        if self._resume:
            with refusable():  # if the stream has ended, whoever reads it will ask the board why
                self._ask("resume", **self._resume)

    def _encrypted_challenge(self) -> dict[str, Any]:
        self.transport.connect(_SEARCH_S)
        self._parser, self._received, self._credited = wire.Parser(), 0, 0
        challenge = self._ask("challenge")
        if challenge.get("pair"):
            deadline = time.monotonic() + _DIALOG_S
            if self.transport.pair():
                deadline = time.monotonic() + _ENCRYPTION_S
            while (challenge := self._ask("challenge")).get("pair"):
                if time.monotonic() > deadline:
                    raise LinkLost(
                        f"{self.transport.name} did not pair. Remove it from this computer's "
                        "Bluetooth devices, connect again, and accept the request."
                    )
                time.sleep(0.1)
        return challenge

    def _prove(self, theirs: str) -> None:
        ours = secrets.token_hex(16)
        reply = self._ask("prove", nonce=ours, proof=auth.proof(self._key, "host", theirs, ours))
        if not auth.matches(reply.get("proof"), auth.proof(self._key, "board", theirs, ours)):
            raise BoardError(
                f"the device at {self.transport.name} does not hold the key, so it is not your "
                "board. Give yours another name over USB."
            )

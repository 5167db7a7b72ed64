"""Scripted hosts for a simulated board. They run in simulated time, so that results repeat."""

import json
import struct

import numpy as np

from unblink.live.firmware.packets import Packet, decode_block
from unblink.virtual.simulation import Simulation
from unblink_core import auth, wire

_STEP_US, _PATIENCE_S = 40_000, 5
PING = wire.encode(wire.COMMAND, b"\x80\x83")


class Refused(Exception):
    """The board's reply was an error, or never came."""


class Host:
    """At one end of a link. `packets` and `heard` collect what comes."""

    def __init__(self, desk: "Desk") -> None:
        self.desk = desk
        self.packets: list[Packet] = []
        self.heard, self.unsent = bytearray(), b""
        self._parser, self._number = wire.Parser(), 0
        self._replies: dict[bytes, bytes] = {}

    def take(self, data: bytes) -> None:
        self.heard += data
        for kind, payload in self._parser.feed(data):
            if kind == wire.BLOCK:
                self.packets.append(decode_block(payload))
            else:
                self._replies[payload[:2]] = payload[2:]

    def command(self, do: str, **fields: object) -> dict:
        self._number += 1
        number = struct.pack("<H", self._number)
        frame = wire.encode(wire.COMMAND, number + json.dumps({"do": do, **fields}).encode())
        for step in range(round(_PATIENCE_S * 1e6 / _STEP_US)):
            self.unsent += frame if step % 20 == 0 else b""
            self.desk.step()
            if number in self._replies:
                reply = json.loads(self._replies.pop(number))
                if "error" in reply:
                    raise Refused(reply["error"])
                return reply
        raise Refused("no reply")


class Central(Host):
    """`encrypted` is the radio's last answer to the use of a stored bond."""

    connected, encrypted = False, None

    def connect(self, *news: list) -> None:
        self.desk.air += news or (["connect"], ["mtu", 247])
        self.connected, self.heard, self._parser = True, bytearray(), wire.Parser()
        self.desk.step()

    def disconnect(self) -> None:
        self.desk.air.append(["disconnect"])
        self.connected, self.unsent = False, b""
        self.desk.step()

    def prove(self, key: str) -> None:
        nonce = self.command("challenge")["nonce"]
        self.command("prove", nonce="00", proof=auth.proof(key, "host", nonce, "00"))

    def hear(self, news: list) -> None:
        before = len(self.heard)
        for what, *details in news:
            if what == "notify" and self.connected:
                self.take(bytes.fromhex(details[0]))
            elif what == "encryption":
                self.encrypted = details[0]
        if len(self.heard) > before:
            self.unsent += wire.encode(wire.CREDIT, struct.pack("<H", len(self.heard) & 0xFFFF))


class Desk:
    """A board with a host on each link. `faults` and `air` reach it at the next step."""

    def __init__(self, simulation: Simulation) -> None:
        self.simulation = simulation
        self.serial, self.ble = Host(self), Central(self)
        self.faults: list[tuple[str, int]] = []
        self.air: list[list] = []
        self.host_reads = True

    @property
    def state(self) -> dict:
        return self.simulation.state

    def step(self, step_us: int = _STEP_US) -> None:
        if self.ble.unsent:
            self.air.append(["write", self.ble.unsent.hex()])
        given = (self.serial.unsent, self.host_reads, self.air, self.faults)
        self.serial.unsent, self.ble.unsent, self.air, self.faults = b"", b"", [], []
        self.serial.take(self.simulation.step(self.state["now"] + step_us, *given))
        self.ble.hear(self.state["air"])

    def wait(self, seconds: float) -> None:
        until = self.state["now"] + seconds * 1e6
        while self.state["now"] < until:
            self.step(_STEP_US if self.ble.connected else 5 * _STEP_US)


def indices(packets: list[Packet]) -> np.ndarray:
    return np.concatenate([packet.first + np.arange(len(packet.flags)) for packet in packets])

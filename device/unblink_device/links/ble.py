"""The BLE link: the Nordic UART service, for one central at a time that must prove the key."""

import gc
import os
from binascii import hexlify
from time import ticks_diff, ticks_ms  # type: ignore[attr-defined]

import bluetooth

from unblink_core import auth, wire
from unblink_core.errors import UnblinkError
from unblink_core.kernels import copy_run

from . import Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    from ..radio import Radio

_CONNECT, _DISCONNECT, _WRITE, _MTU_EXCHANGED, _ENCRYPTION_UPDATE = 1, 2, 3, 21, 28
_FLAG_WRITES, _FLAG_NOTIFY = 0x0C, 0x10
_NO_INPUT_OR_OUTPUT = 3
_PREFERRED_MTU = 247
_MAX_INCOMING = 600
_PROVE_WITHIN_MS = 20_000  # long enough to accept a pairing dialog

_PACKETS_PER_SECOND = 300
_MAX_BYTES_PER_SECOND = 9_000
_HISTORY_BYTES = 24_000  # over 2.5 s at the highest rate allowed
_METHOD_BYTES = 64_000  # of the heap, which the history leaves free
# BTstack queues notifications on the heap without limit, so the host must acknowledge them.
_WINDOW_BYTES, _WINDOW_PACKETS = 3_000, 60
_CREDIT = wire.encode(wire.CREDIT, b"00")
_CREDIT_HEADER = _CREDIT[: wire.HEADER_BYTES]


def _history_bytes() -> int:
    if not hasattr(gc, "mem_free"):
        return _HISTORY_BYTES
    gc.collect()
    return min(_HISTORY_BYTES, max(0, gc.mem_free() - _METHOD_BYTES))


class BleLink(Link):
    name = "ble"
    resends = True

    def __init__(self, bonds: "Radio", name: str, key: str) -> None:
        super().__init__(_history_bytes())
        self._bonds = bonds
        self._radio = radio = bonds.stack
        radio.config(mtu=_PREFERRED_MTU)
        self._can_encrypt = hasattr(radio, "gap_pair")
        if self._can_encrypt:
            radio.config(le_secure=True, bond=True, mitm=False, io=_NO_INPUT_OR_OUTPUT)
        uuid = bluetooth.UUID(auth.NUS_SERVICE)
        tx = (bluetooth.UUID(auth.NUS_TX), _FLAG_NOTIFY)
        rx = (bluetooth.UUID(auth.NUS_RX), _FLAG_WRITES)
        ((self._tx, self._rx),) = radio.gatts_register_services(((uuid, (tx, rx)),))
        radio.gatts_set_buffer(self._rx, _MAX_INCOMING, True)
        self._advertisement = b"\x02\x01\x06\x11\x07" + bytes(uuid)
        self._central: int | None = None
        self._mtu = 23
        self._since_ms = self._notified = 0
        self._encrypted = False
        self._incoming = b""
        self._packet, self._filled = bytearray(), 0
        self._changed = self._asked_to_pair = False
        self._notifying = self._notifier()
        radio.irq(self._on_event)
        self.rename(name, key)

    def rename(self, name: str, key: str) -> None:
        """In place, as NimBLE takes no new services during a connection."""
        self._radio.config(gap_name=name)
        self._key, self._scan_response = key, bytes((len(name) + 1, 0x09)) + name.encode()
        if self._central is not None:
            self._try(self._radio.gap_disconnect, self._central)
        self._meet_new_central()

    def capacity(self) -> tuple:
        # Airtime and history are both precious, so float32 is never worth it.
        return min(_PACKETS_PER_SECOND * (self._mtu - 3), _MAX_BYTES_PER_SECOND), 0

    def info(self) -> dict:
        own = {"mtu": self._mtu, "encrypted": self._encrypted, "history_bytes": self.outbox.size}
        return dict(super().info(), **own)

    def challenge(self) -> dict:
        self._nonce = hexlify(os.urandom(16)).decode()
        pair = self._can_encrypt and not self._encrypted
        if pair and not self._asked_to_pair:  # macOS pairs only when the peripheral asks
            self._asked_to_pair = self._try(self._radio.gap_pair, self._central)
        return {"nonce": self._nonce, "pair": pair}

    def prove(self, request: dict) -> dict:
        """Trust the central if its proof is right, and return the board's own."""
        ours, theirs = self._nonce, request.get("nonce")
        self._nonce = ""  # a challenge is good for one try
        if self._can_encrypt and not self._encrypted:
            raise UnblinkError("the link is not encrypted. Pair with the board first.")
        if not (
            ours
            and isinstance(theirs, str)
            and auth.matches(request.get("proof"), auth.proof(self._key, "host", ours, theirs))
        ):
            raise UnblinkError(
                "the board has another key. Enable BLE again over USB: unblink configure --ble NAME"
            )
        self.trusted = True
        self._bonds.keep_bonds()
        return {"proof": auth.proof(self._key, "board", ours, theirs)}

    def receive(self) -> "list | tuple":
        if self._changed:
            self._meet_new_central()
        if self._central is None:
            return ()
        if not self.trusted and ticks_diff(ticks_ms(), self._since_ms) > _PROVE_WITHIN_MS:
            self._since_ms = ticks_ms()
            self._try(self._radio.gap_disconnect, self._central)
        if not self._incoming:
            return ()
        data, self._incoming = self._incoming, b""
        # A lone credit is by far the commonest write, and parsing it would leave garbage.
        if len(data) == len(_CREDIT) and data.startswith(_CREDIT_HEADER):
            self._acknowledged = data[wire.HEADER_BYTES] | data[wire.HEADER_BYTES + 1] << 8
            return ()
        return self._parse(data)

    def _parse(self, data: bytes) -> list:
        frames = self.parser.feed(data)
        for kind, payload in frames:
            if kind == wire.CREDIT and len(payload) == 2:
                self._acknowledged = payload[0] | payload[1] << 8
        return frames

    def transmit(self) -> None:
        next(self._notifying)

    def _notifier(self) -> "Generator":
        """A generator, as a function with this many names would be slow to call."""
        while True:
            window = min(_WINDOW_BYTES, _WINDOW_PACKETS * (self._mtu - 3))
            while (self._notified - self._acknowledged) & 0xFFFF < window:
                central = self._central
                if central is None or self._changed or not self._fill_packet():
                    break
                packet, count = self._packet, self._filled
                try:
                    self._radio.gatts_notify(
                        central, self._tx, packet if count == len(packet) else self._view[:count]
                    )
                except OSError:
                    break  # NimBLE is out of buffers
                self._notified, self._filled = (self._notified + count) & 0xFFFF, 0
            yield

    def _fill_packet(self) -> bool:
        """From as many frames as it takes. Returns whether it holds anything."""
        room = self._mtu - 3  # longer notifications would be cut short without a word
        if len(self._packet) != room and not self._filled:
            self._packet = bytearray(room)
            self._view = memoryview(self._packet)
        while self._filled < len(self._packet) and (self._at < self._end or self._load()):
            count = min(self._end - self._at, len(self._packet) - self._filled)
            copy_run(self._packet, self._filled, self._sending, self._at, count)
            self._at += count
            self._filled += count
        return self._filled > 0

    def _meet_new_central(self) -> None:
        """After a connection or its end, nothing of the last central may carry over."""
        self._changed = self.trusted = self._asked_to_pair = False
        self.paused = True  # until the host starts or resumes a stream
        self.forget_host()
        self._nonce = ""
        self._notified = self._acknowledged = self._filled = 0
        self._since_ms = ticks_ms()
        if self._central is None:
            self._bonds.drop_new_bonds()
            self._changed = not self._try(self._advertise)

    def _advertise(self) -> None:
        self._radio.gap_advertise(
            30_000, adv_data=self._advertisement, resp_data=self._scan_response
        )

    def _on_event(self, event: int, data: tuple) -> "bytes | bool | None":
        if event in (_CONNECT, _DISCONNECT):
            self._central = data[0] if event == _CONNECT else None
            self.trusted, self._changed = False, True
            # Only at the end: an ESP32 may report a connection after its MTU and encryption.
            if event == _DISCONNECT:
                self._mtu, self._encrypted, self._incoming = 23, False, b""
                self._radio.gatts_read(self._rx)
        elif event == _WRITE:
            self._incoming = (self._incoming + self._radio.gatts_read(self._rx))[:_MAX_INCOMING]
        elif event == _MTU_EXCHANGED:
            self._mtu = data[1]
        elif event == _ENCRYPTION_UPDATE:
            self._encrypted = bool(data[1])
        return self._bonds.on_event(event, data)

    def _try(self, call: "Callable", *arguments: object) -> bool:
        try:
            call(*arguments)
        except OSError:
            return False
        return True

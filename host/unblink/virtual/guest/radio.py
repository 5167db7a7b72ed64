"""A BLE stack, offered to the firmware as its `bluetooth` module.

"nimble" (ESP32) can pair, and raises ENOMEM when congested. "btstack" (Pico W) cannot pair, and
queues without limit. Both cut notifications and writes short without a word. Secrets
are asked for and given as in MicroPython's extmod/nimble/modbluetooth_nimble.c.
"""

from binascii import hexlify, unhexlify

from .processor import Processor, Reset

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .clock import Clock

_CONNECT, _DISCONNECT, _WRITE, _MTU_EXCHANGED, _ENCRYPTION_UPDATE = 1, 2, 3, 21, 28
_GET_SECRET, _SET_SECRET = 29, 30
_OUR_SECRET, _PEER_SECRET, _OUR_IRK = 1, 2, 10
_PEER = b"\x00\x02\x00\x00\x00\x00\xf0"  # the central's address, after its type
_ENOMEM, _EBUSY, _ENOTCONN = 12, 16, 128
_CONNECTION, _TX, _RX = 64, 16, 19  # handles
_NIMBLE_BUFFERS = 12
_PACKET_US = 2_500  # three packets in a connection interval of 7.5 ms


class Radio:
    """`hear` takes what the air did, and `collect` returns what the air must do."""

    def __init__(self, stack: str, clock: "Clock", processor: Processor) -> None:
        self.longest_queue = 0
        self.broken = False  # starting it panics the processor
        self._processor, self._active, self._bonds = processor, False, False
        self._stack, self._clock = stack, clock
        self._news: list = []
        self._queue: list = []
        self._handler: Callable | None = None
        self._connected = False
        self._mtu = self._preferred_mtu = 23
        self._written, self._room, self._appends = b"", 20, False
        self._sent_us = 0
        if stack == "nimble":
            self.gap_pair = lambda _connection: self._news.append(["pair"])

    def BLE(self) -> "Radio":
        return self

    def UUID(self, text: str) -> bytes:
        return bytes(reversed(unhexlify(text.replace("-", ""))))

    def active(self, active: "bool | None" = None) -> bool:
        if active and not self._active:
            if self.broken or self._processor.cramped:
                raise Reset
            self._active = True
            if self._stack == "nimble" and not self._secret(_OUR_IRK, b"irk"):
                self._keep(_OUR_IRK, b"irk", bytes(range(16)))
        elif active is False:
            self._handler, self._connected, self._queue, self._mtu = None, False, [], 23
            self._active = self._bonds = False
            self._news.append(["off"])
        return self._active

    def config(self, **values: int) -> None:
        if "bond" in values and self._stack != "nimble":
            raise ValueError("unknown config param")
        self._bonds = bool(values.get("bond", self._bonds))
        self._preferred_mtu = values.get("mtu", self._preferred_mtu)

    def irq(self, handler: "Callable") -> None:
        self._handler = handler

    def gatts_register_services(self, services: tuple) -> tuple:
        if self._stack == "nimble" and self._connected:
            raise OSError(_EBUSY)
        ((uuid, characteristics),) = services
        described = [[hexlify(each).decode(), flags] for each, flags in characteristics]
        self._news.append(["serve", hexlify(uuid).decode(), described, self._preferred_mtu])
        return ((_TX, _RX),)

    def gatts_set_buffer(self, _handle: int, size: int, append: bool) -> None:
        self._room, self._appends = size, append

    def gatts_read(self, _handle: int) -> bytes:
        data = self._written
        if self._appends:
            self._written = b""
        return data

    def gatts_notify(self, _connection: int, _handle: int, data: bytes) -> None:
        if not self._connected:
            raise OSError(_ENOTCONN)
        if self._stack == "nimble" and len(self._queue) >= _NIMBLE_BUFFERS:
            raise OSError(_ENOMEM)
        self._queue.append(bytes(data[: self._mtu - 3]))
        self.longest_queue = max(self.longest_queue, len(self._queue))

    def gap_advertise(self, _interval_us: int, adv_data: bytes, resp_data: bytes) -> None:
        if max(len(adv_data), len(resp_data)) > 31:
            raise ValueError("an advertisement holds 31 bytes")
        self._news.append(["advertise", hexlify(adv_data).decode(), hexlify(resp_data).decode()])

    def gap_disconnect(self, _connection: int) -> None:
        self._news.append(["disconnect"])

    def hear(self, what: str, value: "int | str" = 0) -> None:
        if not self._handler:
            return
        if what in ("connect", "disconnect"):
            self._connected, self._queue = what == "connect", []
            self._mtu = self._mtu if self._connected else 23  # the exchange may have come first
            self._handler(_CONNECT if self._connected else _DISCONNECT, (_CONNECTION, 0, b""))
        elif what == "write":
            kept = self._written if self._appends else b""
            self._written = (kept + unhexlify(str(value)))[: self._room]
            self._handler(_WRITE, (_CONNECTION, _RX))
        elif what == "mtu":
            self._mtu = int(value)
            self._handler(_MTU_EXCHANGED, (_CONNECTION, self._mtu))
        elif what in ("encrypted", "paired"):
            for kind in (_OUR_SECRET, _PEER_SECRET) if self._bonds and value else ():
                self._keep(kind, _PEER, None)
                self._keep(kind, _PEER, unhexlify(str(value)))
            self._handler(_ENCRYPTION_UPDATE, (_CONNECTION, 1, 0, self._bonds, 16))
        elif what == "encrypt":
            known = self._secret(_OUR_SECRET, _PEER) == unhexlify(str(value))
            self._news.append(["encryption", known])
            self._handler(_ENCRYPTION_UPDATE, (_CONNECTION, known, 0, known, 16))

    def _secret(self, kind: int, key: bytes) -> "bytes | None":
        return self._handler(_GET_SECRET, (kind, 0, memoryview(key))) if self._handler else None

    def _keep(self, kind: int, key: bytes, value: "bytes | None") -> None:
        """The handler gets views of memory that is used again as soon as it returns."""
        lent = bytearray(key + (value or b""))
        view = memoryview(lent)
        if self._handler:
            self._handler(_SET_SECRET, (kind, view[: len(key)], value and view[len(key) :]))
        view[:] = bytes(len(lent))

    def transmit(self, jammed: bool) -> None:
        """Put on the air what there has been time for."""
        now = self._clock.now
        while self._queue and not jammed and self._sent_us + _PACKET_US <= now:
            self._news.append(["notify", hexlify(self._queue.pop(0)).decode()])
            self._sent_us += _PACKET_US
        if jammed or not self._queue:
            self._sent_us = max(self._sent_us, now - _PACKET_US)

    def collect(self) -> list:
        news, self._news = self._news, []
        return news

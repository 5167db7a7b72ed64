"""A conversation with the firmware: numbered requests, repeated until they are answered."""

import json
import secrets
import struct
import threading
import time
from collections.abc import Callable
from typing import Any

from unblink_core import wire

from ...errors import BoardError, SettingError
from ..source import Packet, PacketQueue
from ..transport import LinkLost, Transport
from .packets import decode_block

_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 1.0
_BODY_BYTES = wire.MAX_REQUEST - 2
_PING_NUMBER = b"\x80\x83"
_CTRL_C = 3

# An empty command. Its number is chosen so that the frame holds no Cyton or dongle command, and
# neither Ctrl-C nor Ctrl-D.
PING = wire.encode(wire.COMMAND, _PING_NUMBER)


class FramedSession:
    """A thread reads, and hands each block to `deliver`. `corrupt` counts damaged frames."""

    patience_s = 12.0  # a board that is reset needs a few seconds, and so does a large profile

    def __init__(self, transport: Transport) -> None:
        self.transport, self.corrupt = transport, 0
        self.packets = PacketQueue()
        self.deliver: Callable[[Packet], None] = self.packets.put
        self._news = self.packets.news
        self._parser = wire.Parser()
        self._one_at_a_time = threading.RLock()
        self._number = secrets.randbits(16)  # so that no reply to an earlier host is taken for ours
        self._replies: dict[bytes, bytes | None] = {}
        self._reader = threading.Thread(target=self._read, name="board reader", daemon=True)
        self._reader.start()

    def command(self, do: str, **fields: Any) -> dict[str, Any]:
        """Carry out a command of docs/protocol.md, and return its reply."""
        text = _json(do, fields)
        if len(text) <= _BODY_BYTES:
            return self.request(wire.COMMAND, text)
        if len(text) > wire.MAX_UPLOAD:
            raise SettingError(
                f"the settings and profile take {len(text)} bytes, but a board takes "
                f"{wire.MAX_UPLOAD}. Use a smaller profile."
            )
        with self._one_at_a_time:
            for at in range(0, len(text), _BODY_BYTES - 4):
                piece = text[at : at + _BODY_BYTES - 4]
                self.request(wire.UPLOAD, struct.pack("<HH", len(text), at) + piece)
            return self.request(wire.COMMAND, b"")

    def try_command(self, do: str) -> dict[str, Any]:
        """Ask once, unless another request is under way. Empty if no prompt answer comes."""
        if not self._one_at_a_time.acquire(blocking=False):
            return {}
        try:
            return self._exchange(wire.COMMAND, _json(do, {}), _FIRST_RETRY_S)
        except BoardError:
            return {}
        finally:
            self._one_at_a_time.release()

    def inject(self, frames: bytes) -> list[list[int]]:
        """Send ADS1299 frames. Returns [microseconds, bytes allocated] for each block cleaned."""
        pieces = (frames[at : at + _BODY_BYTES] for at in range(0, len(frames), _BODY_BYTES))
        return [cost for piece in pieces for cost in self.request(wire.INJECT, piece)["costs"]]

    def request(self, kind: int, body: bytes) -> dict[str, Any]:
        with self._one_at_a_time:
            return self._exchange(kind, body, self.patience_s)

    def next_packet(self, timeout_s: float) -> Packet | None:
        return self.packets.take(timeout_s)

    def close(self) -> None:
        self.packets.end(BoardError("the board has been closed. Open it again."))
        self._reader.join(2)
        self.transport.close()

    def _ask(self, do: str, **fields: Any) -> dict[str, Any]:
        """For the reader thread, which cannot wait for its turn: the others wait for it."""
        return self._exchange(wire.COMMAND, _json(do, fields), self.patience_s)

    def _exchange(self, kind: int, body: bytes, patience_s: float) -> dict[str, Any]:
        with self._news:
            number, frame = self._numbered(kind, body)
            self._replies[number] = None
        try:
            return _interpret(self._repeat(frame, number, patience_s))
        finally:
            with self._news:
                del self._replies[number]

    def _numbered(self, kind: int, body: bytes) -> tuple[bytes, bytes]:
        """A board that is booting takes Ctrl-C at its word, so neither number nor CRC holds it."""
        while True:
            self._number += 1
            number = struct.pack("<H", self._number & 0xFFFF)
            frame = wire.encode(kind, number + body)
            if number != _PING_NUMBER and _CTRL_C not in number + frame[-4:]:
                return number, frame

    def _repeat(self, frame: bytes, number: bytes, patience_s: float) -> bytes:
        waited_s, retry_s = 0.0, _FIRST_RETRY_S
        while waited_s < patience_s:
            self.packets.check()
            self._send(frame)
            if (reply := self._await(number, retry_s)) is not None:
                return reply
            waited_s, retry_s = waited_s + retry_s, min(2 * retry_s, _LONGEST_RETRY_S)
        raise LinkLost(
            f"the board on {self.transport.name} stopped answering. Check its power, or reset it."
        )

    def _send(self, frame: bytes) -> None:
        self.transport.write(frame)

    def _await(self, number: bytes, timeout_s: float) -> bytes | None:
        if threading.current_thread() is self._reader:
            deadline = time.monotonic() + timeout_s
            while self._replies[number] is None and time.monotonic() < deadline:
                self._take(self.transport.read())
        else:
            with self._news:
                self._news.wait_for(lambda: self._replies[number] or self.packets.ending, timeout_s)
        return self._replies[number]

    def _read(self) -> None:
        try:
            while not self.packets.ending:
                self._receive()
        except BoardError as error:
            self.packets.end(error)
        finally:
            self.packets.end(BoardError("reading from the board failed. Open it again."))

    def _receive(self) -> None:
        self._take(self.transport.read())

    def _take(self, data: bytes) -> None:
        before = self._parser.corrupt
        for kind, payload in self._parser.feed(data):
            if kind == wire.BLOCK:
                try:
                    packet = decode_block(payload)
                except ValueError:
                    self.corrupt += 1
                else:
                    self._on_packet(packet)
            elif kind == wire.REPLY:
                with self._news:
                    if payload[:2] in self._replies:
                        self._replies[payload[:2]] = payload[2:]
                        self._news.notify_all()
        self.corrupt += self._parser.corrupt - before

    def _on_packet(self, packet: Packet) -> None:
        self.deliver(packet)


def _json(do: str, fields: dict[str, Any]) -> bytes:
    return json.dumps({"do": do, **fields}, separators=(",", ":")).encode()


def _interpret(text: bytes) -> dict[str, Any]:
    try:
        reply = json.loads(text)
    except (ValueError, RecursionError):
        reply = None
    if not isinstance(reply, dict):
        raise BoardError("the board's reply makes no sense. Install it again: unblink deploy.")
    if "error" in reply:
        raise (SettingError if reply.get("kind") == "setting" else BoardError)(str(reply["error"]))
    return reply

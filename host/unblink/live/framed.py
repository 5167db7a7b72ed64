"""The session with unblink firmware: numbered requests, repeated until they are answered."""

import json
import secrets
import struct
import threading
import time
from typing import Any

from unblink_core import wire

from ..errors import BoardError, SettingError
from .packets import decode_block
from .session import Session
from .transport import Transport

_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 1.0
_BODY_BYTES = wire.MAX_REQUEST - 2


class FramedSession(Session):
    patience_s = 12.0  # a board that is reset needs a few seconds, and so does a large profile

    def __init__(self, transport: Transport) -> None:
        super().__init__(transport)
        self._parser = wire.Parser()
        self._one_at_a_time = threading.RLock()
        self._number = secrets.randbits(16)  # so that no reply to an earlier host is taken for ours
        self._replies: dict[bytes, bytes | None] = {}
        self._reader.start()

    def command(self, do: str, **fields: Any) -> dict[str, Any]:
        text = json.dumps({"do": do, **fields}, separators=(",", ":")).encode()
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

    def inject(self, frames: bytes) -> list[list[int]]:
        """Send ADS1299 frames. Returns [microseconds, bytes allocated] for each block cleaned."""
        pieces = (frames[at : at + _BODY_BYTES] for at in range(0, len(frames), _BODY_BYTES))
        return [cost for piece in pieces for cost in self.request(wire.INJECT, piece)["costs"]]

    def request(self, kind: int, body: bytes) -> dict[str, Any]:
        with self._one_at_a_time:
            return self._exchange(kind, body)

    def _exchange(self, kind: int, body: bytes) -> dict[str, Any]:
        with self._news:
            self._number += 1
            number = struct.pack("<H", self._number & 0xFFFF)
            self._replies[number] = None
        try:
            return _interpret(self._repeat(wire.encode(kind, number + body), number))
        finally:
            with self._news:
                del self._replies[number]

    def _repeat(self, frame: bytes, number: bytes) -> bytes:
        waited_s, retry_s = 0.0, _FIRST_RETRY_S
        while waited_s < self.patience_s:
            self._check()
            self._send(frame)
            if (reply := self._await(number, retry_s)) is not None:
                return reply
            waited_s, retry_s = waited_s + retry_s, min(2 * retry_s, _LONGEST_RETRY_S)
        raise BoardError(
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
                self._news.wait_for(lambda: self._replies[number] or self._failure, timeout_s)
        return self._replies[number]

    def _receive(self) -> None:
        self._take(self.transport.read())

    def _take(self, data: bytes) -> None:
        before = self._parser.corrupt
        for kind, payload in self._parser.feed(data):
            if kind == wire.BLOCK:
                try:
                    self._deliver(decode_block(payload))
                except ValueError:
                    self.corrupt += 1
            elif kind == wire.REPLY:
                with self._news:
                    if payload[:2] in self._replies:
                        self._replies[payload[:2]] = payload[2:]
                        self._news.notify_all()
        self.corrupt += self._parser.corrupt - before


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

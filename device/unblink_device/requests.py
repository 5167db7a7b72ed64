"""From a host's frame to the command that it asks for, and back to a reply."""

import gc
import json
import struct

from unblink_core import wire
from unblink_core.errors import SettingError, UnblinkError

from .commands import COMMANDS, hello
from .device import Device
from .links import Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_NO_MEMORY = (
    b'{"kind": "setting", "error": "the board has too little memory. Use fewer channels, a lower '
    b'rate or a smaller profile."}'
)
_NEW_CONNECTION = b"\x80\x83"  # the ping with which every host finds out what is on a port


def answer(device: Device, link: Link, kind: int, payload: bytes) -> None:
    """Carry out a request once, however often it is sent, and queue the reply."""
    if kind not in (wire.COMMAND, wire.UPLOAD, wire.INJECT) or len(payload) < 2:
        return
    if payload == _NEW_CONNECTION:
        link.client, link.lease_ms = None, 0
    device.hear(link)
    if link.answered[0] != payload:
        link.answered = (b"", b"")
        try:
            reply = _reply(device, link, kind, payload)
        except MemoryError:
            link.upload = bytearray()
            reply = wire.encode(wire.REPLY, payload[:2] + _NO_MEMORY)
        link.answered = (payload, reply + bytes(-len(reply) % link.granule))
    link.reply(link.answered[1])


def _reply(device: Device, link: Link, kind: int, payload: bytes) -> bytes:
    try:
        result = _carry_out(device, link, kind, payload[2:])
    except UnblinkError as error:
        result = {
            "error": str(error),
            "kind": "setting" if isinstance(error, SettingError) else "board",
        }
    return wire.encode(wire.REPLY, payload[:2] + json.dumps(result).encode())


def _carry_out(device: Device, link: Link, kind: int, body: bytes) -> dict:
    if kind == wire.COMMAND and not (body or link.upload):
        return {}  # a ping
    request = _parse(link, body) if kind == wire.COMMAND else {}
    name = request.get("do")
    if link.name == "ble" and name in ("challenge", "prove"):
        return link.challenge() if name == "challenge" else link.prove(request)  # type: ignore[attr-defined]
    if not link.trusted:
        raise UnblinkError("this central has not proved the key. Send challenge, then prove.")
    if name == "hello":
        hello(link, request)
    device.make_way(link)
    if kind == wire.UPLOAD:
        return _upload(link, body)
    if kind == wire.INJECT:
        if not device.injection or device.injection.link is not link:
            raise UnblinkError("no injection is under way. Send the inject command first.")
        return device.injection.feed(body)
    return _command(name)(device, link, request) or {}


def _command(name: object) -> "Callable":
    if isinstance(name, str):
        if name in COMMANDS:
            return COMMANDS[name]
        from .rare_commands import RARE_COMMANDS

        if name in RARE_COMMANDS:
            return RARE_COMMANDS[name]
    raise UnblinkError("this firmware has no command %s. Deploy a newer one." % repr(name)[:40])


def _parse(link: Link, body: bytes) -> dict:
    text, link.upload = body or link.upload, bytearray()
    try:
        request = json.loads(text)
    except (ValueError, RuntimeError):  # the second is for nesting that exhausts the stack
        request = None
    if not isinstance(request, dict):
        raise UnblinkError("a command must be a JSON object. See docs/protocol.md.")
    return request


def _upload(link: Link, body: bytes) -> dict:
    total, offset = struct.unpack("<HH", body[:4]) if len(body) > 4 else (0, 1)
    piece = body[4:]
    if total > wire.MAX_UPLOAD:
        raise SettingError("a command may have %d bytes. Use a smaller profile." % wire.MAX_UPLOAD)
    if offset == 0:
        link.upload = bytearray()
        gc.collect()
        link.upload = bytearray(total)
    if total != len(link.upload) or offset + len(piece) > total:
        raise UnblinkError("this piece does not belong to the upload. Start again at offset 0.")
    link.upload[offset : offset + len(piece)] = piece
    return {}

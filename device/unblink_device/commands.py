"""What a host may ask, and the answers. docs/protocol.md describes each."""

import gc
import json
import struct
import sys
from binascii import unhexlify

from unblink_core import __version__, wire
from unblink_core.acquisition import ALL_SETTINGS
from unblink_core.config import block_size
from unblink_core.errors import SettingError, UnblinkError
from unblink_core.settings import defaults, updated

from . import store
from .links import Link
from .stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .firmware import Firmware

_NO_MEMORY = (
    b'{"kind": "setting", "error": "the board has too little memory. Use fewer channels, a lower '
    b'rate or a smaller profile."}'
)
_MAX_BATCH = 25
_NAME_LETTERS = "abcdefghijklmnopqrstuvwxyz0123456789-_"


def answer(firmware: "Firmware", link: Link, kind: int, payload: bytes) -> None:
    """Carry out a request once, however often it is sent, and queue the reply."""
    if kind not in (wire.COMMAND, wire.UPLOAD, wire.INJECT) or len(payload) < 2:
        return
    if link.answered[0] != payload:
        link.answered = (b"", b"")
        try:
            reply = _reply(firmware, link, kind, payload)
        except MemoryError:
            link.upload = bytearray()
            reply = wire.encode(wire.REPLY, payload[:2], _NO_MEMORY)
        link.answered = (payload, reply)
    link.reply(link.answered[1])


def _reply(firmware: "Firmware", link: Link, kind: int, payload: bytes) -> bytes:
    try:
        result = _carry_out(firmware, link, kind, payload[2:])
    except UnblinkError as error:
        result = {
            "error": str(error),
            "kind": "setting" if isinstance(error, SettingError) else "board",
        }
    return wire.encode(wire.REPLY, payload[:2], json.dumps(result).encode())


def _carry_out(firmware: "Firmware", link: Link, kind: int, body: bytes) -> dict:
    if kind == wire.COMMAND and not (body or link.upload):
        return {}  # a ping
    request = _parse(link, body) if kind == wire.COMMAND else {}
    name = request.get("do")
    if link.name == "ble" and name in ("challenge", "prove"):
        return link.challenge() if name == "challenge" else link.prove(request)  # type: ignore[attr-defined]
    if not link.trusted:
        raise UnblinkError("this central has not proved the key. Send challenge, then prove.")
    if kind == wire.UPLOAD:
        return _upload(link, body)
    if kind == wire.INJECT:
        if not firmware.injection or firmware.injection.link is not link:
            raise UnblinkError("no injection is under way. Send the inject command first.")
        return firmware.injection.feed(body)
    if not isinstance(name, str) or name not in _COMMANDS:
        raise UnblinkError("this firmware has no command %s. Deploy a newer one." % repr(name)[:40])
    return _COMMANDS[name](firmware, link, request) or {}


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


def _field(request: dict, name: str, kind: type, default: object = None) -> "Any":
    value = request.get(name, default)
    if not isinstance(value, kind):
        raise SettingError("the command's %s is missing or wrong. See docs/protocol.md." % name)
    return value


def _profile(request: dict, default: "dict | None") -> "dict | None":
    return (
        None
        if request.get("profile", default) is None
        else _field(request, "profile", dict, default)
    )


def _info(firmware: "Firmware", link: Link, request: dict) -> dict:
    engine, profile = firmware.engine, firmware.engine.profile or {}
    version = ".".join([str(part) for part in sys.implementation.version[:3]])
    return {
        "board": engine.board.name,
        "serial": firmware.serial_number,
        "firmware": __version__,
        "protocol": wire.VERSION,
        "runtime": sys.implementation.name + " " + version,
        "adc_id": engine.adc.id,
        "inputs": engine.inputs(),
        "rates": sorted(engine.board.rates()),
        "references": engine.board.references,
        "series_ohms": engine.board.series_ohms,
        "link": link.info(),
        "ble": firmware.ble["name"] if firmware.ble else None,
        "settings": engine.settings,
        "profile": sorted([name for name, part in profile.items() if isinstance(part, dict)]),
        "warning": firmware.warning,
        "status": _status(firmware, link, request),
    }


def _status(firmware: "Firmware", link: Link, request: dict) -> dict:
    engine = firmware.engine
    status = {"boot": firmware.boot, "fault": engine.fault, "load": engine.load}
    status["stream"] = firmware.stream.number if firmware.stream else None
    if engine.chain:
        pipeline, clock = engine.chain.pipeline, engine.chain.sampler.clock
        status["delay"] = (pipeline.delay + pipeline.config.block) / pipeline.config.rate
        status["sample"], status["missed"] = clock.next_index, clock.missed
        status["flags"] = list(pipeline.flags)
    return status


def _memory(firmware: "Firmware", link: Link, request: dict) -> dict:
    gc.collect()
    return {"used": gc.mem_alloc(), "free": gc.mem_free()} if hasattr(gc, "mem_free") else {}  # type: ignore[attr-defined]


def _configure(firmware: "Firmware", link: Link, request: dict) -> dict:
    engine, stream = firmware.engine, firmware.stream
    fresh = _field(request, "reset", bool, False)
    profile = _profile(request, None if fresh else engine.profile)
    base = engine.defaults() if fresh else engine.settings
    settings = engine.checked(base, _field(request, "settings", dict, {}), profile)
    if stream and stream.link is link and engine.changes_acquisition(settings):
        raise SettingError("acquisition settings cannot change during a stream. Stop it first.")
    if firmware.injection or engine.changes_acquisition(settings):
        firmware.end_stream()
    parts = firmware.stream.parts_for(settings) if firmware.stream else 0
    if settings != engine.settings or profile is not engine.profile:
        engine.apply(settings, profile)
    if firmware.stream:
        firmware.stream.parts = parts
    if _field(request, "save", bool, False):
        store.save({"settings": settings, "profile": profile, "ble": firmware.ble})
        firmware.warning = ""
    return {}


def _start(firmware: "Firmware", link: Link, request: dict) -> dict:
    engine = firmware.engine
    number = _field(request, "stream", int, 0) & 0xFF
    first = _field(request, "first", int, 0) & wire.INDEX_MASK
    stream = Stream(link, number, request.get("output", "cleaned"), engine.settings)
    firmware.end_stream(resume=False)
    engine.start(first)
    firmware.begin_stream(stream)
    return {"block": block_size(engine.settings["rate"])}


def _stop(firmware: "Firmware", link: Link, request: dict) -> None:
    firmware.end_stream()


def _resume(firmware: "Firmware", link: Link, request: dict) -> None:
    stream, wanted = firmware.stream, _field(request, "from", int)
    if not stream or stream.link is not link or stream.number != request.get("stream"):
        raise UnblinkError("that stream has ended. Start a new one.")
    stream.parts_for(firmware.engine.settings)  # the new connection may be slower
    outbox = link.outbox
    outbox.rewind()
    while outbox.unsent:
        unsent, frame = outbox.unsent, outbox.take()
        _, first, count = struct.unpack_from("<BIB", frame, wire.HEADER_BYTES)
        if wire.index_distance(first + count, wanted) > 0:
            outbox.unsent = unsent
            break
    link.paused = False


def _inject(firmware: "Firmware", link: Link, request: dict) -> dict:
    from .injection import Injection

    settings = updated(defaults(ALL_SETTINGS), _field(request, "settings", dict), ALL_SETTINGS)
    number = _field(request, "stream", int, 0) & 0xFF
    batch = min(max(_field(request, "batch", int, 1), 1), _MAX_BATCH)
    firmware.end_stream(resume=False)
    firmware.engine.stop()
    gc.collect()
    try:
        firmware.injection = Injection(link, number, settings, _profile(request, None), batch)
    finally:
        if not firmware.injection:
            firmware.end_stream()
    link.paused = False
    return {"block": block_size(settings["rate"]), "delay": firmware.injection.chain.pipeline.delay}


def _export(firmware: "Firmware", link: Link, request: dict) -> dict:
    """The profile, a piece at a time."""
    offset = max(0, _field(request, "offset", int, 0))
    return {"text": json.dumps(firmware.engine.profile)[offset : offset + 1000]}


def _ble(firmware: "Firmware", link: Link, request: dict) -> None:
    if link.name != "serial":
        raise UnblinkError("BLE can be set up only over USB. Connect the board with a cable.")
    ble = None
    if _field(request, "enable", bool):
        ble = {"name": _field(request, "name", str), "key": _field(request, "key", str)}
        if not 0 < len(ble["name"]) <= 26 or ble["name"].lower().strip(_NAME_LETTERS):
            raise SettingError("that BLE name will not do. Use 1 to 26 letters, digits, - or _.")
        try:
            size = len(unhexlify(ble["key"]))
        except ValueError:
            size = 0
        if not 16 <= size <= 64:
            raise SettingError("that BLE key will not do. Use 16 to 64 bytes, in hexadecimal.")
    firmware.set_ble(ble)
    store.save(dict(store.load(), ble=ble))


_COMMANDS: dict = {
    "info": _info,
    "status": _status,
    "memory": _memory,
    "configure": _configure,
    "start": _start,
    "stop": _stop,
    "resume": _resume,
    "inject": _inject,
    "export": _export,
    "ble": _ble,
}

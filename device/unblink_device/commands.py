"""What a host may ask, and the answers. docs/protocol.md describes each."""

import gc
import json
import struct
import sys
from binascii import unhexlify
from time import ticks_us  # type: ignore[attr-defined]

from unblink_core import __version__, kernels, wire
from unblink_core.acquisition import ALL_SETTINGS, polarity
from unblink_core.config import block_size
from unblink_core.errors import SettingError, UnblinkError
from unblink_core.settings import defaults, updated

from . import store
from .device import Device
from .links import Link
from .stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_NO_MEMORY = (
    b'{"kind": "setting", "error": "the board has too little memory. Use fewer channels, a lower '
    b'rate or a smaller profile."}'
)
_MAX_BATCH = 25
_LONGEST_LEASE_S = 3600
_NEW_CONNECTION = b"\x80\x83"  # the ping with which every host finds out what is on a port
_FEATURES = ("clock", "hello", "triggers")
# The first hosts send `settings` back after a reset, and refuse any name that is not one of these.
_FIRST_SETTINGS = (
    "method eog highpass notch half_life forgetting every_sample taps order weighting "
    "rate names gain input reference bias lead_off"
)
_NAME_LETTERS = "abcdefghijklmnopqrstuvwxyz0123456789-_"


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
            reply = wire.encode(wire.REPLY, payload[:2], _NO_MEMORY)
        link.answered = (payload, reply)
    link.reply(link.answered[1] + bytes(-len(link.answered[1]) % link.granule))


def _reply(device: Device, link: Link, kind: int, payload: bytes) -> bytes:
    try:
        result = _carry_out(device, link, kind, payload[2:])
    except UnblinkError as error:
        result = {
            "error": str(error),
            "kind": "setting" if isinstance(error, SettingError) else "board",
        }
    return wire.encode(wire.REPLY, payload[:2], json.dumps(result).encode())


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
        _hello(link, request)
    device.make_way(link)
    if kind == wire.UPLOAD:
        return _upload(link, body)
    if kind == wire.INJECT:
        if not device.injection or device.injection.link is not link:
            raise UnblinkError("no injection is under way. Send the inject command first.")
        return device.injection.feed(body)
    if not isinstance(name, str) or name not in _COMMANDS:
        raise UnblinkError("this firmware has no command %s. Deploy a newer one." % repr(name)[:40])
    return _COMMANDS[name](device, link, request) or {}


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


def _hello(link: Link, request: dict) -> None:
    lease_s = request.get("lease_s", 0)
    if not isinstance(lease_s, (int, float)) or not 0 <= lease_s <= _LONGEST_LEASE_S:
        raise SettingError("the command's lease_s is wrong. See docs/protocol.md.")
    link.client, link.lease_ms = _field(request, "client", str), int(1000 * lease_s)


def _release(device: Device, link: Link, request: dict) -> None:
    if device.is_held_by(link):
        device.release()


def _clock(device: Device, link: Link, request: dict) -> dict:
    stream, chain = device.stream, device.engine.chain
    newest = chain and stream and stream.link is link and chain.sampler.clock.newest(ticks_us())
    return {"sample": newest[0], "age": newest[1]} if newest else {}


def _info(device: Device, link: Link, request: dict) -> dict:
    engine, profile = device.engine, device.engine.profile or {}
    version = ".".join([str(part) for part in sys.implementation.version[:3]])
    settings, first = engine.settings, _FIRST_SETTINGS.split()
    return {
        "board": engine.board.name,
        "serial": device.serial_number,
        "firmware": __version__,
        "protocol": wire.VERSION,
        "runtime": sys.implementation.name + " " + version,
        "kernels": kernels.BACK_END,
        "features": _FEATURES,
        "adc_id": engine.adc.id,
        "inputs": engine.inputs(),
        "rates": sorted(engine.board.rates()),
        "references": engine.board.references,
        "series_ohms": engine.board.series_ohms,
        "link": link.info(),
        "ble": device.ble["name"] if device.ble else None,
        "settings": {name: settings[name] for name in first},
        "more_settings": {name: settings[name] for name in settings if name not in first},
        "polarity": polarity(settings["reference"], settings["input"]),
        "profile": sorted([name for name, part in profile.items() if isinstance(part, dict)]),
        "warning": device.warning,
        "status": _status(device, link, request),
    }


def _status(device: Device, link: Link, request: dict) -> dict:
    engine = device.engine
    status = {"boot": device.boot, "fault": engine.fault, "load": engine.load()}
    status["stream"] = device.stream.number if device.stream else None
    if engine.chain:
        pipeline, clock = engine.chain.pipeline, engine.chain.sampler.clock
        status["delay"] = (pipeline.delay + pipeline.config.block) / pipeline.config.rate
        status["sample"], status["missed"] = clock.next_index, clock.missed
        status["flags"] = list(pipeline.flags)
    return status


def _memory(device: Device, link: Link, request: dict) -> dict:
    gc.collect()
    return {"used": gc.mem_alloc(), "free": gc.mem_free()} if hasattr(gc, "mem_free") else {}  # type: ignore[attr-defined]


def _changed(device: Device, request: dict, settings: dict, profile: "dict | None") -> tuple:
    """(settings, profile) as a `configure` would leave them."""
    if _field(request, "reset", bool, False):
        settings, profile = device.engine.defaults(), None
    profile = _profile(request, profile)
    return device.engine.checked(settings, _field(request, "settings", dict, {}), profile), profile


def _configure(device: Device, link: Link, request: dict) -> None:
    engine, stream = device.engine, device.stream
    temporary, save = (
        _field(request, "temporary", bool, False),
        _field(request, "save", bool, False),
    )
    before = (engine.settings, engine.profile)
    settings, profile = _changed(device, request, *before)
    if stream and stream.link is link and engine.changes_acquisition(settings):
        raise SettingError("acquisition settings cannot change during a stream. Stop it first.")
    if device.injection or engine.changes_acquisition(settings):
        device.end_stream()
    parts = device.stream.parts_for(settings) if device.stream else 0
    if settings != engine.settings or profile is not engine.profile:
        engine.apply(settings, profile)
    if device.stream:
        device.stream.set_parts(parts)
    if temporary:
        device.kept = device.kept or before
        if not device.stream:  # another client's stream is not this one's to end
            device.hold(link)
    elif device.kept:
        try:
            device.kept = _changed(device, request, *device.kept)
        except SettingError:  # the change needs the temporary settings, so they stay too
            device.kept = None
    if device.kept == (settings, profile):
        device.kept = None
    if save:
        device.save()


def _start(device: Device, link: Link, request: dict) -> dict:
    engine = device.engine
    number = _field(request, "stream", int, 0) & 0xFF
    first = _field(request, "first", int, 0) & wire.INDEX_MASK
    output, triggers = request.get("output", "cleaned"), _field(request, "triggers", bool, False)
    device.begin_stream(Stream(link, number, output, engine.settings, triggers), first)
    return {"block": block_size(engine.settings["rate"])}


def _stop(device: Device, link: Link, request: dict) -> None:
    device.end_stream()


def _resume(device: Device, link: Link, request: dict) -> None:
    stream, wanted = device.stream, _field(request, "from", int)
    if not stream or stream.link is not link or stream.number != request.get("stream"):
        raise UnblinkError("that stream has ended. Start a new one.")
    stream.parts_for(device.engine.settings)  # the new connection may be slower
    link.resume_from(wanted)


def _inject(device: Device, link: Link, request: dict) -> dict:
    from .injection import Injection

    settings = updated(defaults(ALL_SETTINGS), _field(request, "settings", dict), ALL_SETTINGS)
    number = _field(request, "stream", int, 0) & 0xFF
    batch = min(max(_field(request, "batch", int, 1), 1), _MAX_BATCH)
    device.end_stream(resume=False)
    device.engine.stop()
    gc.collect()
    try:
        soft, profile = not device.engine.board.hard_irq, _profile(request, None)
        device.injection = Injection(link, number, settings, profile, batch, soft)
    finally:
        if not device.injection:
            device.end_stream()
    link.paused = False
    device.hold(link)
    return {"block": block_size(settings["rate"]), "delay": device.injection.chain.pipeline.delay}


def _export(device: Device, link: Link, request: dict) -> dict:
    """The profile, a piece at a time."""
    offset = max(0, _field(request, "offset", int, 0))
    return {"text": json.dumps(device.engine.profile)[offset : offset + 1000]}


def _ble(device: Device, link: Link, request: dict) -> dict:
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
    done = device.set_ble(ble)
    store.save(dict(store.load(), ble=ble))
    if done:
        return {}
    device.restart_soon()
    return {"restart": True}


_COMMANDS: dict = {
    "hello": _status,
    "release": _release,
    "clock": _clock,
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

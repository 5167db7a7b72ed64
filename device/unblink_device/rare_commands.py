"""The commands that no recording needs. They take up memory only once one has been used."""

import gc
import json
from binascii import unhexlify

from unblink_core.acquisition import ALL_SETTINGS
from unblink_core.config import block_size
from unblink_core.errors import SettingError, UnblinkError
from unblink_core.settings import defaults, updated

from . import store
from .commands import field, profile_in
from .device import Device
from .links import Link

_MAX_BATCH = 25
_NAME_LETTERS = "abcdefghijklmnopqrstuvwxyz0123456789-_"


def _memory(device: Device, link: Link, request: dict) -> dict:
    gc.collect()
    return {"used": gc.mem_alloc(), "free": gc.mem_free()} if hasattr(gc, "mem_free") else {}  # type: ignore[attr-defined]


def _inject(device: Device, link: Link, request: dict) -> dict:
    from .injection import Injection

    settings = updated(defaults(ALL_SETTINGS), field(request, "settings", dict), ALL_SETTINGS)
    number = field(request, "stream", int, 0) & 0xFF
    batch = min(max(field(request, "batch", int, 1), 1), _MAX_BATCH)
    device.end_stream(resume=False)
    device.engine.stop()
    gc.collect()
    try:
        soft, profile = not device.engine.board.hard_irq, profile_in(request, None)
        device.injection = Injection(link, number, settings, profile, batch, soft)
    finally:
        if not device.injection:
            device.end_stream()
    link.paused = False
    device.hold(link)
    return {"block": block_size(settings["rate"]), "delay": device.injection.chain.pipeline.delay}


def _export(device: Device, link: Link, request: dict) -> dict:
    """The profile, a piece at a time."""
    offset = max(0, field(request, "offset", int, 0))
    return {"text": json.dumps(device.engine.profile)[offset : offset + 1000]}


def _ble(device: Device, link: Link, request: dict) -> dict:
    if link.name != "serial":
        raise UnblinkError("BLE can be set up only over USB. Connect the board with a cable.")
    ble = None
    if field(request, "enable", bool):
        ble = {"name": field(request, "name", str), "key": field(request, "key", str)}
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


RARE_COMMANDS: dict = {"memory": _memory, "inject": _inject, "export": _export, "ble": _ble}

"""What a host may ask, and the answers. docs/protocol.md describes each."""

import sys
from time import ticks_us  # type: ignore[attr-defined]

from unblink_core import __version__, kernels, wire
from unblink_core.acquisition import polarity
from unblink_core.config import block_size
from unblink_core.errors import SettingError, UnblinkError

from .device import Device
from .links import Link
from .stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LONGEST_LEASE_S = 3600
_FEATURES = ("clock", "hello", "triggers")
# The first hosts send `settings` back after a reset, and refuse any name that is not one of these.
_FIRST_SETTINGS = (
    "method eog highpass notch half_life forgetting every_sample taps order weighting "
    "rate names gain input reference bias lead_off"
)


def field(request: dict, name: str, kind: type, default: object = None) -> "Any":
    value = request.get(name, default)
    if not isinstance(value, kind):
        raise SettingError("the command's %s is missing or wrong. See docs/protocol.md." % name)
    return value


def profile_in(request: dict, default: "dict | None") -> "dict | None":
    return (
        None
        if request.get("profile", default) is None
        else field(request, "profile", dict, default)
    )


def hello(link: Link, request: dict) -> None:
    lease_s = request.get("lease_s", 0)
    if not isinstance(lease_s, (int, float)) or not 0 <= lease_s <= _LONGEST_LEASE_S:
        raise SettingError("the command's lease_s is wrong. See docs/protocol.md.")
    link.client, link.lease_ms = field(request, "client", str), int(1000 * lease_s)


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


def _changed(device: Device, request: dict, settings: dict, profile: "dict | None") -> tuple:
    """(settings, profile) as a `configure` would leave them."""
    if field(request, "reset", bool, False):
        settings, profile = device.engine.defaults(), None
    profile = profile_in(request, profile)
    return device.engine.checked(settings, field(request, "settings", dict, {}), profile), profile


def _configure(device: Device, link: Link, request: dict) -> None:
    engine, stream = device.engine, device.stream
    temporary = field(request, "temporary", bool, False)
    save = field(request, "save", bool, False)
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
    number = field(request, "stream", int, 0) & 0xFF
    first = field(request, "first", int, 0) & wire.INDEX_MASK
    output, triggers = request.get("output", "cleaned"), field(request, "triggers", bool, False)
    device.begin_stream(Stream(link, number, output, engine.settings, triggers), first)
    return {"block": block_size(engine.settings["rate"])}


def _stop(device: Device, link: Link, request: dict) -> None:
    device.end_stream()


def _resume(device: Device, link: Link, request: dict) -> None:
    stream, wanted = device.stream, field(request, "from", int)
    if not stream or stream.link is not link or stream.number != request.get("stream"):
        raise UnblinkError("that stream has ended. Start a new one.")
    stream.parts_for(device.engine.settings)  # the new connection may be slower
    link.resume_from(wanted)


COMMANDS: dict = {
    "hello": _status,
    "release": _release,
    "clock": _clock,
    "info": _info,
    "status": _status,
    "configure": _configure,
    "start": _start,
    "stop": _stop,
    "resume": _resume,
}

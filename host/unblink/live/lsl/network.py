"""pylsl, its clock, and finding streams."""

import time
from collections.abc import Callable
from types import ModuleType
from typing import Any

from ...errors import BoardError, UnblinkError, require
from ..address import nearest
from ..clock import now

OURS = "unblink-"  # begins the source id of everything that unblink publishes
own_uids: set[str] = set()  # of this program's outlets

_LOOK_S, _SEARCH_S = 1.0, 5.0


def library() -> ModuleType:
    try:
        return require("pylsl", "lsl", "LSL")
    except RuntimeError as error:
        raise UnblinkError(
            "pylsl cannot load liblsl. Install liblsl, or set PYLSL_LIB to its path."
        ) from error


def unix_minus_lsl() -> float:
    """The best of a few readings, as this thread may be interrupted between the two clocks."""
    clock = library().local_clock
    readings = [(now(), clock(), now()) for _ in range(3)]
    before, theirs, after = min(readings, key=lambda reading: reading[2] - reading[0])
    return (before + after) / 2 - theirs


def has_samples(stream: Any) -> bool:
    return stream.nominal_srate() > 0 and stream.channel_format() != library().cf_string


def is_eeg(stream: Any) -> bool:
    return has_samples(stream) and stream.type().lower() in ("eeg", "exg")


def is_markers(stream: Any) -> bool:
    return not stream.nominal_srate() or stream.type().lower().startswith("marker")


def visible(seconds: float) -> list[Any]:
    found = {each.uid(): each for each in library().resolve_streams(seconds)}
    return sorted((s for uid, s in found.items() if uid not in own_uids), key=lambda s: s.name())


def find(name: str, what: str, is_typical: Callable[[Any], bool]) -> Any:
    """The stream with this name or source id; without one, the only typical stream of others."""
    deadline = time.monotonic() + _SEARCH_S
    while True:
        streams = visible(_LOOK_S)
        if name:
            named = [each for each in streams if name in (each.name(), each.source_id())]
            found = [each for each in named if is_typical(each)] or named
        else:
            found = [s for s in streams if is_typical(s) and not s.source_id().startswith(OURS)]
        if len(found) == 1:
            return found[0]
        if found:
            ports = ", ".join(port_of(each, found) for each in found)
            raise BoardError(f"there are {len(found)} such LSL streams. Choose one of {ports}.")
        if time.monotonic() > deadline:
            break
    wanted = f"no LSL stream named {name!r}" if name else f"no LSL {what} stream"
    if streams:
        others = nearest(name, [each.name() for each in streams])
        raise BoardError(f"there is {wanted}. Start its sender, or name another: {others}.")
    raise BoardError(f"there is {wanted}. Start its sender, and check the firewall.")


def port_of(stream: Any, among: list[Any]) -> str:
    is_unique = sum(each.name() == stream.name() for each in among) == 1
    return f"lsl://{stream.name() if is_unique else stream.source_id() or stream.name()}"

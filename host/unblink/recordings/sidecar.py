"""OUT.csv.json: what a table cannot hold without a new line or column."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time
from pathlib import Path
from typing import Any

from ..blocks import Event
from ..errors import RecordingError
from ..files import write_text
from .choices import Choices
from .origin import NO_DATE, Origin
from .plan import DAMAGED_DESCRIPTION, Plan, restore_types
from .selection import Column

_KEY, _VERSION = "unblink_sidecar", 1


@dataclass(frozen=True)
class Sidecar:
    origin: Origin
    events: list[Event]


def sidecar_path(table: Path) -> Path:
    return table.with_name(table.name + ".json")


def write_sidecar(table: Path, top: bytes, plan: Plan, events: Sequence[Event]) -> bool:
    """`top` is the table's first two lines. False if another program's file has the name."""
    path, origin = sidecar_path(table), plan.origin
    start = origin.dated_start or (origin.start and origin.start.time())
    content = plan.description()
    settings = content.pop("settings")
    optional: dict[str, Any] = {
        "start": start and start.isoformat(),
        "first_time": origin.first_time,
        "comments": list(origin.comments),
        "units": {x.name: x.unit for x in plan.channels if x.unit != "uV"},
        "events": [[round(e.onset, 6), round(e.duration, 6), e.label] for e in events],
    }
    content |= {key: value for key, value in optional.items() if value}
    if path.exists() and _load(path) is None:
        return not content
    if content:
        about = {_KEY: _VERSION, "table_crc32": zlib.crc32(top), "rate": plan.rate}
        lines = [f" {json.dumps(k)}: {json.dumps(x)}" for k, x in (about | content).items()]
        lines.append(f' "settings": {json.dumps(settings)}')
        write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")
    else:
        path.unlink(missing_ok=True)  # it described the table that this one replaces
    return True


def read_sidecar(choices: Choices, columns: Sequence[Column]) -> Sidecar | None:
    """Also gives `columns`, which are the table's channels, their types and units."""
    path = sidecar_path(choices.path)
    if (content := _load(path)) is None:
        return None
    with open(choices.path, "rb") as file:
        top = file.readline() + file.readline()
    try:
        if content[_KEY] > _VERSION:
            raise RecordingError(f"a later unblink wrote {path}. Upgrade to read it.")
        if content["table_crc32"] != zlib.crc32(top):
            raise ValueError
        events = [Event(float(a), float(b), str(c)) for a, b, c in content.get("events", ())]
        if not all(abs(event.onset) < 1e9 and 0 <= event.duration < 1e9 for event in events):
            raise ValueError
        first_time = float(content.get("first_time", 0)) or None
        start = _start(content["start"]) if "start" in content else None
        origin = Origin(start, first_time, comments=list(map(str, content.get("comments", ()))))
        restore_types(columns, content)
        for column in columns:
            column.unit = str(content.get("units", {}).get(column.name, "uV"))
    except DAMAGED_DESCRIPTION:
        choices.note(f"{path.name} does not fit it, and was not used.")
        return None
    return Sidecar(origin, events)


def _start(text: str) -> datetime:
    if "T" in text:
        return datetime.fromisoformat(text)
    return datetime.combine(NO_DATE, time.fromisoformat(text))


def _load(path: Path) -> dict[str, Any] | None:
    try:
        content = json.loads(path.read_bytes()) if path.is_file() else None
    except (OSError, ValueError, RecursionError):
        return None
    return content if isinstance(content, dict) and _KEY in content else None

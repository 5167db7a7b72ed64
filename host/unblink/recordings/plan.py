"""What an output file is to hold, whatever its format."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..blocks import Event
from .kinds import TYPES, Channel, Kind, channel_type
from .origin import Origin
from .selection import Column


@dataclass(frozen=True)
class Plan:
    """`settings` say how the samples were cleaned, and `markers` are the input's own events."""

    rate: float
    channels: Sequence[Channel]
    settings: dict[str, Any]
    markers: Sequence[Event]
    origin: Origin

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    def description(self) -> dict[str, Any]:
        """The settings, and whatever the channels' names do not tell of them, for JSON."""
        types = {x.name: x.type for x in self.channels if x.type != (channel_type(x.name) or "eeg")}
        bad = [channel.name for channel in self.channels if channel.bad]
        optional: dict[str, Any] = {"types": types, "bad": bad}
        return {"settings": self.settings} | {key: x for key, x in optional.items() if x}


def restore_types(columns: Sequence[Column], description: Any) -> None:
    """Undo `Plan.description`. All that unblink wrote is a signal, whatever it is called."""
    for column in columns:
        type = description.get("types", {}).get(column.name) or channel_type(column.name) or "eeg"
        column.type = "bio" if TYPES[type].kind in (Kind.TRIGGER, Kind.BOOKKEEPING) else type
        column.bad = column.name in description.get("bad", ())


DAMAGED_DESCRIPTION = (ValueError, TypeError, LookupError, AttributeError, RecursionError)

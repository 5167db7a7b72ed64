"""Which of a source's channels are cleaned, and under what names."""

from dataclasses import replace

from unblink_core.config import find_channel
from unblink_core.settings import MAX_NAME

from ...errors import SettingError
from ...recordings.kinds import GIVEN_TYPES, Channel, Kind
from ..address import nearest

OPTIONS = ("channels", "kinds")
UNWANTED = Channel("", "record")


def chosen_channels(channels: list[Channel], query: dict[str, str]) -> list[Channel]:
    """As the query's `kinds` and `channels` say, which mean what the options for files do."""
    chosen, known = list(channels), [each.name for each in channels]

    def position(name: str) -> int:
        if (found := find_channel(name.strip(), known)) < 0:
            raise SettingError(f"there is no channel {name!r}. Use {nearest(name, known)}.")
        return found

    for name, kind in given_kinds(query).items():
        at = position(name)
        chosen[at] = replace(chosen[at], type=GIVEN_TYPES[kind], bad=kind == "bad")
    if "channels" not in query:
        return chosen
    kept = {position(name) for name in query["channels"].split(",")}
    return [c if at in kept or c.kind is Kind.TRIGGER else UNWANTED for at, c in enumerate(chosen)]


def given_kinds(query: dict[str, str]) -> dict[str, str]:
    pairs = [pair.rpartition("=") for pair in query.get("kinds", "").split(",") if pair]
    if not all(name and kind in GIVEN_TYPES for name, _, kind in pairs):
        raise SettingError(
            f"kinds cannot be {query['kinds']!r}. Use NAME=KIND,NAME=KIND, where KIND is one of "
            f"{', '.join(GIVEN_TYPES)}."
        )
    return {name: kind for name, _, kind in pairs}


def passes_through(channel: Channel) -> bool:
    return channel.kind is Kind.OTHER or channel.bad


def distinct(names: list[str]) -> list[str]:
    found: list[str] = []
    for number, name in enumerate(names, 1):
        short = name[:MAX_NAME]
        found.append(f"{short[: MAX_NAME - 6]} ({number})" if short in found else short)
    return found

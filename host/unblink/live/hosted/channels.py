"""Which of a source's channels are cleaned, and under what names."""

from dataclasses import replace

from unblink_core.settings import MAX_NAME

from ...errors import SettingError
from ...recordings.kinds import Channel, Kind
from ..address import nearest


def chosen_channels(channels: list[Channel], wanted: str | None) -> list[Channel]:
    """Clean just the channels that `wanted` lists, whatever they seem, and leave out other EEG."""
    if wanted is None:
        return channels
    names, known = {name.strip().lower() for name in wanted.split(",")}, [c.name for c in channels]
    if unknown := sorted(names - {name.lower() for name in known}):
        raise SettingError(f"there is no channel {unknown[0]!r}. Use {nearest(unknown[0], known)}.")
    return [
        each
        if each.is_cleaned == (each.name.lower() in names)
        else replace(each, type="record" if each.is_cleaned else "eeg")
        for each in channels
    ]


def passes_through(channel: Channel) -> bool:
    return channel.kind is Kind.OTHER or channel.bad


def distinct(names: list[str]) -> list[str]:
    found: list[str] = []
    for number, name in enumerate(names, 1):
        short = name[:MAX_NAME]
        found.append(f"{short[: MAX_NAME - 6]} ({number})" if short in found else short)
    return found

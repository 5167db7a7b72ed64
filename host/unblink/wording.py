"""Pieces of messages."""

from collections.abc import Sequence


def printable(text: object) -> str:
    """Users' text without control characters, which no terminal, table or page should get."""
    return "".join(c if c.isprintable() else " " for c in str(text))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 40) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(name[:40] for name in names[:most]) + more


def shown(value: object) -> str:
    """A setting's value as it would be typed."""
    if isinstance(value, list):
        return ",".join(map(str, value))
    if isinstance(value, bool):
        return "on" if value else "off"
    return f"{value:g}" if isinstance(value, float) else str(value)

"""The parts of a port."""

from collections.abc import Collection
from difflib import get_close_matches
from typing import NamedTuple

from ..errors import SettingError


class Address(NamedTuple):
    """`scheme` is empty for a serial port, whose `name` is then the whole port."""

    scheme: str
    name: str
    query: dict[str, str]

    def files(self) -> list[str]:
        """The recordings that the source would read."""
        played = [path for key, path in self.query.items() if key.startswith("file")]
        return [self.name] if self.scheme == "file" else played

    def options(self, allowed: Collection[str]) -> dict[str, str]:
        for key in self.query:
            if key not in allowed:
                raise SettingError(
                    f"{self.scheme}:// takes no {key!r}. Use {nearest(key, allowed)}."
                )
        return self.query


def nearest(word: str, known: Collection[str]) -> str:
    """For an error: the names that `word` may have meant, or else the first of them all."""
    by_lower = {name.lower(): name for name in known}
    holding = [name for name in by_lower if word and word.lower() in name]
    close = dict.fromkeys(holding + get_close_matches(word.lower(), by_lower, 5, 0.6)) or by_lower
    return ", ".join([by_lower[name] for name in close][:8])

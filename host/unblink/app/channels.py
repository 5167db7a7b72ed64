"""Channels as the page lists them: their kinds, and where 10-10 names put them on a head."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

# Tenths of the way from nasion to inion. A row meets the outer ring at 18 degrees a tenth.
_ROWS = {
    "fp": 1, "af": 2, "f": 3, "ft": 4, "fc": 4, "t": 5, "c": 5, "tp": 6, "cp": 6, "p": 7, "po": 8,
    "o": 9, "i": 10,
}  # fmt: skip
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_EARS = {"a1": "t9", "a2": "t10", "m1": "tp9", "m2": "tp10"}


@lru_cache(maxsize=1024)
def position(name: str) -> tuple[float, float] | None:
    """x to the right ear and y to the nose, with 1 at the ring through Fpz, T8 and Oz."""
    bare = re.sub(r"^eeg[ ._-]*|[-:_ ].*$|\.+$", "", name.strip().lower())
    match = re.fullmatch(r"([a-z]+?)(z|[1-9]|10)", (_OLD_NAMES | _EARS).get(bare, bare))
    if not match or match[1] not in _ROWS:
        return None
    row = _ROWS[match[1]]
    middle = (5 - row) / 4
    if match[2] == "z":
        return 0.0, middle
    number = int(match[2])
    angle = math.radians(18 * min(row, 9))
    x, y = math.sin(angle) * (-1) ** number, math.cos(angle)
    outward = (number + 1) // 2 / 4 if 1 < row < 9 else 1 + (number > 8 or row == 10) / 4
    y = y * outward if outward > 1 else middle + (y - middle) * outward
    return round(x * outward, 2), round(y, 2)


def described(names: Sequence[str], eog: Sequence[str]) -> list[dict[str, Any]]:
    eyes = {name.lower() for name in eog}
    return [
        {"name": name, "kind": "eye" if name.lower() in eyes else "EEG", "position": position(name)}
        for name in names
    ]

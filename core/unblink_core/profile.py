"""Checks on a profile: what the host has fitted, as versioned JSON.

Each method or classifier has a section under its own name, and checks it with these helpers.
"""

from .errors import SettingError

FORMAT = "unblink-profile"
VERSION = 1
SECTIONS = ("kalman", "template", "classifier")
_LARGEST = 1e12


def damaged(what: str) -> SettingError:
    return SettingError(
        "the profile is damaged at %s. Make it again with unblink calibrate or train." % what
    )


def check_header(profile: object) -> None:
    if not isinstance(profile, dict) or profile.get("format") != FORMAT:
        raise SettingError("this is not a profile. Make one with unblink calibrate or train.")
    version = integer(profile, "version", 1, 1 << 20)
    if version > VERSION:
        raise SettingError(
            "the profile has version %d, but this release reads up to %d. Upgrade unblink."
            % (version, VERSION)
        )
    number(profile, "rate", 1, _LARGEST)
    names = profile.get("channels")
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise damaged("channels")
    for section in SECTIONS:
        if not isinstance(profile.get(section, {}), dict):
            raise damaged(section)


def check_fits(profile: dict, rate: float, names: list) -> None:
    """Refuse a profile that was fitted at another rate or on other channels."""
    check_header(profile)
    if abs(profile["rate"] - rate) > 0.002 * rate:
        raise SettingError(
            "the profile was fitted at %g Hz, but this signal has %g Hz. Fit one at this rate."
            % (profile["rate"], rate)
        )
    if [name.lower() for name in profile["channels"]] != [name.lower() for name in names]:
        raise SettingError(
            "the profile was fitted on %s, but the channels are %s. Fit one on these channels."
            % (", ".join(profile["channels"]), ", ".join(names))
        )


def _is_number(value: object, low: float = -_LARGEST, high: float = _LARGEST) -> bool:
    return isinstance(value, (int, float)) and not isinstance(value, bool) and low <= value <= high


def number(section: dict, key: str, low: float, high: float) -> float:
    if not _is_number(section.get(key), low, high):
        raise damaged(key)
    return section[key]


def integer(section: dict, key: str, low: int, high: int) -> int:
    if not isinstance(number(section, key, low, high), int):
        raise damaged(key)
    return section[key]


def _is_row(row: object, length: int) -> bool:
    return isinstance(row, list) and len(row) == length and all(_is_number(x) for x in row)


def vector(section: dict, key: str, length: int) -> list:
    if not _is_row(section.get(key), length):
        raise damaged(key)
    return section[key]


def matrix(section: dict, key: str, rows: int, columns: int) -> list:
    values = section.get(key)
    if not isinstance(values, list) or len(values) != rows:
        raise damaged(key)
    if not all(_is_row(row, columns) for row in values):
        raise damaged(key)
    return values

"""Profiles on disk: versioned JSON with a section for each thing that was fitted."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from unblink_core import profile as core

from .errors import SettingError
from .files import write_text

Profile = dict[str, Any]
ProfileSource = Profile | str | os.PathLike[str]

MAX_FILE_BYTES = 1 << 20


def new_profile(rate: float, names: Sequence[str], **sections: dict[str, Any]) -> Profile:
    header = {"format": core.FORMAT, "version": core.VERSION}
    return header | {"rate": float(rate), "channels": list(names)} | sections


def parse_profile(text: str | bytes) -> Profile:
    try:
        profile = json.loads(text)
    except (ValueError, RecursionError):
        profile = None
    core.check_header(profile)
    return profile


def load_profile(source: ProfileSource) -> Profile:
    """Read a file, or check a profile that is already in memory."""
    if isinstance(source, dict):
        core.check_header(source)
        return source
    try:
        with open(source, "rb") as file:
            return parse_profile(file.read(MAX_FILE_BYTES))
    except OSError as error:
        raise SettingError(
            f"cannot read the profile {source}: {error.strerror}. Check the path."
        ) from error
    except SettingError as error:
        raise SettingError(f"{source}: {error}") from None


def for_channels(profile: Profile, names: Sequence[str]) -> Profile:
    """A kalman profile fitted with eye channels also serves a headset that lacks them."""
    present = {name.lower() for name in names}
    kept = [n for n, name in enumerate(profile["channels"]) if name.lower() in present]
    absent = [name for name in profile["channels"] if name.lower() not in present]
    if not absent or set(core.SECTIONS) & set(profile) != {"kalman"}:
        return profile
    try:
        if not set(absent) <= set(profile["kalman"]["optional"]):
            return profile
        old = profile["kalman"]["detector"]
        new = {key: [old[key][n] for n in kept] for key in ("pattern", "own_uv")}
        new["shared_uv"] = [[row[n] for n in kept] for row in old["shared_uv"]]
    except (LookupError, TypeError):
        return profile  # the core says what is wrong with it
    channels = [profile["channels"][n] for n in kept]
    return profile | {"channels": channels, "kalman": profile["kalman"] | {"detector": old | new}}


def merge_profiles(sources: Sequence[ProfileSource]) -> Profile:
    """One profile with the sections of all; a later section replaces an earlier one."""
    merged: Profile = {}
    for profile in map(load_profile, sources):
        if merged:
            core.check_fits(profile, merged["rate"], merged["channels"])
        merged |= profile
    return merged


def save_profile(path: Path, profile: Profile) -> None:
    write_text(path, json.dumps(profile, allow_nan=False) + "\n")

"""Options that several commands share."""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from unblink_core.acquisition import ACQUISITION
from unblink_core.settings import CLEANING, Setting

from ..profiles import Profile, merge_profiles
from ..wording import shown


def add_settings(
    parser: argparse.ArgumentParser,
    table: Iterable[Setting] = CLEANING,
    title: str = "cleaning settings",
) -> None:
    """An option for each setting. The core, not argparse, checks the values."""
    group = parser.add_argument_group(title)
    for setting in table:
        scope = f"{', '.join(setting.methods)}: " if setting.methods else ""
        flag = "--" + setting.name.replace("_", "-")
        if setting.kind == "switch":
            action = argparse.BooleanOptionalAction
            group.add_argument(flag, action=action, help=scope + setting.meaning)
            continue
        default = f" (default {shown(setting.default)})" if setting.default != [] else ""
        group.add_argument(flag, metavar=_metavar(setting), help=scope + setting.meaning + default)


def given_settings(args: argparse.Namespace, table: Iterable[Setting] = CLEANING) -> dict[str, Any]:
    """The settings that the user gave, and only those."""
    given = ((setting, getattr(args, setting.name)) for setting in table)
    return {s.name: s.check(_parse(s, text)) for s, text in given if text is not None}


def add_profile(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--profile",
        type=Path,
        action="append",
        metavar="FILE",
        help="from calibrate or train; give it twice to use one of each",
    )


def add_board_settings(parser: argparse.ArgumentParser) -> None:
    add_profile(parser)
    add_settings(parser)
    add_settings(parser, ACQUISITION, "acquisition settings")


def given_profile(args: argparse.Namespace) -> Profile | None:
    return merge_profiles(args.profile) if args.profile else None


def add_port(parser: argparse._ActionsContainer, required: bool = True) -> None:
    parser.add_argument(
        "--port",
        required=required,
        metavar="P",
        help="a serial port, ble://NAME, brainflow://NAME, lsl://NAME, file://PATH, or virtual",
    )


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="overwrite existing output files")


def positive(text: str) -> float:
    """An argparse type for durations and speeds."""
    if not 0 < float(text) < float("inf"):
        raise argparse.ArgumentTypeError(f"{text} is not a positive number")
    return float(text)


def whole(low: int, high: int) -> Callable[[str], int]:
    """An argparse type for counts."""

    def count(text: str) -> int:
        if not low <= int(text) <= high:
            raise argparse.ArgumentTypeError(f"{text} is not from {low} to {high}")
        return int(text)

    return count


def split_names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def split_pairs(text: str) -> dict[str, str]:
    """An argparse type for A=x,B=y."""
    pairs = [pair.rpartition("=") for pair in split_names(text)]
    if not all(name and value for name, _, value in pairs):
        raise argparse.ArgumentTypeError(f"{text} is not of the form NAME=KIND,NAME=KIND")
    return {name.strip(): value.strip().lower() for name, _, value in pairs}


def _metavar(setting: Setting) -> str:
    if setting.kind == "choice":
        return "|".join(map(str, setting.choices))
    lists = {"names": "A,B", "integers": "N,N,N"}
    return lists.get(setting.kind) or setting.unit.upper() or "N"


def _parse(setting: Setting, text: str | bool) -> object:
    if isinstance(text, bool):
        return text
    if setting.kind == "names":
        return split_names(text)
    if setting.kind == "integers":
        return [_number(word) for word in text.split(",")]
    return _number(text)


def _number(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text.lower()

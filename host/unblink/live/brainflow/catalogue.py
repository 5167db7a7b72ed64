"""BrainFlow's boards by name, and what its descriptions of them leave unsaid."""

import re
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from ...errors import BoardError, require
from ...recordings.kinds import Channel
from ..address import nearest

# The first pattern that matches a board's name gives its required and its optional parameters.
_PARAMETERS = {
    "playback_file": ("file master_board", ""),
    "streaming": ("ip_address ip_port master_board", ""),
    "synthetic|ant_neuro.*": ("", ""),
    ".*_wifi": ("ip_port", "ip_address timeout"),
    "ganglion|.*_bled": ("serial_port", "mac_address timeout"),
    "cyton.*|freeeeg.*|ironbci.*|neuropawn.*": ("serial_port", ""),
    "pieeg": ("", "serial_port"),
    "galea|biolistener": ("", "ip_address timeout"),
    "enophone|explore.*": ("", "mac_address"),
    "brainbit|callibri.*|unicorn|notion.*|crown": ("", "serial_number timeout"),
    ".*": ("", "mac_address serial_number other_info timeout"),
}
# Rows that pass through: BrainFlow's word for them, their type, and their unit.
_OTHER_SIGNALS = {
    "eog": ("eog", "uV"),
    "ecg": ("ecg", "uV"),
    "emg": ("emg", "uV"),
    "accel": ("motion", ""),
    "gyro": ("motion", ""),
    "magnetometer": ("motion", ""),
    "rotation": ("motion", ""),
    "ppg": ("aux", ""),
    "eda": ("bio", ""),
    "temperature": ("aux", ""),
    "analog": ("aux", ""),
}


@dataclass(frozen=True)
class BrainFlowBoard:
    """`name` goes after brainflow://. The others name parameters of its query."""

    name: str
    description: str
    required: tuple[str, ...]
    optional: tuple[str, ...]


def library() -> ModuleType:
    shim = require("brainflow.board_shim", "brainflow", "BrainFlow")
    try:
        shim.BoardShim.disable_board_logger()
    except OSError as error:
        raise BoardError(f"BrainFlow cannot load its library here: {error}") from error
    return shim


def board_ids() -> dict[str, int]:
    """MUSE_2_BOARD is muse_2."""
    ids = library().BoardIds
    return {
        each.name.lower().replace("_board", ""): each.value for each in ids if each != ids.NO_BOARD
    }


def find_board(text: str) -> tuple[str, int]:
    """By its name, however it is punctuated, or by its number."""
    ids = board_ids()

    def plain(name: str) -> str:
        return re.sub("[^a-z0-9]|board|file", "", name.lower())

    for name, number in ids.items():
        if text == str(number) or (text[:1].isalpha() and plain(text) == plain(name)):
            return name, number
    raise BoardError(
        f"BrainFlow has no board {text!r}. Use {nearest(text, ids)}, or another from "
        "unblink scan --brainflow."
    )


def parameters_of(name: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    required, optional = next(v for k, v in _PARAMETERS.items() if re.fullmatch(k, name))
    return tuple(required.split()), tuple(optional.split())


def boards() -> list[BrainFlowBoard]:
    """Those with EEG, and those that take their description from another board."""
    found = []
    for name, number in sorted(board_ids().items()):
        told, (required, optional) = (
            library().BoardShim.get_board_descr(number),
            parameters_of(name),
        )
        if "master_board" in required:
            found.append(BrainFlowBoard(name, "as its master_board", required, optional))
        elif eeg := told.get("eeg_channels"):
            description = f"{len(eeg)} EEG at {told['sampling_rate']} Hz"
            found.append(BrainFlowBoard(name, description, required, optional))
    return found


def channels_by_row(description: dict[str, Any]) -> dict[int, Channel]:
    """A row that may carry EEG is also listed as EOG, ECG and EMG. It is taken as EEG."""
    rows = description.get("eeg_channels", [])
    names = description.get("eeg_names", "").split(",")
    if len(names) != len(rows) or not all(names):
        names = [f"CH{number}" for number in range(1, len(rows) + 1)]
    found = {row: Channel(name) for row, name in zip(rows, names, strict=True)}
    for word, (kind, unit) in _OTHER_SIGNALS.items():
        own = [row for row in description.get(f"{word}_channels", []) if row not in found]
        name = word.upper() if len(word) == 3 else word.title()
        found |= {row: Channel(f"{name}{n}", kind, unit) for n, row in enumerate(own, 1)}
    if description["name"].startswith("AntNeuro"):  # its driver puts the trigger port here
        found[description["other_channels"][0]] = Channel("Trigger", "stim", "")
    return found

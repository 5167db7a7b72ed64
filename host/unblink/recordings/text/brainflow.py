"""BrainFlow's files have no header. Its descriptions of its boards tell what each column is."""

from functools import cache
from typing import Any

import numpy as np

from ...errors import RecordingError
from ...wording import listed
from ..choices import Choices
from ..guessing import changing_share, is_lively
from ..timing import Clock
from .dates import unix_unit
from .head import Head
from .layout import Layout, exg_layout
from .rows import TextFile

Board = dict[str, Any]

_SIGNALS = {  # a description's lists of columns: their type, name and unit
    "other": ("record", "Other", ""),
    "resistance": ("record", "Resistance", ""),
    "accel": ("motion", "Accel", ""),
    "gyro": ("motion", "Gyro", ""),
    "magnetometer": ("motion", "Magnetometer", ""),
    "rotation": ("motion", "Rotation", ""),
    "analog": ("aux", "Analog", ""),
    "ppg": ("aux", "PPG", ""),
    "temperature": ("aux", "Temperature", ""),
    "eda": ("aux", "EDA", ""),
    "emg": ("emg", "EMG", "uV"),
    "ecg": ("ecg", "ECG", "uV"),
    "eog": ("eog", "EOG", "uV"),
}


def _openbci(columns: int, channels: int, rate: int) -> Board:
    return {
        "num_rows": columns,
        "sampling_rate": rate,
        "package_num_channel": 0,
        "eeg_channels": list(range(1, channels + 1)),
        "accel_channels": list(range(channels + 1, channels + 4)),
        "timestamp_channel": columns - 2,
        "marker_channel": columns - 1,
    }


# These are read without BrainFlow too, and their channels have the names that the GUI gives them.
_OPENBCI = {
    "CYTON": _openbci(24, 8, 250),
    "CYTON_DAISY": _openbci(32, 16, 125),
    "GANGLION": _openbci(15, 4, 200),
}


@cache
def _boards() -> dict[str, Board]:
    try:
        from brainflow.board_shim import BoardIds, BoardShim
    except ImportError:
        return _OPENBCI
    found = {
        board.name.replace("_BOARD", ""): BoardShim.get_board_descr(board)
        for board in sorted(BoardIds, key=lambda board: "BLED" in board.name)  # dongles last
        if board >= -1
    }
    return _OPENBCI | {name: about for name, about in found.items() if "eeg_channels" in about}


def brainflow_layout(head: Head, file: TextFile) -> Layout | None:
    """None if the table is not BrainFlow's."""
    choices = file.choices
    stamped = any(_is_unix_seconds(head, c) for c in range(head.width)[-2:])
    if choices.board:
        fitting = [_named_board(head, choices)]
    elif head.width >= 4 and (stamped or file.separator == "\t"):
        fitting = [name for name, board in _boards().items() if _fits(name, board, head)]
    else:
        return None
    if not fitting:
        is_alike = file.separator == "\t" and _is_unix_seconds(head, head.width - 2)
        if is_alike and _boards() is _OPENBCI and not choices.channels:
            raise RecordingError(
                f"{head.path} looks like a BrainFlow file. Install unblink with its 'brainflow' "
                'extra, or name the EEG columns, as in --channels "column 2,column 3".'
            )
        return None
    clock = Clock.fit(head.values(_boards()[fitting[0]]["timestamp_channel"]))
    measured = clock.rate(1.0) if clock else None
    name = min(fitting, key=lambda name: _misfit(_boards()[name], head, choices.rate or measured))
    layout = _layout(name, fitting, head, choices.rate or measured)
    stated = _boards()[name]["sampling_rate"]
    is_in_doubt = not choices.board and name == "CYTON_DAISY"  # 125 Hz by radio, more by WiFi
    if abs(measured / stated - 1) < 0.1 if measured else not is_in_doubt:
        layout.rate = float(stated)
    elif not (choices.rate or (clock and clock.error < 0.01)):  # many boards have several rates
        raise RecordingError(
            f"several BrainFlow boards write {head.width} columns like {head.path}, at different "
            "rates. Give the rate with --rate."
        )
    if not choices.board:
        choices.note(f"read in the layout of BrainFlow's {name}. --board overrides this.")
    return layout


def _is_unix_seconds(head: Head, column: int) -> bool:
    return unix_unit(head.first_value(column)) == 1


def _named_board(head: Head, choices: Choices) -> str:
    name = (choices.board or "").upper().replace("-", "_").replace("_BOARD", "")
    fitting = [other for other, board in _boards().items() if board["num_rows"] == head.width]
    if name not in fitting:
        raise RecordingError(
            f"--board is {name[:40]}, but the boards that write the {head.width} columns of "
            f"{head.path} are: {listed(fitting) or 'none that unblink knows'}. Choose among those; "
            "all but OpenBCI's need the 'brainflow' extra."
        )
    return name


def _fits(name: str, board: Board, head: Head) -> bool:
    if board["num_rows"] != head.width:
        return False
    packets = head.values(board["package_num_channel"])[:-1]
    packets = packets[np.isfinite(packets)]
    counts = np.all((packets >= 0) & (packets == np.round(packets)))
    stamped = _is_unix_seconds(head, board["timestamp_channel"])
    marks = not is_lively(head.values(board["marker_channel"]))
    return bool(counts and marks and (stamped or (name in _OPENBCI and packets.any())))


def _misfit(board: Board, head: Head, rate: float | None) -> tuple[bool, int, float]:
    """A wrong rate counts most; then columns that look like EEG where there is none, and so on."""
    off = abs(rate / board["sampling_rate"] - 1) if rate else 0.0
    eeg, wrong = board["eeg_channels"], 0
    for c in range(head.width):
        if c not in (board["package_num_channel"], board["timestamp_channel"]):
            wrong += (changing_share(head.values(c)) > 0.6) != (c in eeg)
    return off > 0.1, wrong, off


def _layout(name: str, fitting: list[str], head: Head, rate: float | None) -> Layout:
    board = _boards()[name]
    eeg = board["eeg_channels"]
    layout = exg_layout(head.width, eeg, None)
    for key, (type, title, unit) in _SIGNALS.items():
        positions = [c for c in board.get(f"{key}_channels", ()) if c not in eeg]
        layout.name(positions, type, (f"{title} Channel {n}" for n in range(head.width)), unit)
    if "battery_channel" in board:
        layout.name([board["battery_channel"]], "record", ["Battery"])
    layout.name([board["marker_channel"]], "stim", ["marker"])
    layout.time, layout.seconds_per_unit = board["timestamp_channel"], 1.0
    layout.counter = board["package_num_channel"]
    is_openbci = name.startswith(("CYTON", "GANGLION"))
    if not is_openbci:
        layout.modulus = 256 * (np.fmax.reduce(head.values(layout.counter)) == 255)
    # Electrode names are a claim: make it only if no other board that fits as well denies it.
    misfit = _misfit(board, head, rate)
    alike = [_boards()[x] for x in fitting if _misfit(_boards()[x], head, rate) == misfit]
    claims = {other.get("eeg_names", "") for other in alike}
    if not is_openbci and len(claims) == 1 and all(claims):
        layout.name(eeg, "eeg", board["eeg_names"].split(","), "uV")
    return layout

"""Settings and profile in flash, written so that a power cut leaves the old or the new.

Two files take turns. Each starts with a line that holds its format version, a generation count
and a CRC of the JSON that follows. The newest whole one counts; the other gets overwritten.
"""

import json
from binascii import crc32

from unblink_core.errors import UnblinkError

VERSION = 1
_MAGIC = b"unblink-store"
_FILES = ("unblink-a.store", "unblink-b.store")
_BLE_ON = b'"ble": {'
_PIECE_BYTES = 256


def _inspect(slot: int) -> tuple:
    """(generation, slot, version, whether BLE is on). The generation is 0 if it is not whole."""
    try:
        with open(_FILES[slot], "rb") as file:
            magic, version, generation, check = file.readline(80).split()
            crc, ble, tail = crc32(version + b" " + generation), False, b""
            # In pieces: a large profile would make the heap grow before the radio has started.
            while piece := file.read(_PIECE_BYTES):
                crc, ble = crc32(piece, crc), ble or _BLE_ON in tail + piece
                tail = piece[-len(_BLE_ON) :]
        if magic == _MAGIC and check == _hex(crc):
            return int(generation), slot, int(version), ble
    except (OSError, ValueError):
        pass
    return 0, slot, VERSION, False


def _hex(crc: int) -> bytes:
    return ("%08x" % crc).encode()


def _newest() -> tuple:
    return max(_inspect(0), _inspect(1))


def peek() -> tuple:
    """(whether anything is saved, whether BLE is on), at no cost in memory."""
    generation, _, _, ble = _newest()
    return generation > 0, ble


def load() -> dict:
    generation, slot, version, _ = _newest()
    if not generation:
        return {}
    if version > VERSION:
        raise UnblinkError("the saved settings are from a newer release. Deploy that one again.")
    with open(_FILES[slot], "rb") as file:
        file.readline()
        return json.load(file)


def save(contents: dict) -> None:
    newest, slot, _, _ = _newest()
    body = json.dumps(contents).encode()
    head = ("%d %d" % (VERSION, newest + 1)).encode()
    try:
        with open(_FILES[1 - slot], "wb") as file:
            file.write(b" ".join((_MAGIC, head, _hex(crc32(body, crc32(head))))) + b"\n")
            file.write(body)
    except OSError as error:
        raise UnblinkError("the board could not save (%s). Free some of its flash." % error)

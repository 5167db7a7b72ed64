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


def _read(name: str) -> tuple:
    """(generation, version, JSON); the generation is 0 for a file that is absent or damaged."""
    try:
        with open(name, "rb") as file:
            magic, version, generation, check = file.readline().split()
            body = file.read()
        if magic == _MAGIC and check == _check(version, generation, body):
            return int(generation), int(version), body
    except (OSError, ValueError):
        pass
    return 0, VERSION, b"{}"


def _check(version: bytes, generation: bytes, body: bytes) -> bytes:
    return ("%08x" % crc32(body, crc32(version + b" " + generation))).encode()


def _newest() -> tuple:
    """(generation, which file)."""
    return max([(_read(name)[0], slot) for slot, name in enumerate(_FILES)])


def load() -> dict:
    _, version, body = _read(_FILES[_newest()[1]])
    if version > VERSION:
        raise UnblinkError("the saved settings are from a newer release. Deploy that one again.")
    return json.loads(body)


def save(contents: dict) -> None:
    newest, slot = _newest()
    body = json.dumps(contents).encode()
    version, generation = str(VERSION).encode(), str(newest + 1).encode()
    try:
        with open(_FILES[1 - slot], "wb") as file:
            file.write(b" ".join((_MAGIC, version, generation, _check(version, generation, body))))
            file.write(b"\n")
            file.write(body)
    except OSError as error:
        raise UnblinkError("the board could not save (%s). Free some of its flash." % error)

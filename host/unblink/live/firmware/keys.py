"""The BLE keys that this computer has given to boards: a file each, readable only by its user."""

import json
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_config_path

from ...errors import BoardError, SettingError
from ...files import replacing

VERSION = 1


def key_folder() -> Path:
    return user_config_path("unblink") / "ble"


def key_path(name: str) -> Path:
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,26}", name):
        raise SettingError(f"{name!r} cannot be a BLE name. Use 1 to 26 letters, digits, - or _.")
    return key_folder() / f"{name.lower()}.json"


def load_key(name: str) -> str:
    path = key_path(name)
    try:
        stored = json.loads(path.read_bytes())
        if stored["version"] > VERSION:
            raise BoardError(f"{path} is from a newer release. Upgrade unblink.")
        return bytes.fromhex(stored["key"]).hex()
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise BoardError(
            f"this computer has no key for {name}. Connect the board by USB and run unblink "
            f"configure --port P --ble {name}, or copy {path} from the computer that did."
        ) from error


@contextmanager
def new_key(name: str) -> Iterator[str]:
    """Yield a fresh key. It replaces the old one only if the block ends without an error."""
    key, path = secrets.token_hex(32), key_path(name)
    with replacing(path) as temporary:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with open(os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            json.dump({"version": VERSION, "key": key}, file)
        yield key

"""The firmware's small notes in flash. A full flash loses a note, and stops nothing."""

import os


def read(name: str) -> bytes:
    try:
        with open(name, "rb") as file:
            return file.read()
    except OSError:
        return b""


def write(name: str, data: bytes) -> None:
    try:
        with open(name, "wb") as file:  # littlefs keeps the old contents until it is closed
            file.write(data)
    except OSError:
        pass


def remove(name: str) -> bool:
    """Returns whether it was there."""
    try:
        os.remove(name)
    except OSError:
        return False
    return True

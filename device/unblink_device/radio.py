"""Switches BLE on, and keeps its bonds. It is small, as it runs before the heap has grown."""

import json
from binascii import hexlify, unhexlify

from . import files

_FILE, _VERSION = "unblink-bonds", 1
_GET_SECRET, _SET_SECRET = 29, 30
_OUR_IDENTITY = 10
_MOST_SECRETS = 17  # our own, and two for each of eight computers
_STACK_BYTES = 100_000  # an estimate, on the safe side, of what an ESP32's radio takes


def has_room() -> bool:
    """An ESP32's heap grows into the memory that its radio needs, and a late start may panic."""
    try:
        import esp32
    except ImportError:
        return True
    return sum([region[2] for region in esp32.idf_heap_info(esp32.HEAP_DATA)]) >= _STACK_BYTES


class Radio:
    """`stack` is the active `bluetooth.BLE`. Whoever takes its events passes on the unknown ones.

    Anyone may pair, so new secrets reach flash only through `keep_bonds`.
    """

    def __init__(self) -> None:
        import bluetooth

        self._secrets: list = []  # (kind, key, value), the oldest first
        self._changed = False
        self.drop_new_bonds()
        self.stack = bluetooth.BLE()
        self.stack.irq(self.on_event)  # the stack asks for its secrets as it starts
        self.stack.active(True)
        self.keep_bonds()

    def close(self) -> None:
        self.stack.active(False)
        files.remove(_FILE)

    def keep_bonds(self) -> None:
        if self._changed:
            self._changed = False
            rows = [[kind, _text(key), _text(value)] for kind, key, value in self._secrets]
            files.write(_FILE, json.dumps({"version": _VERSION, "secrets": rows}).encode())

    def drop_new_bonds(self) -> None:
        self._changed = False
        try:
            saved = json.loads(files.read(_FILE))
            rows = saved["secrets"] if saved["version"] == _VERSION else []
            self._secrets = [(kind, unhexlify(key), unhexlify(value)) for kind, key, value in rows]
        except (ValueError, KeyError, TypeError):
            self._secrets = []  # each computer will pair afresh

    def on_event(self, event: int, data: tuple) -> "bytes | bool | None":
        if event == _GET_SECRET:
            kind, index, key = data
            found = self._matching(kind, key)
            return found[index][2] if index < len(found) else None
        if event == _SET_SECRET:
            return self._set(*data)
        return None

    def _matching(self, kind: int, key: "memoryview | None") -> list:
        wanted = None if key is None else bytes(key)
        return [each for each in self._secrets if each[0] == kind and wanted in (None, each[1])]

    def _set(self, kind: int, key: memoryview, value: "memoryview | None") -> bool:
        old = self._matching(kind, key)
        self._secrets = [each for each in self._secrets if each not in old]
        self._changed = True
        if value is None:
            return bool(old)
        self._secrets.append((kind, bytes(key), bytes(value)))
        if len(self._secrets) > _MOST_SECRETS:
            self._secrets.pop(1 if self._secrets[0][0] == _OUR_IDENTITY else 0)
        return True


def _text(data: bytes) -> str:
    return hexlify(data).decode()

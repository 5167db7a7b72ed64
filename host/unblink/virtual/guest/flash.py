"""Flash that outlasts a reset, offered to the firmware as `open` and its `os` module."""

import io
import os
import random

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_ERASE_US = 45_000


class _Writer:
    def __init__(self, files: dict, name: str) -> None:
        self._files, self._name = files, name
        files[name] = b""

    def __enter__(self) -> "_Writer":
        return self

    def __exit__(self, *_error: object) -> None:
        pass

    def write(self, data: bytes) -> None:
        self._files[self._name] += bytes(data)


class Flash:
    """`freeze(us)` lets time pass with interrupts masked, as they are while flash is erased."""

    def __init__(self, freeze: "Callable[[int], None]") -> None:
        self._freeze = freeze
        self.files: dict = {}

    def __getattr__(self, name: str) -> object:
        return getattr(os, name)

    def open(self, name: str, mode: str) -> "_Writer | io.BytesIO":
        if mode == "wb":
            self._freeze(_ERASE_US)
            return _Writer(self.files, name)
        if name not in self.files:
            raise OSError(2)
        return io.BytesIO(self.files[name])

    def remove(self, name: str) -> None:
        if self.files.pop(name, None) is None:
            raise OSError(2)

    def urandom(self, count: int) -> bytes:
        # WebAssembly builds have no source of entropy.
        return bytes([random.getrandbits(8) for _ in range(count)])

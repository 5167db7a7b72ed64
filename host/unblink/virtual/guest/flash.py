"""Flash that outlasts a reset, offered to the firmware as `open` and its `os` module."""

import io
import os
import random


class _Writer:
    def __init__(self, files: dict, name: str) -> None:
        self._files, self._name = files, name
        files[name] = b""

    def __enter__(self) -> "_Writer":
        return self

    def __exit__(self, *_error: object) -> None:
        pass

    def write(self, data: bytes) -> None:
        self._files[self._name] += data


class Flash:
    def __init__(self) -> None:
        self._files: dict = {}

    def __getattr__(self, name: str) -> object:
        return getattr(os, name)

    def open(self, name: str, mode: str) -> "_Writer | io.BytesIO":
        if mode == "wb":
            return _Writer(self._files, name)
        if name not in self._files:
            raise OSError(2)
        return io.BytesIO(self._files[name])

    def urandom(self, count: int) -> bytes:
        # WebAssembly builds have no source of entropy.
        return bytes([random.getrandbits(8) for _ in range(count)])

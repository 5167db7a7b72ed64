"""A MicroPython process that holds the firmware's files and answers requests in JSON."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import unblink_core
import unblink_device

from ..errors import BoardError
from . import wasm

_HERE = Path(__file__).parent
_PACKAGES = {
    "unblink_core": Path(unblink_core.__file__).parent,
    "unblink_device": Path(unblink_device.__file__).parent,
    "unblink_guest": _HERE / "guest",
}
_START_TIMEOUT_S = 60


class Runtime:
    """Runs `answer` of a guest module in `executable`, or by default under Node.

    `prepare` may change the folder of files before it starts. `fallback` says why CPython had to
    stand in for MicroPython, if it had to.
    """

    def __init__(
        self,
        module: str,
        executable: str | None = None,
        prepare: Callable[[Path], None] | None = None,
    ) -> None:
        self.fallback = ""
        self._answered = False
        self._folder = tempfile.TemporaryDirectory(prefix="unblink-")
        try:
            folder = self._stage(module, prepare)
            command = self._command(folder, module, executable)
            self._name = Path(command[0]).name
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env=os.environ | {"PYTHONUNBUFFERED": "1"},
                start_new_session=True,  # Ctrl-C is for the host, which then closes this in order
            )
        except OSError as error:
            self._folder.cleanup()
            raise BoardError(
                f"cannot run {executable or 'the virtual board'}: {error.strerror}. Give the path "
                "of a MicroPython executable."
            ) from error

    def ask(self, request: dict[str, Any]) -> dict[str, Any]:
        if self._answered:
            return self._exchange(request)
        # Only the first answer is in doubt: the executable may not be MicroPython at all.
        timer = threading.Timer(_START_TIMEOUT_S, self._process.kill)
        timer.start()
        try:
            return self._exchange(request)
        finally:
            timer.cancel()

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError, ValueError):
            self._process.communicate()
        self._folder.cleanup()

    def _exchange(self, request: dict[str, Any]) -> dict[str, Any]:
        assert self._process.stdin and self._process.stdout
        with suppress(OSError):  # what it printed as it died says more
            self._process.stdin.write(json.dumps(request).encode() + b"\n")
            self._process.stdin.flush()
        printed: deque[str] = deque(maxlen=2)
        for line in self._process.stdout:
            if line.startswith(b"{"):
                self._answered = True
                return json.loads(line)
            if line.strip():
                printed.append(line.decode(errors="replace").strip())
        advice = "" if self._answered else " Give a MicroPython for x64, or one with ulab."
        raise BoardError(f"{self._name} stopped: {' '.join(printed) or 'no reason given'}.{advice}")

    def _stage(self, module: str, prepare: Callable[[Path], None] | None) -> Path:
        folder = Path(self._folder.name)
        for name, source in _PACKAGES.items():
            shutil.copytree(source, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
        if prepare:
            prepare(folder)
        start = f"from unblink_guest.serve import serve\nserve({module!r})\n"
        (folder / "start.py").write_text(start)
        return folder

    def _command(self, folder: Path, module: str, executable: str | None) -> list[str]:
        script = str(folder / "start.py")
        if executable:
            whole = shutil.which(executable) or Path(executable).exists()
            return [*([executable] if whole else shlex.split(executable)), script]
        try:
            node, runtime = wasm.find_tool("node"), wasm.cached_runtime()
        except wasm.Unavailable as error:
            self.fallback = f"the firmware runs on CPython, not MicroPython: {error}"
            return [sys.executable, script]
        return [node, str(_HERE / "shim.mjs"), str(runtime), str(folder), module]

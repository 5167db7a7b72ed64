"""Copies files to a board with mpremote. An interrupted copy leaves the board at its REPL."""

import io
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from ..errors import BoardError, require
from ..live.transport import PortIdentity, SerialTransport
from . import choice
from .bundle import MAIN, with_native

_HEARD_S, _RESTART_S, _REAPPEAR_S = 0.2, 2.0, 10.0
_INSPECT = """
import sys
try:
    from ulab import numpy, scipy
    numpy.linalg.inv(numpy.eye(2)), scipy.linalg.cho_solve
    _ulab = True
except Exception:
    _ulab = False
_own = sys.implementation
_facts = _own.version[:3], getattr(_own, "_mpy", 0), getattr(_own, "_machine", "this board"), _ulab
"""
_REMOVE = """
import os
def _remove(path):
    try:
        folder = os.stat(path)[0] & 0x4000
    except OSError:
        return
    for name in os.listdir(path) if folder else ():
        _remove(path + "/" + name)
    (os.rmdir if folder else os.remove)(path)
"""
# An old .py would hide a new .mpy. Saved settings are elsewhere, and stay.
_REPLACED = (
    *(MAIN, "lib/unblink_core", "lib/unblink_device", "lib/unblink_board.py"),
    *("unblink-repl", "unblink-starts"),
)


@dataclass(frozen=True)
class Installed:
    port: str  # it may have another name than before
    files: dict[str, bytes]
    native: bool
    notes: list[str]


def install(
    port: str,
    files: dict[str, bytes],
    progress: Callable[[list[str]], Iterable[str]] = iter,
    kernels: str = "auto",
) -> Installed:
    """Install `files` with the kernels that suit the board, and restart it."""
    require("mpremote.transport_serial", "deploy", "deploying")  # before the board is disturbed
    identity = PortIdentity(port)
    _interrupt(port)
    with _reopened(identity) as (repl, port):
        repl.exec(_INSPECT)
        native = choice.for_board(choice.Runtime(*repl.eval("_facts")), kernels)
        files = with_native(files, native)
        notes = _keep_foreign_main(repl)
        repl.exec(_REMOVE + "".join(f"_remove({path!r})\n" for path in _REPLACED))
        folders = {str(parent) for name in files for parent in PurePosixPath(name).parents[:-1]}
        for folder in sorted(folders):
            if not repl.fs_exists(folder):
                repl.fs_mkdir(folder)
        for name in progress(list(files)):
            repl.fs_writefile(name, files[name])
            if repl.fs_stat(name).st_size != len(files[name]):
                raise BoardError(f"{name} did not arrive whole. Free some flash, and try again.")
        repl.exec_raw_no_follow("import machine, time\ntime.sleep_ms(200)\nmachine.reset()")
    return Installed(port, files, bool(native), notes)


def _keep_foreign_main(repl: Any) -> list[str]:
    if not repl.fs_exists(MAIN) or b"unblink_device.boot" in repl.fs_readfile(MAIN):
        return []
    names = (f"main-before-unblink-{number}.py" for number in range(1, 1000))
    kept = next(name for name in names if not repl.fs_exists(name))
    repl.exec(f"import os\nos.rename({MAIN!r}, {kept!r})")
    return [f"the board had a main.py of its own. It is now {kept}."]


@contextmanager
def _reopened(identity: PortIdentity) -> Iterator[tuple[Any, str]]:
    """The board's raw REPL, and the name that its port has now."""
    remote = require("mpremote.transport_serial", "deploy", "deploying")
    repl, deadline = None, time.monotonic() + _REAPPEAR_S
    try:
        while repl is None:
            port = identity.wait(max(deadline - time.monotonic(), 0))
            try:
                repl = remote.SerialTransport(port.partition("?baud=")[0], timeout=1)
            except remote.TransportError:  # it is listed a moment before it may be opened
                if time.monotonic() > deadline:
                    raise
                time.sleep(_HEARD_S)
        with redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
            repl.enter_raw_repl()
        yield repl, port
    except (remote.TransportError, OSError) as error:
        reason = (str(error).strip().splitlines() or [type(error).__name__])[-1]
        raise BoardError(
            f"cannot install on {port}: {reason}. Check that the board runs MicroPython and has "
            "free flash, reset it, and try again."
        ) from error
    finally:
        if repl:
            with suppress(OSError):
                repl.close()


def _interrupt(port: str) -> None:
    """Running firmware restarts to stop its watchdog, and a native USB port vanishes meanwhile.

    It must be closed by then, or it would come back under another name.
    """
    transport = SerialTransport(port)
    try:
        time.sleep(_HEARD_S)  # Ctrl-C counts only after a pause
        transport.write(b"\r\x03")
        time.sleep(_HEARD_S / 2)
    finally:
        transport.close()
    time.sleep(_RESTART_S)

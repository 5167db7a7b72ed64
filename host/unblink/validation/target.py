"""The board that is checked or measured: a real one, or a virtual one in some runtime."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..live.client import Board
from ..live.firmware.injection import Injected, inject
from ..virtual.board import VirtualBoard
from .workloads import Workload


@dataclass(frozen=True)
class Target:
    board: Board
    virtual: VirtualBoard | None = None

    @property
    def clock(self) -> Callable[[], float]:
        """Seconds, by a clock that is not the ADC's."""
        virtual = self.virtual
        return (lambda: virtual.state["now"] / 1e6) if virtual else time.monotonic

    def described(self) -> dict[str, Any]:
        info = self.board.info()
        simulated = self.virtual is not None or info["board"] == "Virtual board"
        described = {name: info[name] for name in ("board", "serial", "firmware", "runtime")}
        described["kernels"] = info.get("kernels", "ulab")  # older firmware has no other
        return described | {"link": info["link"]["name"], "simulated": simulated}

    def run(self, work: Workload, batch: int = 1) -> Injected:
        return inject(self.board._session, work.uv, work.for_board(), work.profile, batch)


@contextmanager
def open_target(
    port: str | None = None,
    runtime: str | None = None,
    prepare: Callable[[Path], None] | None = None,
) -> Iterator[Target]:
    with ExitStack() as stack:
        virtual = None
        if port in (None, "virtual"):
            virtual = stack.enter_context(VirtualBoard(speed=2, runtime=runtime, prepare=prepare))
        board = stack.enter_context(Board.open(virtual.port if virtual else str(port)))
        board._firmware("checking a board")  # refuses any other source
        yield Target(board, virtual)

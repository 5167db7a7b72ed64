"""The firmware's cost beside the textbook baseline, as the tables of docs/performance.md.

Times are the runtime's microseconds. Under QEMU with -icount shift=0, one is 1000 instructions.
"""

import argparse
import math
import shutil
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from removers.tables import markdown
from unblink import UnblinkError
from unblink.deployment.bundle import compile_file
from unblink.live.firmware.injection import adc_frames
from unblink.validation.workloads import SETTINGS, Workload, workload
from unblink.virtual.board import Hardware, world_setup
from unblink.virtual.runtime import Runtime
from unblink_core import wire
from unblink_core.config import block_size
from unblink_device.boards import BoardProfile, pico2w

_KERNELS = {"both": (True, False), "native": (True,), "ulab": (False,)}
_PIECE = 200  # bytes of frames in a request, which a small heap must hold
_ROOMY_KB, _SPARE_KB, _STEP_KB = 1024, 64, 4
_SHAPES = ((4, 250), (16, 250), (8, 500), (8, 1000), (16, 1000))


@cache
def _compiled(name: str, text: bytes) -> bytes:
    with TemporaryDirectory() as folder:
        Path(folder, name).write_bytes(text)
        return compile_file(Path(folder, name), name)


def guest(module: str, executable: str | None, native: bool = True) -> Runtime:
    """A module of this folder beside the firmware. All is compiled, if there is an executable."""

    def prepare(folder: Path) -> None:
        shutil.copy(Path(__file__).with_name(f"{module}.py"), folder)
        for path in () if native else folder.rglob("native_*.mpy"):
            path.unlink()
        for source in folder.rglob("*.py") if executable else ():
            source.with_suffix(".mpy").write_bytes(_compiled(source.name, source.read_bytes()))
            source.unlink()

    return Runtime(module, executable, prepare)


def baseline_us(executable: str | None) -> float:
    blocks = np.random.default_rng(0).normal(0, 20, (40, 10, 10)).round(2).tolist()
    with closing(guest("textbook_rls", executable)) as runtime:
        return float(np.mean([runtime.ask({"rows": rows})["us"] for rows in blocks])) / 10


@dataclass(frozen=True)
class Cost:
    """Times and allocation are for a frame. `own_kb` is the heap that the simulation takes."""

    kernels: str
    mean: float
    worst: float
    allocated: float
    used_kb: float
    own_kb: float


def measure(executable: str | None, work: Workload, native: bool, seconds: int) -> Cost:
    """Boot with the method saved, and stream the workload, in a loop, from its third second."""
    frames, second = adc_frames(work.uv).tobytes(), round(work.rate / block_size(work.rate))
    chips = pico2w.BOARD.cs + tuple(range(100, 100 + (len(work.names) - 1) // 8))
    board = BoardProfile(**vars(pico2w.BOARD) | {"cs": chips, "spi_hz": 4_000_000})
    saved = {"settings": work.for_board(), "profile": work.profile}
    start = wire.encode(wire.COMMAND, b'00{"do": "start"}')
    with closing(guest("bare_firmware", executable, native)) as runtime:
        runtime.ask({"room": len(frames), "fixed_heap": bool(executable)})
        for at in range(0, len(frames), _PIECE):
            runtime.ask({"frames": frames[at : at + _PIECE].hex()})
        runtime.ask(world_setup(work, Hardware(load=0), board) | {"saved": saved})
        booted = runtime.ask({"command": start.hex()})
        runtime.ask({"blocks": 2 * second, "every": second})
        found = runtime.ask({"blocks": seconds * second, "every": second if native else 3})
    if found["sent"] < 2 * seconds * work.rate * len(work.names):
        raise UnblinkError(f"{work.name} does not stream.")
    sizes = (found["used"] - booted["own"]) / 1024, booted["own"] / 1024
    return Cost(booted["kernels"], found["mean"], found["worst"], found["allocated"], *sizes)


def methods(executable: str | None, names: Sequence[str], kernels: Sequence[bool]) -> str:
    baseline = baseline_us(executable)
    rows = [["textbook RLS", "ulab", f"{baseline:.0f}", "", "1", ""]]
    for native, name in product(kernels, names):
        cost = measure(executable, workload(name, 17), native, 15)
        figures = (cost.mean, cost.worst, baseline / cost.mean, cost.allocated)
        rows.append([f"`{name}`", cost.kernels, *(f"{figure:.1f}" for figure in figures)])
    titles = ["Mean", "Worst block", "Times faster", "Bytes a frame"]
    return markdown(["Method", "Kernels", *titles], rows)


def scaling(executable: str | None, names: Sequence[str], kernels: Sequence[bool]) -> str:
    rows = []
    for native, name in product(kernels, names):
        works = [workload(name, 8, rate, channels) for channels, rate in _SHAPES]
        costs = [measure(executable, work, native, 6) for work in works]
        rows.append([f"`{name}`", costs[0].kernels, *(f"{cost.mean:.1f}" for cost in costs)])
    titles = (f"{channels} ch, {rate} Hz" for channels, rate in _SHAPES)
    return markdown(["Method", "Kernels", *titles], rows)


def _in_smallest_heap(executable: str | None, work: Workload, native: bool) -> list[str]:
    """The simulation's own share is added to the heap, and left out of the figures."""

    def within(heap_kb: int) -> Cost:
        return measure(f"{executable} -X heapsize={heap_kb}k", work, native, 6)

    roomy = within(_ROOMY_KB)
    for heap_kb in range(math.ceil(roomy.used_kb / _STEP_KB) * _STEP_KB, _ROOMY_KB, _STEP_KB):
        with suppress(UnblinkError):
            tight = within(heap_kb + round(roomy.own_kb))
            spare = within(round(roomy.used_kb + roomy.own_kb) + _SPARE_KB)
            costs = (f"{cost.mean:.1f}" for cost in (tight, spare))
            return [roomy.kernels, f"{roomy.used_kb:.0f}", str(heap_kb), *costs]
    raise UnblinkError(f"{work.name} needs more than {_ROOMY_KB} kB.")


def heap(executable: str | None, names: Sequence[str], kernels: Sequence[bool]) -> str:
    rows = [
        [f"`{name}`", *_in_smallest_heap(executable, workload(name, 6), native)]
        for native, name in product(kernels, names)
    ]
    titles = ["kB in use", "Smallest heap, kB", "Cost there", f"With {_SPARE_KB} kB free"]
    return markdown(["Method", "Kernels", *titles], rows)


def main() -> None:
    tables = {table.__name__: table for table in (methods, scaling, heap)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables, nargs="?", default="methods")
    parser.add_argument("--runtime", metavar="EXE", help="a MicroPython with ulab")
    parser.add_argument("--method", choices=SETTINGS, action="append", help="may be repeated")
    parser.add_argument("--kernels", choices=_KERNELS, default="both")
    args = parser.parse_args()
    if args.table == "heap" and not args.runtime:
        parser.error("heap needs a 32-bit --runtime that takes -X heapsize")
    kernels = _KERNELS[args.kernels if args.runtime else "ulab"]
    print(tables[args.table](args.runtime, args.method or list(SETTINGS), kernels))


if __name__ == "__main__":
    main()

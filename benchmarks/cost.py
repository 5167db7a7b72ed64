"""The firmware's cost beside the textbook baseline, as the tables of docs/performance.md.

Times are the runtime's microseconds. Under QEMU with -icount shift=0, one is 1000 instructions.
"""

import argparse
import math
import shutil
from collections.abc import Sequence
from contextlib import closing, suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from removers.tables import markdown
from unblink import UnblinkError
from unblink.deployment.bundle import compile_file
from unblink.live.firmware.injection import adc_frames
from unblink.validation.cost import measure
from unblink.validation.target import open_target
from unblink.validation.workloads import SETTINGS, Workload, workload
from unblink.virtual.board import Hardware, world_setup
from unblink.virtual.runtime import Runtime
from unblink_core import wire
from unblink_core.config import block_size
from unblink_device.boards import pico2w

_HEAP_SECONDS = 6
_SHAPES = ((4, 250), (16, 250), (8, 500), (8, 1000), (16, 1000))


@cache
def _compiled(name: str, text: bytes) -> bytes:
    with TemporaryDirectory() as folder:
        Path(folder, name).write_bytes(text)
        return compile_file(Path(folder, name), name)


def guest(module: str, executable: str | None) -> Runtime:
    """A module of this folder beside the firmware. All is compiled, if there is an executable."""

    def prepare(folder: Path) -> None:
        shutil.copy(Path(__file__).with_name(f"{module}.py"), folder)
        for source in folder.rglob("*.py") if executable else ():
            source.with_suffix(".mpy").write_bytes(_compiled(source.name, source.read_bytes()))
            source.unlink()

    return Runtime(module, executable, prepare)


def baseline_us(executable: str | None) -> float:
    blocks = np.random.default_rng(0).normal(0, 20, (40, 10, 10)).round(2).tolist()
    with closing(guest("textbook_rls", executable)) as runtime:
        return float(np.mean([runtime.ask({"rows": rows})["us"] for rows in blocks])) / 10


def without_native(folder: Path) -> None:
    for path in folder.rglob("native_*.mpy"):
        path.unlink()


def methods(executable: str | None, names: Sequence[str]) -> str:
    """The runtime's own choice of kernels, and ulab, which it must have for the baseline."""
    baseline = baseline_us(executable)
    rows = [["textbook RLS", "ulab", f"{baseline:.0f}", "", "1", "", ""]]
    for prepare in (None, without_native) if executable else (None,):
        with open_target(runtime=executable, prepare=prepare) as target:
            kernels = target.described()["kernels"]
            for name in names:
                cost = measure(target, workload(name, 15))
                mean, state_kb = cost.mean_us_per_frame, (cost.state_bytes or 0) / 1024
                figures = [f"{x:.1f}" for x in (mean, cost.worst_us_per_frame, baseline / mean)]
                sizes = [str(cost.allocated_bytes_per_frame), f"{state_kb:.0f}"]
                rows.append([f"`{name}`", kernels, *figures, *sizes])
    titles = ["Mean", "Worst block", "Times faster", "Bytes a frame", "State, kB"]
    return markdown(["Method", "Kernels", *titles], rows)


def scaling(executable: str | None, names: Sequence[str]) -> str:
    rows = []
    with open_target(runtime=executable) as target:
        for name in names:
            runs = (target.run(workload(name, 4, rate, channels)) for channels, rate in _SHAPES)
            means = (
                run.costs[:, 0].mean() / block_size(rate)
                for run, (_, rate) in zip(runs, _SHAPES, strict=True)
            )
            rows.append([f"`{name}`", *(f"{mean:.1f}" for mean in means)])
    return markdown(["Method", *(f"{channels} ch, {rate} Hz" for channels, rate in _SHAPES)], rows)


def in_small_heap(executable: str, work: Workload) -> list[str]:
    """The simulation's own share is added to the heap, and left out of the figures."""
    frames = adc_frames(work.uv).tobytes()
    setup = world_setup(work, Hardware(load=0), pico2w.BOARD) | {"frame_bytes": len(frames)}
    saved = {"settings": work.for_board(), "profile": work.profile}
    start = wire.encode(wire.COMMAND, b'00{"do": "start"}')

    def stream(heap_kb: int) -> list[float]:
        with closing(guest("small_heap", f"{executable} -X heapsize={heap_kb}k")) as runtime:
            own = runtime.ask(setup | {"saved": saved})["own"]
            for at in range(0, len(frames), 200):
                runtime.ask({"at": at, "data": frames[at : at + 200].hex()})
            runtime.ask({"data": start.hex(), "seconds": 2})
            last = runtime.ask({"data": "", "seconds": _HEAP_SECONDS})
        if last["sent"] < _HEAP_SECONDS * work.rate * work.uv.shape[1]:
            raise UnblinkError("it does not stream")
        return [own / 1024, (last["used"] - own) / 1024, last["spent"] / _HEAP_SECONDS / work.rate]

    own_kb, used_kb, roomy = stream(1024)
    for heap_kb in range(math.ceil(used_kb / 8) * 8, 512, 8):
        with suppress(UnblinkError):
            tight = stream(heap_kb + round(own_kb))[2]
            return [f"{used_kb:.0f}", str(heap_kb), f"{tight:.1f}", f"{roomy:.1f}"]
    raise UnblinkError(f"{work.name} needs more than 512 kB.")


def heap(executable: str | None, names: Sequence[str]) -> str:
    rows = [[f"`{name}`", *in_small_heap(str(executable), workload(name, 3))] for name in names]
    return markdown(["Method", "kB in use", "Smallest heap, kB", "Cost there", "In 1 MB"], rows)


def main() -> None:
    tables = {table.__name__: table for table in (methods, scaling, heap)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables, nargs="?", default="methods")
    parser.add_argument("--runtime", metavar="EXE", help="a MicroPython with ulab")
    parser.add_argument("--method", choices=SETTINGS, action="append", help="may be repeated")
    args = parser.parse_args()
    if args.table == "heap" and not args.runtime:
        parser.error("heap needs a 32-bit --runtime that takes -X heapsize")
    print(tables[args.table](args.runtime, args.method or list(SETTINGS)))


if __name__ == "__main__":
    main()

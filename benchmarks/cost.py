"""The firmware's cost beside the textbook baseline, as the tables of docs/performance.md.

Times are the runtime's microseconds. Under QEMU with -icount shift=0, one is 1000 instructions.
"""

import argparse
import json
import shutil
from contextlib import closing
from pathlib import Path

import numpy as np

from removers.tables import markdown
from unblink import UnblinkError
from unblink.deployment.bundle import compile_file
from unblink.live.firmware.injection import adc_frames
from unblink.validation.cost import measure
from unblink.validation.target import Target, open_target
from unblink.validation.workloads import SETTINGS, Workload, workload
from unblink.virtual.board import Hardware, world_setup
from unblink.virtual.runtime import Runtime
from unblink_core import wire
from unblink_core.config import block_size
from unblink_device.boards import pico2w

HEAP_KB = 128
_SHAPES = ((8, 250), (4, 250), (16, 250), (8, 500), (8, 1000))


def guest(module: str, executable: str | None) -> Runtime:
    """A module of this folder beside the firmware. All is compiled, if there is an executable."""

    def prepare(folder: Path) -> None:
        shutil.copy(Path(__file__).with_name(f"{module}.py"), folder)
        for source in folder.rglob("*.py") if executable else ():
            source.with_suffix(".mpy").write_bytes(compile_file(source, source.name))
            source.unlink()

    return Runtime(module, executable, prepare)


def baseline_us(executable: str | None) -> float:
    blocks = np.random.default_rng(0).normal(0, 20, (40, 10, 10)).round(2).tolist()
    with closing(guest("textbook_rls", executable)) as runtime:
        return float(np.mean([runtime.ask({"rows": rows})["us"] for rows in blocks])) / 10


def between_collections(target: Target, work: Workload) -> np.ndarray:
    """Microseconds a frame, in each block without a garbage collection."""
    micros, allocated = target.run(work).costs.T / block_size(work.rate)
    return micros[allocated > 0]


def methods(executable: str | None) -> str:
    baseline = baseline_us(executable)
    rows = [["textbook RLS", f"{baseline:.0f}", "1.0", "", ""]]
    with open_target(runtime=executable) as target:
        for name in SETTINGS:
            cost = measure(target, workload(name, 15))
            figures = (cost.mean_us_per_frame, baseline / cost.mean_us_per_frame)
            sizes = (cost.allocated_bytes_per_frame, cost.state_bytes)
            rows.append([f"`{name}`", *(f"{x:.1f}" for x in figures), *map(str, sizes)])
    return markdown(["Method", "Mean", "Times faster", "Bytes allocated", "State bytes"], rows)


def scaling(executable: str | None) -> str:
    rows = []
    with open_target(runtime=executable) as target:
        for name in list(SETTINGS)[1:]:
            shapes = _SHAPES if name in ("auto", "rls", "els") else _SHAPES[:1]
            works = (workload(name, 6, rate, channels) for channels, rate in shapes)
            times = [between_collections(target, work) for work in works]
            cells = [f"{times[0].max():.0f}", *(f"{each.mean():.0f}" for each in times)]
            rows.append([f"`{name}`", *cells, *[""] * (len(_SHAPES) - len(shapes))])
    titles = [f"{channels} ch, {rate} Hz" for channels, rate in _SHAPES]
    return markdown(["Method", f"Worst block, {titles[0]}", *titles], rows)


def in_small_heap(executable: str, work: Workload) -> list[str]:
    """The simulation's own share is added to the heap, and left out of the figures."""
    frames, saved = (
        adc_frames(work.uv).tobytes(),
        {"settings": work.for_board(), "profile": work.profile},
    )
    setup = world_setup(work, Hardware(), pico2w.BOARD) | {"frame_bytes": len(frames)}
    with closing(guest("small_heap", executable)) as runtime:
        own = runtime.ask(setup)["own"] + len(json.dumps(saved))
    with closing(
        guest("small_heap", f"{executable} -X heapsize={HEAP_KB + own // 1024}k")
    ) as runtime:

        def run(do: str, seconds: int) -> dict[str, int]:
            command = wire.encode(wire.COMMAND, b"00" + json.dumps({"do": do}).encode())
            return runtime.ask({"data": command.hex(), "seconds": seconds})

        runtime.ask(setup | {"saved": saved})
        for at in range(0, len(frames), 200):
            runtime.ask({"at": at, "data": frames[at : at + 200].hex()})
        early, late = run("start", 6), run("info", 30)
    sizes = [
        f"{(each['used'] - own) / 1024:.0f} / {each['largest'] / 1024:.0f}"
        for each in (early, late)
    ]
    return [
        *sizes,
        f"{late['spent'] / 30 / work.rate:.0f}",
        f"{late['worst'] / block_size(work.rate):.0f}",
    ]


def heap(executable: str | None) -> str:
    rows = []
    for name in SETTINGS:
        try:
            rows.append([f"`{name}`", *in_small_heap(str(executable), workload(name, 3))])
        except UnblinkError as error:
            rows.append([f"`{name}`", str(error)])
    return markdown(
        ["Method", "kB used / largest free, at 6 s", "At 36 s", "Mean", "Worst block"], rows
    )


def main() -> None:
    tables = {table.__name__: table for table in (methods, scaling, heap)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables, nargs="?", default="methods")
    parser.add_argument("--runtime", metavar="EXE", help="a MicroPython with ulab")
    args = parser.parse_args()
    if args.table == "heap" and not args.runtime:
        parser.error("heap needs a 32-bit --runtime that takes -X heapsize")
    print(tables[args.table](args.runtime))


if __name__ == "__main__":
    main()

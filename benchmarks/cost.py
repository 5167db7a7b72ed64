"""The firmware's cost beside the textbook baseline, as the tables of docs/performance.md.

Times are the runtime's microseconds. Under QEMU with -icount shift=0, one is 1000 instructions.
"""

import argparse
import shutil
from pathlib import Path

import numpy as np

from removers.tables import markdown
from unblink import Board, UnblinkError
from unblink.deployment.bundle import compile_file
from unblink.validation.cost import measure
from unblink.validation.target import Target, open_target
from unblink.validation.workloads import SETTINGS, workload
from unblink.virtual.board import VirtualBoard
from unblink.virtual.runtime import Runtime
from unblink.virtual.synthetic import synthesize
from unblink_core.config import block_size

HEAP_KB = 128
_SHAPES = ((4, 250), (8, 250), (16, 250), (8, 500), (8, 1000))


def compile_all(folder: Path) -> None:
    for source in folder.rglob("*.py"):
        source.with_suffix(".mpy").write_bytes(compile_file(source, source.name))
        source.unlink()


def baseline_us(executable: str | None) -> float:
    source = Path(__file__).with_name("textbook_rls.py")
    runtime = Runtime(source.stem, executable, lambda folder: shutil.copy(source, folder))
    blocks = np.random.default_rng(0).normal(0, 20, (40, 10, 10)).round(2).tolist()
    try:
        return float(np.mean([runtime.ask({"rows": rows})["us"] for rows in blocks])) / 10
    finally:
        runtime.close()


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
        for name in ("auto", "rls", "els"):
            works = (workload(name, 6, rate, channels) for channels, rate in _SHAPES)
            means = (target.run(w).costs[:, 0].mean() / block_size(w.rate) for w in works)
            rows.append([f"`{name}`", *(f"{mean:.0f}" for mean in means)])
    return markdown(["Method", *(f"{n} ch, {rate} Hz" for n, rate in _SHAPES)], rows)


def heap(executable: str | None) -> str:
    """The simulation shares the heap, so what it needs is added to it and left out of the figures."""
    with VirtualBoard(runtime=executable, prepare=compile_all) as virtual, Board.open(virtual.port):
        own = virtual.state["own_bytes"]
    command, rows = f"{executable} -X heapsize={HEAP_KB + own // 1024}k", []
    for name in SETTINGS:
        work = workload(name, 9)
        with VirtualBoard(synthesize(60), 0.5, None, command, compile_all) as virtual:
            try:
                with Board.open(virtual.port) as board:
                    board.configure(profile=work.profile, save=True, **work.settings)
                    used = []
                    for _ in range(2):
                        lost = sum(block.lost for block in board.stream(10))
                        used.append((board._session.command("memory")["used"] - own) / 1024)
                    micros = Target(board).run(work).costs[:, 0] / block_size(work.rate)
                figures = [*used, lost, micros.mean(), micros.max()]
                rows.append([f"`{name}`", *(f"{figure:.0f}" for figure in figures)])
            except UnblinkError as error:
                rows.append([f"`{name}`", str(virtual.error or error)])
    return markdown(["Method", "kB after 10 s", "After 20 s", "Lost", "Mean", "Worst block"], rows)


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

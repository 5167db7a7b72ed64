"""The app's frame rate and memory, with 16 channels at 1000 Hz from a virtual board.

    python benchmarks/app_speed.py                           # frames a second, and their CPU time
    python benchmarks/app_speed.py --minutes 60 --speed 4    # memory over an hour of signal

Headless Chromium draws without a GPU here, so the CPU time includes rasterising.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from app_rig import LAPTOP, browser, connect_to, running_app
from unblink.virtual.board import VirtualBoard
from unblink.virtual.synthetic import montage, synthesize

# A frame is a clearing of the traces' canvas.
_COUNT_FRAMES = """
window.frameCount = 0;
const {clearRect} = CanvasRenderingContext2D.prototype;
CanvasRenderingContext2D.prototype.clearRect = function (...box) {
  frameCount += Boolean(this.canvas.closest("#traces"));
  clearRect.apply(this, box);
};
"""
_FRAMES_S, _MEMORY_ROWS = 15, 6


def _resident_mb(pid: int) -> float:
    """Linux only."""
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * 4096 / 1e6


def _processes(page: Any) -> list[dict[str, Any]]:
    session = page.context.browser.new_browser_cdp_session()
    processes = session.send("SystemInfo.getProcessInfo")["processInfo"]
    session.detach()
    return processes


def _await_signal(page: Any, virtual: VirtualBoard, seconds: float) -> None:
    while virtual.state["now"] < seconds * 1e6:
        page.wait_for_timeout(500)


def _frame_rate(page: Any) -> None:
    def totals() -> tuple[float, float, float]:
        cpu_s = sum(process["cpuTime"] for process in _processes(page))
        return time.monotonic(), page.evaluate("frameCount"), cpu_s

    before = totals()
    page.wait_for_timeout(1000 * _FRAMES_S)
    seconds, frames, cpu_s = (now - then for now, then in zip(totals(), before, strict=True))
    print(f"{frames / seconds:.1f} frames a second, {1000 * cpu_s / frames:.1f} ms of CPU each")


def _memory(page: Any, virtual: VirtualBoard, server: int, minutes: float) -> None:
    session = page.context.new_cdp_session(page)
    print("minute  page's heap MB  DOM nodes  renderer MB  server MB")
    for row in range(1, _MEMORY_ROWS + 1):
        _await_signal(page, virtual, 60 * minutes * row / _MEMORY_ROWS)
        session.send("HeapProfiler.collectGarbage")
        heap = session.send("Runtime.getHeapUsage")
        heap_mb = (heap["usedSize"] + heap["backingStorageSize"]) / 1e6
        nodes = session.send("Memory.getDOMCounters")["nodes"]
        renderer = max(_resident_mb(p["id"]) for p in _processes(page) if p["type"] == "renderer")
        print(
            f"{virtual.state['now'] / 60e6:6.0f}  {heap_mb:14.1f}  {nodes:9}  {renderer:11.0f}  "
            f"{_resident_mb(server):9.0f}",
            flush=True,
        )
    print(f"{page.inner_text('#lost')} samples lost")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, help="follow memory over so much signal")
    parser.add_argument("--speed", type=float, default=1, help="seconds of signal a second")
    parser.add_argument("--calm", action="store_true", help="5 frames a second, to spare the CPU")
    parser.add_argument("--channels", type=int, default=16)
    parser.add_argument("--rate", type=float, default=1000)
    args = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        running_app(folder) as (server, address),
        VirtualBoard(synthesize(60, args.rate, montage(args.channels)), args.speed) as virtual,
        browser() as chromium,
    ):
        motion = "reduce" if args.calm else "no-preference"
        page = chromium.new_page(viewport=LAPTOP, reduced_motion=motion)
        page.add_init_script(_COUNT_FRAMES)
        page.goto(address)
        connect_to(page, virtual.port)
        page.wait_for_selector("#traces")
        _await_signal(page, virtual, virtual.state["now"] / 1e6 + 10)  # the window is full
        if args.minutes:
            _memory(page, virtual, server.pid, args.minutes)
        else:
            _frame_rate(page)


if __name__ == "__main__":
    main()

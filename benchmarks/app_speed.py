"""The app's frame rate and memory, with 16 channels at 1000 Hz.

    python benchmarks/app_speed.py                                  # frames a second
    python benchmarks/app_speed.py --minutes 60 --speed 4 --calm    # memory over an hour of signal

The source is an LSL sender on this computer, so the app cleans the signal too.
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
from senders import lsl_sender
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
_SHOWN_S = "import('/static/viewer.js').then((viewer) => viewer.middle())"
_FRAMES_S, _MEMORY_ROWS = 15, 6


def _resident_mb(pid: int) -> float:
    """Linux only."""
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * 4096 / 1e6


def _processes(page: Any) -> list[dict[str, Any]]:
    session = page.context.browser.new_browser_cdp_session()
    processes = session.send("SystemInfo.getProcessInfo")["processInfo"]
    session.detach()
    return processes


def _frame_rate(page: Any) -> None:
    def totals() -> tuple[float, float, float]:
        cpu_s = sum(process["cpuTime"] for process in _processes(page))
        return time.monotonic(), page.evaluate("frameCount"), cpu_s

    before = totals()
    page.wait_for_timeout(1000 * _FRAMES_S)
    seconds, frames, cpu_s = (now - then for now, then in zip(totals(), before, strict=True))
    print(f"{frames / seconds:.1f} frames a second, {1000 * cpu_s / frames:.1f} ms of CPU each")


def _memory(page: Any, server: int, minutes: float, speed: float) -> None:
    session = page.context.new_cdp_session(page)
    print("minute  page's heap MB  DOM nodes  renderer MB  server MB")
    for _ in range(_MEMORY_ROWS):
        page.wait_for_timeout(60_000 * minutes / speed / _MEMORY_ROWS)
        session.send("HeapProfiler.collectGarbage")
        heap = session.send("Runtime.getHeapUsage")
        heap_mb = (heap["usedSize"] + heap["backingStorageSize"]) / 1e6
        nodes = session.send("Memory.getDOMCounters")["nodes"]
        renderer = max(_resident_mb(p["id"]) for p in _processes(page) if p["type"] == "renderer")
        print(
            f"{page.evaluate(_SHOWN_S) / 60:6.0f}  {heap_mb:14.1f}  {nodes:9}  {renderer:11.0f}  "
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
    names = montage(args.channels)
    uv = synthesize(60, args.rate, names).uv
    with (
        tempfile.TemporaryDirectory() as folder,
        lsl_sender(uv, names, rate=args.rate, speed=args.speed),
        running_app(folder) as (server, address),
        browser() as chromium,
    ):
        motion = "reduce" if args.calm else "no-preference"
        page = chromium.new_page(viewport=LAPTOP, reduced_motion=motion)
        page.add_init_script(_COUNT_FRAMES)
        page.goto(address)
        connect_to(page, "lsl://headset")
        page.wait_for_selector("#traces")
        page.wait_for_timeout(10_000 / args.speed)  # the window is full
        if args.minutes:
            _memory(page, server.pid, args.minutes, args.speed)
        else:
            _frame_rate(page)


if __name__ == "__main__":
    main()

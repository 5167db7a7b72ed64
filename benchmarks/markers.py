"""How far markers land from the sample of their moment, on a virtual board in real time.

python benchmarks/markers.py [serial|ble] [MINUTES]
"""

import random
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from rigs import on_the_air, virtual_board
from senders import running
from unblink import Board
from unblink_device.boards.cerelog_v1 import BOARD as ESP32_UART

HARDWARE = {"oscillator": 1.02, "oscillator_swing": 0.003, "load": 0.3}
BLE_INTERVAL_S = 0.03


def errors_ms(link: str, minutes: float) -> np.ndarray:
    """Of each marker, in order. Rounding to a sample alone gives up to 2 ms."""
    truth, found = [], []
    with ExitStack() as stack:
        if link == "ble":
            virtual, air = stack.enter_context(on_the_air(**HARDWARE))
            air.interval_s = BLE_INTERVAL_S
        else:
            virtual = stack.enter_context(virtual_board(speed=1, profile=ESP32_UART, **HARDWARE))
        board = stack.enter_context(Board.open("ble://headset" if link == "ble" else virtual.port))
        stream = board.stream(60 * minutes)
        next(stream)

        def mark(closing):
            while not closing.wait(random.uniform(0.1, 0.4)):
                before, unix, after = time.monotonic(), time.time(), time.monotonic()
                if after - before < 1e-4:  # or the moment itself is in doubt
                    truth.append(virtual.sample_at(before))
                    board.mark(len(truth) - 1, unix)

        with running(mark):
            for block in stream:
                found += [event for event in block.events if event.label.isdecimal()]
                if block.first_sample > (60 * minutes - 1) * board.rate:
                    break
    return np.array([(event.onset - truth[int(event.label)] / 250) * 1e3 for event in found])


def main(link: str = "serial", minutes: str = "5") -> None:
    errors = errors_ms(link, float(minutes))
    sixth = len(errors) // 6
    print(f"{link}, {minutes} minutes, {len(errors)} markers. Error in ms:")
    for name, part in ("all", errors), ("first 1/6", errors[:sixth]), ("last 1/6", errors[-sixth:]):
        p95, worst = np.percentile(abs(part), [95, 100])
        print(f"{name:10} mean {part.mean():+.1f}, 95% within {p95:.1f}, worst {worst:.1f}")


if __name__ == "__main__":
    main(*sys.argv[1:])

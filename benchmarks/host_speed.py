"""The core on this computer: beside padasip, against real time, and on ten times the data."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
import padasip

import unblink
from unblink.reference.rls import regressors
from unblink.virtual.synthetic import NAMES, synthesize

SECONDS = 60
UV = synthesize(SECONDS, names=[*NAMES[:6], "F3", "F4", *NAMES[6:]], offset_uv=0).uv


def timed(work: Callable[[], object]) -> float:
    def once() -> float:
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    return min(once() for _ in range(3))


def with_padasip() -> None:
    taps = regressors(UV[:, 8:], 3)
    for channel in UV.T[:8]:
        padasip.filters.FilterRLS(6, mu=0.9999, w="zeros").run(channel, taps)


def stream(minutes: int) -> None:
    cleaner = unblink.Cleaner(250, 8)
    for _ in range(minutes):
        for chunk in np.split(UV[:, :8], 6):
            cleaner.process(chunk)


def peak_kb(minutes: int) -> float:
    tracemalloc.start()
    stream(minutes)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1000


def main() -> None:
    ours = timed(partial(unblink.clean, UV, 250, method="rls", eog=[8, 9]))
    print(f"rls, 8 EEG and 2 EOG: {timed(with_padasip) / ours:.1f} times as fast as padasip")
    short, long = (timed(partial(stream, minutes)) for minutes in (1, 10))
    print(f"auto, 8 channels: {SECONDS / short:.0f} times real time")
    print(f"ten times the data: {long / short:.1f} times as long")
    print(f"peak memory: {peak_kb(1):.0f} kB, and {peak_kb(10):.0f} kB for ten times the data")


if __name__ == "__main__":
    main()

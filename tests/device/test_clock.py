import operator
import runpy
import time
from pathlib import Path

import numpy as np
import pytest

import unblink_device


@pytest.fixture
def new_clock(monkeypatch):
    monkeypatch.setattr(time, "ticks_add", operator.add, raising=False)
    monkeypatch.setattr(time, "ticks_diff", operator.sub, raising=False)
    return runpy.run_path(Path(unblink_device.__file__).with_name("clock.py"))["SampleClock"]


def runs_of(clock, stamps):
    first = clock.next_index
    return [[0, 10, first]] if clock.is_whole(stamps[-1]) else clock.place(stamps)


@pytest.mark.parametrize("oscillator", [0.975, 1, 1.025])
def test_reads_up_to_half_a_period_late_invent_no_gap(new_clock, oscillator):
    rng = np.random.default_rng(0)
    for _ in range(300):
        stamps = np.arange(200) * 4000 / oscillator + 2000 * rng.random(200) ** 2
        clock, stamps = new_clock(250, 10), stamps.astype(int).tolist()
        for start in range(0, 200, 10):
            assert runs_of(clock, stamps[start : start + 10]) == [[0, 10, start]]


def reads(rng, period, count, pauses_per_second, latency_us):
    """(time, the sample that the chip then holds) of each read, between pauses of up to 12 ms."""
    starts = np.cumsum(rng.exponential(1e6 / pauses_per_second, count)) + 40 * period
    stops = starts + rng.uniform(0, 12_000, count)
    times = np.arange(count) * period + latency_us * rng.random(count) ** 2
    for start, stop in zip(starts, stops, strict=True):
        times[(start <= times) & (times < stop)] = stop
    held, first = np.unique((times // period).astype(int), return_index=True)
    return times[first].astype(int).tolist(), held


@pytest.mark.parametrize("oscillator", [0.975, 1.025])
@pytest.mark.parametrize("trouble", [(10, 300), (2, 950)], ids=["many pauses", "late reads"])
def test_pause_upon_pause_misplaces_no_sample(new_clock, oscillator, trouble):
    rng, wrong, kept = np.random.default_rng(0), 0, []
    for _ in range(20):
        (stamps, held), clock = reads(rng, 4000 / oscillator, 2500, *trouble), new_clock(250, 10)
        for start in range(0, len(stamps) - 10, 10):
            for row, length, index in runs_of(clock, stamps[start : start + 10]):
                wrong += (held[start + row :][:length] != index + np.arange(length)).sum()
        kept.append(1 - clock.missed / clock.next_index)
    assert wrong == 0 and min(kept) > 0.8

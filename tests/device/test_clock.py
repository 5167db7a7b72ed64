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


@pytest.mark.parametrize("oscillator", [0.975, 1, 1.025])
def test_reads_up_to_half_a_period_late_invent_no_gap(new_clock, oscillator):
    rng = np.random.default_rng(0)
    for _ in range(300):
        stamps = np.arange(200) * 4000 / oscillator + 2000 * rng.random(200) ** 2
        clock, stamps = new_clock(250, 10), stamps.astype(int).tolist()
        for start in range(0, 200, 10):
            runs = clock.place(stamps, start) or [[0, 10, clock.first]]
            assert runs == [[0, 10, start]]

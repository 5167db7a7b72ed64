"""The clock, and the checks of a count against it, in simulated time."""

import numpy as np
import pytest

from unblink.live.brainflow.counter import PackageCounter
from unblink.live.clock import SampleClock
from unblink.live.hosted.timeline import Timeline
from unblink.live.lsl.stamps import StampCounter

RATE = 250


def acquired(samples, drift):
    """An oscillator that is off by `drift`, and warms up by another 0.3% in some minutes."""
    seconds = np.asarray(samples) / RATE
    return 1.7e9 + seconds * (1 + drift) + 0.003 * 300 * (np.exp(-seconds / 300) - 1)


def stamped(drift, seconds, there, back, round_trips):
    """The error of each block's time, and each block's rate."""
    clock, rng, errors, rates = SampleClock(RATE), np.random.default_rng(0), [], []
    for first in range(0, seconds * RATE, 10):
        if not round_trips:
            clock.observe(first + 9, acquired(first + 9, drift) + back(rng))
        elif first < 300 or first % 60 == 0:
            index = first + rng.uniform(0, 10)
            moment = acquired(index, drift)
            clock.observe(index, moment + back(rng), moment - there(rng))
        time, rate = clock.stamp(first, 10)
        errors.append(time - acquired(first, drift))
        rates.append(rate)
    return np.array(errors), np.array(rates)


@pytest.mark.parametrize("drift", [-0.022, 0, 0.025])
def test_round_trips_take_the_links_delay_out(drift):
    """As on BLE, where a reply always waits for the next connection event."""
    errors, _ = stamped(
        drift, 120, lambda r: 0.002 + r.uniform(0, 0.03), lambda r: 0.03 + r.exponential(0.05), True
    )
    assert np.abs(errors[100:]).max() < 0.004 and np.abs(errors).max() < 0.03


def test_the_error_does_not_grow_in_an_hour():
    errors, _ = stamped(
        0.025,
        3600,
        lambda r: 0.002 + r.exponential(0.005),
        lambda r: 0.004 + r.exponential(0.01),
        True,
    )
    assert np.abs(errors[100:]).max() < 0.003 and abs(errors[-10_000:].mean()) < 0.001


@pytest.mark.parametrize("drift", [-0.022, 0.025])
def test_arrivals_alone_give_times_without_their_jitter(drift):
    errors, rates = stamped(drift, 60, None, lambda r: 0.005 + r.exponential(0.02), False)
    assert np.abs(errors[250:] - 0.005).max() < 0.003
    assert np.abs(np.diff(errors[250:])).max() < 1e-4
    assert rates[-1] == pytest.approx(RATE / (1 + drift - 0.0025), rel=1e-3)


def test_time_never_runs_backwards_and_recovers_from_a_jump():
    clock, ends = SampleClock(RATE), [0]
    for first in range(0, 5000, 10):
        moment = 100 + first / RATE - 0.5 * (first > 2000)
        clock.observe(first, moment + 0.002, moment - 0.002)
        time, rate = clock.stamp(first, 10)
        assert time >= ends[-1] - 1e-9 and rate > 0
        ends.append(time + 10 / rate)
    assert time == pytest.approx(moment, abs=0.003)


def through_a_timeline(lost=(), stalls=(), wrap=256, drift=0.0, every_s=0.016):
    """Returns the true indices, those found, and which lie in doubt. Backlogs drain at 115200."""
    true = np.delete(np.arange(30 * RATE), list(lost))
    steps = np.diff(true, prepend=-1)
    counted = np.cumsum((steps - 1) % wrap + 1 if wrap else np.ones_like(steps)) - 1
    arrivals = true / RATE * (1 + drift)
    for start_s, stop_s in stalls:
        arrivals[(arrivals >= start_s) & (arrivals < stop_s)] = stop_s
    line = np.arange(len(true)) * 33 / 11_520
    arrivals = np.ceil((np.maximum.accumulate(arrivals - line) + line) / every_s) * every_s
    timeline = Timeline(RATE, SampleClock(RATE), wrap)
    reads = np.split(np.arange(len(true)), np.flatnonzero(np.diff(arrivals)) + 1)
    found = np.concatenate([timeline.place(counted[rows], arrivals[rows[0]]) for rows in reads])
    doubted = np.zeros(len(found), bool)
    for first, count in timeline.doubts:
        doubted |= (found >= first) & (found < first + count)
    return true, found, doubted, timeline.doubts


@pytest.mark.parametrize("drift", [-0.025, 0.025])
@pytest.mark.parametrize("every_s", [0.016, 0.5])
@pytest.mark.parametrize(
    ("lost", "stalls"),
    [
        ((), ()),
        ((), [(10, 13)]),
        ((), [(10, 12), (12.1, 14)]),
        (range(2500, 2758), ()),
        (range(2500, 2758), [(9.5, 11.5)]),
        (range(2500, 4000), [(8, 17)]),
        (range(2500, 2503), [(9, 12)]),
    ],
)
def test_a_backlog_is_no_loss_and_a_loss_is_exact(lost, stalls, every_s, drift):
    true, found, _, doubts = through_a_timeline(lost, stalls, drift=drift, every_s=every_s)
    assert np.array_equal(found, true) and not doubts


@pytest.mark.parametrize(
    ("lost", "stalls"),
    [
        (range(2500, 2756), ()),
        (range(2500, 3012), [(9.5, 12.5)]),
        ([*range(2500, 2758), *range(2800, 3060)], [(9.5, 13)]),
        ([2450, *range(2500, 2758)], [(9.5, 12)]),
    ],
)
def test_what_cannot_be_known_is_marked(lost, stalls):
    true, found, doubted, doubts = through_a_timeline(lost, stalls)
    assert doubts and np.array_equal(found[~doubted], true[~doubted]) and doubted.sum() < 5 * RATE


def test_without_a_counter_the_clock_measures_a_gap():
    true, found, _, doubts = through_a_timeline(range(2500, 2600), wrap=0)
    assert len(doubts) == 1 and np.abs(found - true).max() <= 3


def stamps_counted(stamps, chunk=12):
    counter = StampCounter(RATE)
    return np.concatenate(
        [counter.count(stamps[n : n + chunk]) for n in range(0, len(stamps), chunk)]
    )


def test_a_regular_senders_stamps_show_each_dropped_sample():
    true = np.delete(np.arange(3000), [500, *range(900, 912), 2000])
    assert np.array_equal(stamps_counted(np.round(true / RATE / 1.02, 3)), true)


def test_a_sender_that_stamps_chunks_as_they_come_loses_nothing():
    late = np.random.default_rng(0).exponential(0.01, 250).repeat(12)
    assert np.array_equal(stamps_counted(np.arange(3000) / RATE + late), np.arange(3000))


@pytest.mark.parametrize(
    ("board", "numbers", "lost"),
    [
        ("cyton", lambda n: n % 256, range(250, 260)),
        ("cyton_daisy", lambda n: 2 * n % 256, range(120, 131)),
        ("ganglion_native", lambda n: 100 + n // 2 % 100, range(196, 204)),
        ("muse_2", lambda n: (65_520 + n // 12) % 65_536, range(180, 204)),
        ("unicorn", lambda n: n + 1, range(100, 107)),
        ("explore_8_chan", lambda n: n // 16 * 3 % 256, ()),
    ],
)
def test_each_drivers_numbering(board, numbers, lost):
    true, counter = np.delete(np.arange(600), list(lost)), PackageCounter(board, RATE)
    found = [
        counter.count(numbers(rows) * 1.0, rows[-1] / RATE) for rows in np.array_split(true, 50)
    ]
    assert np.array_equal(np.concatenate(found), true)

"""`auto` leaves large brain waves alone."""

import runpy
import warnings

import numpy as np
import pytest
from scipy import signal

import unblink
from signals import filtered
from unblink.cleaner import clean_whole
from unblink.evaluation.metrics import gain, rms
from unblink.virtual.synthetic import POSITIONS, synthesize

TIME = np.arange(750) / 250
WAVES = {
    "K-complex": -np.sin(2 * np.pi * TIME / 1.1) * (TIME < 1.1),
    "slow waves": np.sin(2 * np.pi * 0.9 * TIME) * signal.windows.tukey(750),
    "spike-and-wave": (np.sin(6 * np.pi * TIME) + 2 * np.cos(3 * np.pi * TIME) ** 80) * 0.7,
}


@pytest.mark.parametrize("names", [["Fp1", "Fp2"], list(POSITIONS)[:8]])
@pytest.mark.parametrize("kind", WAVES)
def test_a_wave_as_large_as_the_wearers_blinks_survives_and_is_no_blink(kind, names):
    made = synthesize(40, names=names, blink_every_s=4, saccade_every_s=0)
    made.eyes[made.blinks[made.blinks[:, 0] < 5000, 1].max() :] = 0
    field = [np.exp(-(x**2 + (y - 0.4) ** 2) / 1.5) for x, y in map(POSITIONS.get, names)]
    waves = np.zeros_like(made.brain)
    for start in (5500, 7000, 8500):
        waves[start : start + 750] = np.outer(150 * WAVES[kind], field)
    block = clean_whole(made.uv + waves, 250, names)
    assert gain(filtered(waves)[5500:], (block.uv - filtered(made.brain))[5500:]) > 0.95
    assert max(event.onset for event in block.events) < 21


@pytest.mark.parametrize("channels", [1, 8, 32])
def test_neither_end_of_a_recording_is_taken_for_the_eyes(channels):
    for seed in range(5):
        noise = np.random.default_rng(seed).normal(0, 10, (1990, channels))
        assert np.array_equal(unblink.clean(noise, 1000), filtered(noise, 1000))


@pytest.mark.parametrize("named", [True, False])
def test_real_sleep_and_seizures(shared, named):
    load = runpy.run_path(str(shared / "score.py"))["load"]
    paths = sorted(shared.glob("recordings/corpus/harm-s*/*.npz"))
    for path in paths:
        with warnings.catch_warnings(action="ignore"):  # about a recording with no blinks
            data = load(path)
        uv, names = data.uv[:, data.eeg], [data.names[c] for c in data.eeg] if named else None
        taken = uv - unblink.clean(uv, data.rate, names, highpass=0, notch=0)
        scored = np.s_[int(10 * data.rate) :]  # as in suite.py
        assert rms(taken[scored]) <= 0.08 * rms(uv[scored]), path.name
    assert len(paths) == 8

"""Shapes and faults that `unblink validate` does not cover. ulab and NumPy differ at the edges."""

from dataclasses import replace

import numpy as np
import pytest

from rigs import wired
from signals import METHODS
from unblink.validation.agreement import reference_output, snr_db
from unblink.validation.target import Target
from unblink.validation.workloads import workload


@pytest.fixture(scope="module")
def target():
    with wired() as (virtual, board):
        yield Target(board, virtual)


def agreement(target, work):
    expected = reference_output(work.uv, work.rate, work.names, work.profile, **work.settings)
    cleaned = target.run(work).uv
    return snr_db(expected[: len(cleaned)], cleaned)


@pytest.mark.parametrize("name", METHODS)
def test_channels_that_rail_and_return(target, name):
    work = workload(name, 10, rate=125)
    work.uv[400:700, 1] = work.uv[600:650] = work.uv[800:900, 6] = -187_500
    assert agreement(target, work) > 60


@pytest.mark.parametrize("name", ["auto", "kalman", "template"])
def test_one_channel(target, name):
    assert agreement(target, workload(name, 8, rate=128, channels=1)) > 60


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "rls", "taps": 1},
        {"method": "rls", "every_sample": True},
        {"method": "els"},
        {"method": "els", "order": [0, 0, 0]},
        {"method": "els", "order": [1, 1, 1], "every_sample": True},
        {"method": "auto", "highpass": 0, "notch": 0},
    ],
)
def test_one_eeg_and_one_eye_channel(target, settings):
    work = workload("none", 4, rate=100, channels=2)
    assert agreement(target, replace(work, settings=settings | {"eog": ["Fp2"]})) > 60


def test_a_huge_movement_and_sideways_glances(target):
    work = workload("auto", 10, rate=125, channels=10)
    work.uv[600:640] += np.outer(np.hanning(40), np.linspace(-3000, 2000, 10))
    work.uv[900:, 6:8] += [-150, 150]
    assert agreement(target, work) > 60

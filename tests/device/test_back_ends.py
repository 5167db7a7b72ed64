"""Shapes and faults that `unblink validate` does not cover. Back ends differ at the edges."""

import json
from dataclasses import replace

import numpy as np
import pytest

from rigs import stock_micropython, wired
from signals import METHODS, write_csv
from unblink.validation.agreement import reference_output, snr_db
from unblink.validation.target import Target, open_target
from unblink.validation.workloads import SETTINGS, workload

EVERY_METHOD = [f"--method={name}" for name in SETTINGS]


@pytest.fixture(scope="module")
def stock():
    return stock_micropython()


@pytest.fixture(scope="module", params=["ulab", "native"])
def target(request):
    if request.param == "native":
        with open_target(runtime=request.getfixturevalue("stock")) as opened:
            yield opened
    else:
        with wired(ulab=True) as (virtual, board):
            yield Target(board, virtual)


def agreement(target, work):
    expected = reference_output(work.uv, work.rate, work.names, work.profile, **work.settings)
    cleaned = target.run(work).uv
    # As in validate: in float32, an ARMAX fit to the first few samples magnifies rounding.
    start = int(work.rate) if work.name == "els" and target.described()["kernels"] != "ulab" else 0
    return snr_db(expected[start : len(cleaned)], cleaned[start:])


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


def test_validate_passes_every_method_without_ulab(unblink_cli, stock):
    status, out, error = unblink_cli("validate", "--runtime", stock, *EVERY_METHOD)
    assert status == 0 and "native kernels" in out and out.count("\nok ") == len(SETTINGS), error


def test_bench_without_ulab_reports_no_allocation_as_0(unblink_cli, stock):
    out = unblink_cli("bench", "--runtime", stock, "--json", "--seconds=3")[1]
    report = json.loads(out)
    allocated = {each["method"]: each["allocated_bytes_per_frame"] for each in report["methods"]}
    assert report["target"]["kernels"] == "native" and None not in allocated.values()
    assert list(allocated) == list(SETTINGS)
    assert allocated["none"] == allocated["rls"] == allocated["els"] == 0


def test_an_input_that_stays_railed_leaves_no_garbage(stock):
    work = workload("rls", 3)
    work.uv[:, 2] = -187_500
    with open_target(runtime=stock) as native:
        assert not native.run(work).costs[25:, 1].any()


def test_validate_refuses_a_source_without_our_firmware(unblink_cli, tmp_path):
    source = write_csv(tmp_path / "in.csv", workload("none", 2).uv, list("ABCDEFGH"))
    status, _, error = unblink_cli("validate", "--port", f"file://{source}")
    assert status == 2 and "needs unblink's own firmware" in error

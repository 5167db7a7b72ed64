"""Runs on any board: pytest tests/hil --port P.

By default they run on two virtual ones: by serial on ulab, and by BLE on the native kernels.
"""

import pytest

from rigs import on_the_air, wired
from unblink import Board
from unblink.validation import hardware
from unblink.validation.methods import check_method
from unblink.validation.target import Target
from unblink.validation.workloads import SETTINGS


def pytest_generate_tests(metafunc):
    port = metafunc.config.getoption("--port")
    # tests/device runs every method on the native kernels, and a link changes no method.
    links = ["serial"] if metafunc.function is test_each_method else ["serial", "ble"]
    metafunc.parametrize("target", [port] if port else links, indirect=True)


@pytest.fixture(scope="module")
def target(request):
    if request.param == "serial":
        with wired(speed=2, ulab=True) as (virtual, board):
            yield Target(board, virtual)
    elif request.param == "ble":
        with on_the_air() as (virtual, _), Board.open("ble://headset") as board:
            yield Target(board, virtual)
    else:
        with Board.open(request.param) as board:
            yield Target(board)


@pytest.mark.parametrize("name", hardware.CHECKS)
def test_hardware(target, name):
    check = hardware.CHECKS[name](target)
    assert check.passed, check.detail


@pytest.mark.parametrize("name", [name for name in SETTINGS if name != "classifier"])
def test_each_method(target, name):
    check = check_method(target, name)
    assert check.passed, check.detail


def test_auto_with_the_largest_classifier(target):
    check = check_method(target, "classifier")
    assert check.passed, check.detail

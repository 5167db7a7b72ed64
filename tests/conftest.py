import os

# Test workers already fill the cores, and the matrices are tiny.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import lsl_loopback  # noqa: F401
from unblink.cli import main

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("soak", settings.get_profile("quick"), max_examples=5000)
settings.load_profile("quick")

SHARED = Path(__file__).resolve().parents[2] / "shared"
_LONGEST_FILES = ("test_board", "test_app", "test_soak", "test_commands", "test_back_ends")


def pytest_collection_modifyitems(items):
    """A worker takes a whole file, so a long one that started last would finish alone."""
    items.sort(key=lambda item: item.path.stem not in _LONGEST_FILES)


def pytest_addoption(parser):
    parser.addoption("--port", help="run tests/hil on this board, not on virtual ones")


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's recordings that may lie beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("the real recordings in ../shared are absent")
    return SHARED


@pytest.fixture
def unblink_cli(capsys):
    """Run a command in this process; return its exit status, standard output and error."""

    def run(*words):
        capsys.readouterr()
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run

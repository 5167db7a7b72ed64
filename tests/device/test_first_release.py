"""Hosts, firmware and what was stored, across the release 14d3774 and this one."""

import importlib
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import pytest

from rigs import assert_exact, counting, in_lockstep, missing, on_the_air, virtual_board
from signals import options
from unblink import Board
from unblink.live.firmware import ble, keys

RELEASE, PARTS = "14d3774", ("core", "device", "host")
OLD_HOST = """
import numpy as np, unblink
with unblink.Board.open(input()) as board:
    board.configure(method="rls", eog=["E7"], highpass=1)
    blocks = list(board.stream(1, output="both"))
    counts = np.rint(np.concatenate([block.raw for block in blocks])[:, 0] / (4.5 / 24 / 8.388608))
    assert np.array_equal(counts, np.arange(250)) and board.corrupt_frames == 0
    for block in board.stream():
        if block.first_sample == 0:
            print("reset it", flush=True)
        if "reset" in [event.label for event in block.events]:
            break
    print(board.info()["settings"]["method"], unblink.__file__)
"""
OLD_BOARD = """
import sys, types, numpy as np
from unblink.virtual.board import VirtualBoard
uv = (np.arange(9000)[:, None] + 1000 * np.arange(8)) * (4.5 / 24 / 8.388608)
with VirtualBoard(types.SimpleNamespace(uv=uv, rate=250, names=list("abcdefgh")), 2) as virtual:
    print(virtual.port, flush=True)
    for _ in sys.stdin:
        virtual.faults.reset()
"""
OLD_STORES = """
import json, pathlib
from unblink.board import keys
from unblink_core.acquisition import ALL_SETTINGS
from unblink_core.settings import defaults
from unblink_device import store
keys.key_folder = pathlib.Path
given = json.loads(input())
with keys.new_key("head") as key:
    store.save({"settings": {"gain": 2}})
    settings = defaults(ALL_SETTINGS) | given["settings"]
    store.save(given | {"settings": settings, "ble": {"name": "head", "key": key}})
"""


# What this simulator needs of that firmware, to run it in this process, where the air is.
OLD_START = """
import sys
def start(board):
    sys.modules["select"].kbd_intr(-1)
    firmware = build(board)
    firmware.turn = firmware.poll
    return firmware
"""


@pytest.fixture(scope="module")
def old_tree(tmp_path_factory):
    folder = tmp_path_factory.mktemp(RELEASE)
    archive = subprocess.run(
        ["git", "archive", RELEASE, *PARTS], cwd=Path(__file__).parents[2], capture_output=True
    )
    if archive.returncode:
        missing(f"this is no clone that holds {RELEASE}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder)
    return folder


@pytest.fixture
def run_old(old_tree):
    paths = {"PYTHONPATH": os.pathsep.join(str(old_tree / part) for part in PARTS)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return lambda script, cwd=old_tree: subprocess.Popen(
        [sys.executable, "-c", script], env=os.environ | paths, cwd=cwd, **pipes
    )


def test_its_host_with_this_firmware(run_old):
    with virtual_board(counting(), speed=2) as virtual, run_old(OLD_HOST) as host:
        print(virtual.port, file=host.stdin, flush=True)
        assert host.stdout.readline() == "reset it\n"
        virtual.faults.reset()
        method, path = host.stdout.read().split()
        assert method == "rls" and RELEASE in path


@contextmanager
def old_host_in_this_process(old_tree):
    """The air cannot be reached from another."""
    path = [*(str(old_tree / part) for part in PARTS), *sys.path]
    with mock.patch.dict(sys.modules), mock.patch.object(sys, "path", path):
        for name in [name for name in sys.modules if name.startswith("unblink")]:
            del sys.modules[name]
        old = importlib.import_module("unblink")
        assert RELEASE in old.__file__
        old_ble, old_keys = (importlib.import_module(f"unblink.board.{n}") for n in ("ble", "keys"))
        old_ble.CLIENT_BACKEND, old_ble.SCANNER_BACKEND = ble.CLIENT_BACKEND, ble.SCANNER_BACKEND
        old_keys.key_folder = keys.key_folder
        yield old


@pytest.mark.parametrize("stack", ["nimble", "btstack"])
def test_its_host_with_this_firmware_over_ble(old_tree, stack):
    with on_the_air(counting(), stack=stack), old_host_in_this_process(old_tree) as old:
        for _ in range(2):  # the second connection finds a bond
            with old.Board.open("ble://headset") as board:
                assert board.info()["link"]["encrypted"] == (stack == "nimble")
                assert assert_exact(list(board.stream(1, output="raw"))) == 0


def test_this_host_with_its_firmware(run_old):
    with run_old(OLD_BOARD) as old, Board.open(old.stdout.readline().strip()) as board:
        assert "features" not in board.info()
        board.configure(method="rls", eog=["h"], gain=24)
        assert assert_exact(list(board.stream(1, output="both"))) == 0
        for block in board.stream():
            if block.first_sample == 0:
                print(file=old.stdin, flush=True)
            if "reset" in [event.label for event in block.events]:
                break
        assert board.info()["settings"]["method"] == "rls"


def test_this_host_with_its_firmware_over_ble(old_tree):
    def install(folder):
        for name in ("core/unblink_core", "device/unblink_device"):
            shutil.rmtree(folder / Path(name).name)
            shutil.copytree(old_tree / name, folder / Path(name).name)
        boot, link = (folder / "unblink_device" / name for name in ("boot.py", "links/serial.py"))
        boot.write_text(boot.read_text() + OLD_START)
        link.write_text(link.read_text().replace(".poll(0)", ".ipoll(0)"))
        boot.with_name("files.py").touch()

    with on_the_air(counting(), prepare=install, ulab=True):
        for _ in range(2):  # it does not bond, so the second connection must pair afresh
            with Board.open("ble://headset") as board:
                assert "features" not in board.info() and board.info()["link"]["encrypted"]
                assert assert_exact(list(board.stream(1, output="raw"))) == 0


def test_its_store_and_ble_key(run_old, tmp_path, monkeypatch):
    profile = options("kalman")["profile"]
    settings = {"method": "kalman", "gain": 12, "names": profile["channels"]}
    with run_old(OLD_STORES, tmp_path) as old:
        old.communicate(json.dumps({"settings": settings, "profile": profile}))
    monkeypatch.setattr(keys, "key_folder", lambda: tmp_path)
    files = {path.name: path.read_bytes() for path in tmp_path.glob("*.store")}
    with in_lockstep(files=files, stack="nimble", small_ram=True) as desk:
        desk.ble.connect(["connect"], ["mtu", 247], ["encrypted"])
        desk.ble.prove(keys.load_key("head"))
        info, text = desk.ble.command("info"), ""
        assert info["settings"].items() >= settings.items() and info["warning"] == ""
        while piece := desk.ble.command("export", offset=len(text))["text"]:
            text += piece
        assert json.loads(text).keys() == profile.keys()

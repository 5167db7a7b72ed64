import numpy as np
import pytest

import unblink
from rigs import assert_exact, counting, virtual_board, wired
from signals import joined, options
from unblink import Board, SettingError
from unblink.deployment.bundle import board_file, board_names, load_board
from unblink.virtual import board as virtual_module
from unblink.virtual import wasm
from unblink.virtual.board import VirtualBoard
from unblink.virtual.guest.chip import Chip
from unblink.virtual.port import SocketPort
from unblink.virtual.synthetic import synthesize


@pytest.mark.parametrize("name", board_names())
def test_each_board_profile_streams_without_loss(name):
    profile = load_board(board_file(name))
    channels = 8 * len(profile.cs)
    with wired(counting(channels), profile=profile) as (virtual, board):
        blocks = list(board.stream(3))
        assert sum(len(block.uv) for block in blocks) == 750 and blocks[0].uv.shape[1] == channels
        board.configure(names=board.names[:12])
        polarity = board.info()["polarity"]
        assert polarity == (-1 if name == "meower" else 1)
        assert assert_exact(list(board.stream(3, output="raw")), polarity) == 0
        misc1 = bytes.fromhex(virtual.state["adc"]["registers"][0])[0x15]
        assert misc1 == (0x20 if name in ("cerelog_v1", "pico2w") else 0)


@pytest.mark.parametrize(
    ("per_chip", "channels", "rate"), [(4, 4, 500), (6, 11, 128), (8, 32, 250), (8, 1, 1000)]
)
def test_other_parts_chains_and_rates(per_chip, channels, rate):
    with wired(counting(channels, rate), per_chip=per_chip) as (_, board):
        assert assert_exact(list(board.stream(2, output="both"))) == 0


def test_gain_and_multiplexer():
    with wired() as (_, board):
        board.configure(gain=1, input="temperature")
        assert joined(list(board.stream(0.5, output="raw")))[1].mean() == pytest.approx(
            145_300, rel=0.01
        )


def test_the_stream_is_what_clean_gives_for_the_same_samples():
    with wired(synthesize(12)) as (_, board):
        blocks = list(board.stream(10, output="both"))
    cleaned, raw = joined(blocks)[1], joined(blocks, "raw")[1]
    assert np.abs(unblink.clean(raw, 250, board.names) - cleaned)[:-60].max() < 0.1
    assert {event.label for block in blocks for event in block.events} == {"blink"}


def test_changing_the_method_mid_stream_loses_nothing():
    with wired(counting()) as (_, board):
        blocks = []
        for block in board.stream(6, output="both"):
            blocks.append(block)
            if len(blocks) in (10, 40):
                board.configure(method="rls" if len(blocks) == 10 else "auto", eog=["E7"])
                with pytest.raises(SettingError, match="during a stream"):
                    board.configure(gain=12)
        assert assert_exact(blocks) == 0


def test_saved_settings_and_profile_come_back_at_power_on_with_no_host():
    with virtual_board() as virtual:
        with Board.open(virtual.port) as board:
            board.configure(**options("kalman"), save=True)
            board.configure(highpass=2)
        virtual.faults.reset()
        with Board.open(virtual.port) as board:
            assert (board.settings["method"], board.settings["highpass"]) == ("kalman", 0.5)
            assert board.profile() == options("kalman")["profile"]
            assert board.info()["status"]["delay"] == pytest.approx(0.6)


def test_names_in_any_script_survive_the_board():
    names = ["Stirn ä", "頭", '<b>"x"</b>']
    profile = {
        "format": "unblink-profile",
        "version": 1,
        "rate": 250,
        "channels": names,
        "note": "é" * 900,
    }
    with wired() as (_, board):
        board.configure(names=names, profile=profile)
        assert board.names == names and board.profile() == profile


def test_a_socket_stands_in_where_there_is_no_pty(monkeypatch):
    monkeypatch.setattr(virtual_module, "open_port", SocketPort)
    with wired(counting()) as (virtual, board):
        assert virtual.port.startswith("socket://127.0.0.1:")
        assert assert_exact(list(board.stream(1, output="raw"))) == 0


def test_without_node_cpython_runs_the_firmware_and_says_so(monkeypatch):
    def absent(name):
        raise wasm.Unavailable(f"{name} is not installed.")

    monkeypatch.setattr(wasm, "find_tool", absent)
    with VirtualBoard(counting(), 4) as virtual, Board.open(virtual.port) as board:
        assert "CPython" in virtual.fallback
        assert assert_exact(list(board.stream(1, output="both"))) == 0


@pytest.mark.parametrize(
    ("sent", "objection"),
    [
        ([0x20, 0, 0], "RDATAC"),
        ([0x11, 0x41, 0, 0x06], "cannot be given"),
        ([0x11, 0x08], "reference"),
    ],
)
def test_the_model_objects_to_what_the_chip_would_ignore(sent, objection):
    clock, objections = type("Clock", (), {"now": 0}), []
    chip = Chip(8, clock, objections.append)
    chip.set_awake(True)
    clock.now = 200_000
    for byte in sent:
        chip.exchange(byte)
    assert objection in objections[0]

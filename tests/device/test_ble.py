"""The real bleak client against the real firmware, over Bumble's virtual link."""

import json
import stat

import pytest

import lsl_loopback  # noqa: F401
from rigs import assert_exact, counting, on_the_air, wait_until, wired
from unblink import Board, BoardError, SettingError
from unblink.live.firmware import keys
from unblink.live.firmware.ble import BleTransport
from unblink.live.firmware.session import FramedSession


def stream_with(fault, board, seconds):
    blocks = []
    for block in board.stream(seconds, output="raw"):
        blocks.append(block)
        if len(blocks) == 15:
            fault()
    return blocks


@pytest.mark.parametrize(("mtu", "stack"), [(23, "btstack"), (100, "nimble"), (512, "btstack")])
def test_any_mtu(mtu, stack):
    with on_the_air(counting(), mtu=mtu, stack=stack), Board.open("ble://headset") as board:
        link = board.info()["link"]
        assert (link["mtu"], link["encrypted"]) == (min(mtu, 247), stack == "nimble")
        assert sum(len(block.uv) for block in board.stream(3)) == 750
        with pytest.raises(SettingError, match="the link carries"):
            next(board.stream(output="both"))


@pytest.mark.parametrize(("seconds", "loses"), [(2, False), (6, True)])
def test_a_dropout(seconds, loses):
    with on_the_air(counting()) as (virtual, air), Board.open("ble://headset") as board:

        def drop_out():
            air.leave_range()
            back = virtual.state["now"] + seconds * 1e6
            wait_until(lambda: virtual.state["now"] > back)
            # Reconnecting takes this computer's time, which must not count as the board's.
            virtual.speed, air.in_range = 0.2, True
            heard = len(air.overheard)
            wait_until(lambda: len(air.overheard) > heard + 2000)
            virtual.speed = 2

        assert bool(assert_exact(stream_with(drop_out, board, seconds + 3))) == loses


@pytest.mark.parametrize("system", ["windows", "linux"])
def test_pairing_lasts_and_either_side_may_forget_it(system):
    with on_the_air() as (virtual, air):
        air.system, air.mtu_first = system, True

        def pairings_after_connecting():
            with Board.open("ble://headset") as board:
                assert board.info()["link"]["encrypted"] and board.info()["link"]["mtu"] == 247
            return air.pairings

        def reset():
            resets = virtual.state["resets"]
            virtual.faults.reset()
            wait_until(lambda: virtual.state["resets"] > resets)

        assert pairings_after_connecting() == 1
        reset()
        assert pairings_after_connecting() == 1
        virtual.faults.forget_bonds()
        reset()
        assert pairings_after_connecting() == 2
        air.bond = None
        assert pairings_after_connecting() == 3


def test_a_jammed_link_cannot_fill_the_picos_heap():
    with (
        on_the_air(counting(), stack="btstack") as (virtual, _),
        Board.open("ble://headset") as board,
    ):
        assert assert_exact(stream_with(lambda: virtual.faults.jam(2), board, 4)) == 0
        assert virtual.state["radio_queue"] <= 61


def test_a_central_without_the_key_gets_nothing_and_changes_nothing():
    with on_the_air(stack="btstack") as (virtual, air):
        assert stat.S_IMODE(keys.key_path("headset").stat().st_mode) == 0o600
        transport = BleTransport("headset")
        transport.connect(10)
        session = FramedSession(transport)
        for command in ("info", "start", "configure", "export", "ble", "resume"):
            with pytest.raises(BoardError, match="has not proved the key"):
                session.command(command, settings={"method": "none"}, enable=False)
        session.command("challenge")
        with pytest.raises(BoardError, match="another key"):
            session.command("prove", nonce="00", proof="00")
        assert session.next_packet(0.3) is None and b"Fp1" not in air.overheard
        session.close()
        keys.key_path("headset").write_text(json.dumps({"version": 1, "key": "ab" * 32}))
        with pytest.raises(BoardError, match="another key"):
            Board.open("ble://headset")
        with Board.open(virtual.port) as board:
            assert board.settings["method"] == "auto"


def test_scan_and_switching_off(unblink_cli):
    with on_the_air() as (virtual, _):
        assert "ble://headset" in unblink_cli("scan", "--seconds", 2)[1]
        with Board.open("ble://headset") as board, pytest.raises(BoardError, match="only over USB"):
            board.disable_ble()
        assert unblink_cli("configure", "--port", virtual.port, "--ble", "off")[0] == 0
        assert "ble://" not in unblink_cli("scan", "--seconds", 0.5)[1]


def test_enabling_waits_for_a_board_that_must_restart():
    with on_the_air(small_ram=True) as (virtual, _):
        assert virtual.state["resets"] == 1
        with Board.open("ble://headset") as board:
            assert board.info()["ble"] == "headset"


def test_it_is_off_until_enabled_and_a_board_without_a_radio_says_so(monkeypatch, tmp_path):
    monkeypatch.setattr(keys, "key_folder", lambda: tmp_path)
    with wired() as (_, board):
        assert board.info()["ble"] is None
        with pytest.raises(BoardError, match="no working BLE"):
            board.enable_ble("headset")
    assert not list(tmp_path.iterdir())

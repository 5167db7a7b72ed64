"""A client that dies leaves the board free for the next, with the settings that it had."""

import pytest

from lockstep import PING, Refused
from rigs import assert_placed, in_lockstep
from unblink_device.boards import cerelog_v1

KEY = "ab" * 16


def borrow(host, client="first", **hello):
    host.command("hello", client=client, **hello)
    host.command("configure", settings={"method": "none", "gain": 8}, temporary=True)
    host.command("start", stream=7)


def seen_by(host):
    info = host.command("info")
    return info["settings"]["method"], info["settings"]["gain"], info["status"]["stream"]


def test_whoever_comes_next_on_the_link_finds_it_free():
    with in_lockstep() as desk:
        host = desk.serial
        borrow(host)
        host.command("hello", client="second")
        assert seen_by(host) == ("auto", 24, None)
        borrow(host)
        host.unsent = PING  # from a host that knows no hello
        assert seen_by(host) == ("auto", 24, None)
        borrow(host)
        desk.wait(0.2)
        host.unsent = b"v"
        desk.wait(0.4)
        assert bytes.fromhex(desk.state["adc"]["registers"][0])[5] >> 4 == 6  # gain 24


def test_the_same_client_may_come_back_to_its_stream():
    with in_lockstep() as desk:
        borrow(desk.serial)
        desk.serial.unsent = PING
        desk.serial.command("hello", client="first")
        assert seen_by(desk.serial) == ("none", 8, 7)
        desk.serial.command("release")
        assert seen_by(desk.serial) == ("auto", 24, None)


def test_lasting_changes_outlive_the_temporary_ones():
    with in_lockstep() as desk:
        host = desk.serial
        borrow(host)
        host.command("configure", settings={"highpass": 2})
        host.command("hello", client="second")
        assert seen_by(host)[:2] == ("auto", 24)
        assert host.command("info")["settings"]["highpass"] == 2
        borrow(host)
        host.command("configure", save=True)
        host.command("release")
        assert seen_by(host) == ("none", 8, None)


def test_the_other_link_waits_until_the_lease_has_run_out():
    with in_lockstep(stack="btstack") as desk:
        desk.serial.command("ble", enable=True, name="head", key=KEY)
        desk.ble.connect()
        desk.ble.prove(KEY)
        borrow(desk.serial, lease_s=1)
        for _ in range(3):
            desk.wait(0.5)
            desk.serial.command("clock")
        desk.ble.command("release")
        assert seen_by(desk.ble) == ("none", 8, 7)
        desk.wait(1.2)
        assert seen_by(desk.ble) == ("auto", 24, None)


def test_a_stranger_on_ble_frees_nothing():
    with in_lockstep(stack="btstack") as desk:
        desk.serial.command("ble", enable=True, name="head", key=KEY)
        desk.serial.command("hello", client="first", lease_s=0.1)
        desk.serial.command("start", output="raw")
        desk.ble.connect()
        desk.wait(0.5)
        with pytest.raises(Refused, match="has not proved"):
            desk.ble.command("hello", client="stranger")
        assert desk.serial.command("status")["stream"] == 0
        assert assert_placed(desk.serial.packets) == 0


@pytest.mark.parametrize("profile", [None, cerelog_v1.BOARD], ids=["usb", "uart"])
def test_brainflow_finds_its_greeting_within_500_bytes_behind_a_dead_stream(profile):
    with in_lockstep(profile=profile) as desk:
        for phase_us in range(0, 40_000, 10_000):
            borrow(desk.serial)
            desk.wait(0.3)
            desk.serial.unsent = b"v"
            desk.step(phase_us)
            desk.serial.heard = bytearray()
            desk.wait(0.2)
            assert 0 < desk.serial.heard.find(b"$$$") < 500 - 256  # a FIFO's worth may come first


def test_an_adc_that_died_with_its_client_is_a_fault_and_no_crash():
    with in_lockstep() as desk:
        borrow(desk.serial)
        desk.wait(0.2)
        desk.faults, desk.serial.unsent = [("adc", False)], b"v"
        desk.wait(0.2)
        assert "ADS1299" in desk.serial.command("hello", client="second")["fault"]

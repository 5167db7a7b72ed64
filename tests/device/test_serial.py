"""The serial link against consoles that wait, stall and interrupt as the real ones do."""

import pytest

import heaviest_stream
from lockstep import PING
from rigs import assert_placed, in_lockstep
from unblink.deployment.bundle import board_names
from unblink_core import wire
from unblink_device.boards import cerelog_v1, cerelog_v2


@pytest.mark.parametrize("protocol", [heaviest_stream.in_frames, heaviest_stream.as_cyton])
@pytest.mark.parametrize("name", [name for name in board_names() if name != "cerelog_v2"])
def test_the_heaviest_stream_loses_nothing_and_no_write_waits(name, protocol):
    assert protocol(name, 3)[1:] == (0, 0)


@pytest.mark.parametrize("text", [b"", b"b"], ids=["frames", "cyton"])
def test_a_usb_host_that_stops_reading_never_holds_the_board_up(text):
    with in_lockstep() as desk:
        desk.serial.command("start", output="raw")
        desk.wait(0.2)
        desk.serial.unsent = text
        for desk.host_reads in (True, False) * 3:
            desk.wait(0.6)
        desk.host_reads = True
        assert desk.state["waited_us"] == 0
        assert desk.serial.command("status")["missed"] == 0


def test_an_s3_cannot_tell_a_stalled_host_but_marks_what_it_loses():
    with in_lockstep(profile=cerelog_v2.BOARD, native_usb=True, oscillator=1.02) as desk:
        desk.serial.command("start", output="raw")
        for desk.host_reads in (True, False, True):
            desk.wait(2)
        assert desk.state["waited_us"] and 250 < assert_placed(desk.serial.packets) < 650


@pytest.mark.parametrize("profile", [None, cerelog_v1.BOARD], ids=["usb", "uart"])
def test_a_byte_03_in_a_frame_during_boot_is_no_ctrl_c(profile):
    frame = wire.encode(wire.COMMAND, b"\x03\x03{}")
    with in_lockstep(profile=profile) as desk:
        for arriving in (frame, frame[7:] + PING, b"\x03" + frame):  # a reset may cut a frame
            desk.faults, desk.serial.unsent = [("reset", 0)], arriving
            desk.wait(1.6)
            assert desk.serial.command("status")["boot"]
        assert desk.state["resets"] == 3


@pytest.mark.parametrize("booting", [False, True])
def test_a_real_ctrl_c_leads_to_the_repl_until_the_next_reset(booting):
    with in_lockstep() as desk:
        desk.faults, desk.serial.unsent = [("reset", 0)] * booting, b"\r\x03\x03"
        desk.wait(2)
        desk.serial.unsent = b"\r"
        desk.wait(0.2)
        assert desk.serial.heard.endswith(b">>> ")
        desk.faults = [("reset", 0)]
        desk.wait(0.2)
        assert desk.serial.command("status")["boot"]

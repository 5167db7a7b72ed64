"""Boards that vanish and come back, and clients that are killed."""

import subprocess
import sys
import threading
import time

import pytest
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from rigs import assert_exact, counting, virtual_board, wait_until
from unblink import Board, BoardError
from unblink.live.firmware.session import FramedSession
from unblink.live.transport import PortIdentity
from unblink.recordings import read_recording
from unblink.virtual.port import PtyPort
from unblink_core import wire


@pytest.fixture
def usb_board(monkeypatch):
    with virtual_board(counting(), speed=2, native_usb=True) as virtual:
        monkeypatch.setattr(list_ports, "comports", virtual.comports)
        yield virtual


def test_a_replugged_cable_leaves_an_exact_gap(usb_board):
    blocks = []
    with Board.open(usb_board.port) as board:
        for block in board.stream(output="raw"):
            blocks.append(block)
            if len(blocks) == 10:
                usb_board.faults.replug(2)
            if any(each.lost for each in blocks[:-10]):
                break
    assert assert_exact(blocks) > 250 and not any(block.events for block in blocks)


def test_a_reset_that_takes_the_port_away_goes_on_in_the_same_file(
    usb_board, unblink_cli, tmp_path
):
    out = tmp_path / "o.bdf"

    def reset():
        wait_until(lambda: out.exists() and out.stat().st_size > 9000)
        usb_board.faults.reset()

    threading.Thread(target=reset).start()
    words = "stream", "--port", usb_board.port, "-o", out, "--seconds=12", "--gain=8"
    assert unblink_cli(*words)[0] == 0
    kept = read_recording(out)
    (reset_at,) = [event.onset for event in kept.events if event.label == "reset"]
    (gap,) = [event for event in kept.events if event.duration and event.onset == reset_at]
    assert len(kept.uv) == 3000 and gap.onset + gap.duration < 12
    with Board.open(usb_board.port) as board:
        assert board.settings["gain"] == 24


def test_closing_does_not_wait_for_a_board_that_is_away(usb_board):
    board = Board.open(usb_board.port)
    with board.borrow(method="none"):
        stream = board.stream()
        next(stream)
        usb_board.faults.unplug()
        wait_until(lambda: not board._session.connected)
        started = time.monotonic()
    board.close()
    assert time.monotonic() - started < 10
    with pytest.raises(BoardError, match="has been closed"):
        board.info()


def test_a_killed_client_leaves_the_board_free_and_as_it_was(unblink_cli, tmp_path):
    out = tmp_path / "o.csv"
    with virtual_board() as virtual:
        words = f"-m unblink stream --port {virtual.port} -o {out} --method none --gain 8"
        with subprocess.Popen([sys.executable, *words.split()]) as client:
            wait_until(out.exists)
            client.kill()
        assert unblink_cli("configure", "--port", virtual.port, "--gain", 12)[0] == 0
        with Board.open(virtual.port) as board:
            assert [board.settings[name] for name in ("method", "gain", "eog")] == ["auto", 12, []]


def usb(device, serial_number, location, pid=5):
    port = ListPortInfo(device, skip_link_detection=True)
    port.vid, port.pid, port.serial_number, port.location = 0x2E8A, pid, serial_number, location
    return port


@pytest.mark.parametrize(
    ("serial_number", "later", "found"),
    [
        ("A", [usb("/dev/ttyACM0", "B", "1-2"), usb("/dev/ttyACM1", "A", "1-3")], "/dev/ttyACM1"),
        ("A", [usb("/dev/ttyACM0", "B", "1-1")], None),
        ("A", [usb("/dev/ttyACM0", "A", "1-1", pid=3)], None),
        (
            None,
            [usb("/dev/ttyACM0", None, "1-2"), usb("/dev/ttyACM2", None, "1-1")],
            "/dev/ttyACM2",
        ),
        (None, [usb("/dev/ttyACM0", None, "1-2")], None),
    ],
)
def test_only_the_same_usb_device_is_found_again(monkeypatch, serial_number, later, found):
    monkeypatch.setattr(list_ports, "comports", lambda: [usb("/dev/ttyACM0", serial_number, "1-1")])
    identity = PortIdentity("/dev/ttyACM0?baud=9600")
    monkeypatch.setattr(list_ports, "comports", lambda: later)
    assert identity.find() == (found and f"{found}?baud=9600")


def test_a_pseudo_terminals_name_is_not_trusted_once_it_has_gone():
    first = PtyPort()
    identity = PortIdentity(first.name)
    assert identity.find() == first.name
    first.close()
    time.sleep(0.02)
    second = PtyPort()
    assert identity.find() is None
    second.close()


def test_no_request_holds_the_ctrl_c_that_would_stop_a_booting_board():
    session = FramedSession.__new__(FramedSession)
    session._number = 0
    frames = [session._numbered(wire.COMMAND, b'{"do":"clock"}')[1] for _ in range(2000)]
    assert 3 not in b"".join(frames)

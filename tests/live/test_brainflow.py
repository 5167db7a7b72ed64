"""BrainFlow's boards and file replays, beyond the table of test_sources.py."""

import threading
import time

import numpy as np
import pytest

from rigs import assert_exact, counting, virtual_board, wait_until
from senders import brainflow_file
from signals import joined, read_csv, write_csv
from unblink import Board, BoardError, Recorder
from unblink.live.brainflow.source import BrainFlowSource
from unblink.recordings import open_recording, read_recording


def test_gaps_and_other_signals_keep_their_samples(tmp_path):
    port = brainflow_file(tmp_path / "b.tsv", counting().uv[:500], range(250, 262))
    with Board.open(port) as board:
        blocks = list(board.stream(output="raw"))
        assert board.info()["other_channels"][0]["name"] == "Accel1"
    indices, other = joined(blocks, "other")
    assert assert_exact(blocks) == 12 and indices[-1] == 499
    assert np.array_equal(other[:, 0], indices / 1000)


@pytest.mark.parametrize(("suffix", "step"), [(".bdf", 0.001), (".edf", 0.02)])
def test_a_live_file_has_room_for_other_signals_large_and_small(tmp_path, suffix, step):
    port = "brainflow://synthetic?channels=Fz,Accel1,PPG2"
    with Board.open(port) as board, Recorder(board, tmp_path / f"o{suffix}") as recorder:
        other = joined([recorder.write(block) for block in board.stream(0.5)], "other")[1]
    kept = joined(list(open_recording(tmp_path / f"o{suffix}").blocks()), "other")[1]
    assert np.allclose(kept, other, rtol=1e-4, atol=step) and not recorder.notes


def test_brainflows_own_markers_become_events():
    with Board.open("brainflow://synthetic?channels=Fz") as board:
        labels = []
        for block in board.stream():
            for code in (3, 3, 0.5) if not block.first_sample else ():
                board._source._shim.insert_marker(code)
            labels += [event.label for event in block.events if event.label != "blink"]
            if len(labels) == 3:
                break
    assert labels == ["3", "3", "0.5"]


def test_a_board_that_stalls_leaves_the_recording(unblink_cli, tmp_path, monkeypatch):
    monkeypatch.setattr(BrainFlowSource, "patience_s", 2)
    with virtual_board(speed=1) as virtual:
        out = tmp_path / "o.csv"
        threading.Thread(target=lambda: (wait_until(out.exists), virtual.faults.stall(60))).start()
        port = f"brainflow://cyton?serial_port={virtual.port}"
        status, _, error = unblink_cli("stream", "--port", port, "-o", out)
    assert status == 2 and "sends no samples" in error
    assert f"{len(read_csv(out))} samples" in error


def test_opening_a_board_twice_leaves_the_first_running():
    with Board.open("brainflow://SYNTHETIC_BOARD?channels=Fz,Cz") as board:
        with pytest.raises(BoardError, match="already open"):
            Board.open("brainflow://-1")
        assert board.names == ["Fz", "Cz"] and next(board.stream()).uv.shape == (10, 2)


def test_scan_lists_the_boards_and_their_parameters(unblink_cli):
    lines = {line.split()[0]: line for line in unblink_cli("scan", "--brainflow")[1].splitlines()}
    assert "4 EEG at 200 Hz; needs serial_port" in lines["brainflow://ganglion"]
    assert "needs" not in lines["brainflow://muse_2"] and "brainflow://emotibit" not in lines


@pytest.mark.parametrize(
    ("port", "message"),
    [
        ("brainflow://ganglon", "Use ganglion,"),
        ("brainflow://muse", "muse_2"),
        ("brainflow://cyton", "cyton needs serial_port"),
        (
            "brainflow://cyton?serial_port=/no/such/port",
            "UNABLE_TO_OPEN_PORT_ERROR. Check the port",
        ),
        ("brainflow://synthetic?serialport=1", "Use serial_port"),
        ("brainflow://synthetic?timeout=soon", "whole number"),
        ("brainflow://synthetic?channels=Fzz", "Use Fz"),
        ("brainflow://playback?file=absent&master_board=0", "cannot read absent"),
        ("brainflow://synthetic?kinds=Fz=nose", "KIND is one of"),
        ("branflow://synthetic", "Use brainflow"),
        ("file://absent.edf", "cannot read absent.edf"),
        ("file://absent.csv?rate=fast", "rate cannot be"),
    ],
)
def test_a_wrong_port_gets_one_line(unblink_cli, port, message):
    status, _, error = unblink_cli("info", "--port", port)
    assert status == 2 and message in error and error.count("\n") == 1


def test_a_replay_takes_its_time_keeps_gaps_and_markers_and_ends(unblink_cli, tmp_path):
    rows = [f"{n / 250},{np.sin(n) * 20},{n % 7},{'go' if n == 300 else 0}" for n in range(400)]
    del rows[100:150]
    path, out = tmp_path / "a b.csv", tmp_path / "out.bdf"
    path.write_text("\n".join(["time,Fp1,VEOG,marker", *rows, ""]))
    started = time.monotonic()
    status, said, error = unblink_cli("stream", "--port", path.as_uri(), "-o", out)
    assert status == 0 and "350 samples, 50 lost" in said and time.monotonic() - started > 1.6
    assert "took VEOG as eye channels" in error
    assert (1.2, "go") in [(event.onset, event.label) for event in read_recording(out).events]


def test_a_replay_says_where_its_options_go(unblink_cli, tmp_path):
    np.savetxt(path := tmp_path / "in.csv", np.random.default_rng(0).normal(0, 10, (99, 2)))
    assert "write ?rate=... after the path" in unblink_cli("info", "--port", f"file://{path}")[2]
    assert "rate          200" in unblink_cli("info", "--port", f"file://{path}?rate=200")[1]


def test_a_replay_cannot_overwrite_its_own_file(unblink_cli, tmp_path):
    path = write_csv(tmp_path / "in.csv", counting().uv[:300], counting().names)
    before = path.read_bytes()
    assert unblink_cli("stream", "--port", f"file://{path}", "-o", path, "--force")[0] == 2
    assert path.read_bytes() == before


def test_a_railed_channel_gets_a_span_and_a_note(unblink_cli, tmp_path):
    uv = np.random.default_rng(0).normal(0, 10, (400, 2))
    uv[100:200, 1] = 187_500
    port, events = f"file://{write_csv(tmp_path / 'in.csv', uv, ['C3', 'C4'])}", tmp_path / "e.csv"
    error = unblink_cli("stream", "--port", port, "-o", tmp_path / "o.bdf", "--events", events)[2]
    assert "railed on C4" in error and "0.400000,0.400000,BAD_railed C4" in events.read_text()
    assert "BAD_railed C4" in [event.label for event in read_recording(tmp_path / "o.bdf").events]

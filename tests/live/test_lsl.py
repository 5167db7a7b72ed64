"""LSL in and out, on loopback."""

import subprocess
import sys
import time

import numpy as np
import pytest

from rigs import counting
from senders import lsl_sender, running
from signals import joined
from unblink import Board, BoardError
from unblink.live import transport
from unblink.live.lsl import network
from unblink.live.lsl.outlet import board_outlet
from unblink.recordings import open_recording, read_recording

RAMP = np.arange(20_000.0)[:, None] * [1, 1]  # each sample tells its row


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr(network, "_SEARCH_S", 2)


def inlet_of(name):
    pylsl = network.library()
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=90)[0])
    inlet.open_stream(30)
    return inlet


def test_labels_types_and_units_decide_what_each_channel_is():
    rows = np.arange(20_000.0)
    table = np.column_stack([rows * 1e-6, rows * 1e-3, rows, rows % 100 < 5, rows, rows])
    channels = [
        ("Fp1", "EEG", "volts"),
        ("up", "EOG", "mV"),
        ("ECG", "EEG", "-6"),
        ("TRG", "Markers"),
        ("Counter",),
    ]
    with lsl_sender(table, channels), Board.open("lsl://") as board:
        assert board.names == ["Fp1", "up", "CH6"] and board.settings["eog"] == ["up"]
        notes, blocks = " ".join(board.info()["notes"]), list(board.stream(1, output="both"))
    assert "left out Counter" in notes and "untouched: ECG" in notes and "for CH6" in notes
    raw, other = joined(blocks, "raw")[1], joined(blocks, "other")[1]
    assert np.allclose(raw, other) and np.array_equal(np.diff(other[:, 0]), np.ones(249))
    codes = [event for block in blocks for event in block.events if event.label == "1"]
    assert {other[round(event.onset * 250), 0] % 100 for event in codes[1:]} == {0}


def test_the_query_overrides_the_guesses():
    with (
        lsl_sender(RAMP[:, [0] * 4], ["Counter", "Fp1", "Fp2", "Cz"]),
        Board.open("lsl://?kinds=counter=eeg,Fp1=bad&channels=Counter,Fp1,Cz") as board,
    ):
        assert board.names == ["Counter", "Cz"] and next(board.stream()).other.shape == (10, 1)


def test_a_laboratory_amplifier():
    noise = np.random.default_rng(0).normal(0, 10, (2048, 40))
    with lsl_sender(noise, [], rate=2048), Board.open("lsl://") as board:
        assert joined(list(board.stream(0.5)))[1].shape == (1024, 40)


def test_volts_that_claim_to_be_microvolts_are_noticed():
    volts = np.random.default_rng(0).normal(0, 2e-5, (1000, 1))
    with lsl_sender(volts, [("Cz", "EEG", "microvolts")]):
        with Board.open("lsl://headset") as board:
            assert "?units=V" in board.info()["notes"][0]
        with Board.open("lsl://headset?units=V") as board:
            assert not board.info()["notes"] and next(board.stream(output="raw")).raw.std() > 5


@pytest.mark.parametrize("clock", ["LSL", "Unix"])
def test_dropped_samples_are_gaps_and_times_are_the_senders(clock):
    offset = network.unix_minus_lsl() * (clock == "Unix")
    dropped = {n for n in range(20_000) if n % 200 in (7, 100, 101, 102)}
    with (
        lsl_sender(RAMP, ["C3", "C4"], dropped=dropped, clock_offset=offset) as started,
        Board.open("lsl://headset") as board,
    ):
        blocks = list(board.stream(1.6, output="raw"))
    indices, raw = joined(blocks, "raw")
    assert np.ptp(raw[:, 0] - indices) == 0 and sum(block.lost for block in blocks) >= 5
    assert all(abs(b.time - started - b.raw[0, 0] / 250) < 0.003 for b in blocks if len(b.raw))


@pytest.mark.parametrize("source_id", ["serial-1", ""])
def test_a_senders_restart_is_a_marked_gap(source_id):
    with lsl_sender(RAMP, ["C3", "C4"], source_id=source_id) as first_start:
        board = Board.open("lsl://headset")
        board.configure(method="none")
        stream = board.stream(output="raw")
        blocks = [next(stream)]
    with board, lsl_sender(RAMP, ["C3", "C4"], source_id=source_id) as second_start:
        while not (block := next(stream)).lost:
            assert not block.events
    assert [event.label for event in block.events] == ["reset"]
    between_s = second_start - first_start + (block.raw[0, 0] - blocks[0].raw[0, 0]) / 250
    assert abs(block.first_sample - between_s * 250) < 2


def test_a_sender_that_stays_away_is_not_replaced_by_our_own_output(monkeypatch):
    monkeypatch.setattr(transport, "RETURN_S", 3)
    with lsl_sender(RAMP, ["C3", "C4"], name="unblink", source_id=""):
        board = Board.open("lsl://unblink")
        stream = board.stream()
        next(stream)
    with board, board_outlet(board.info()) as outlet:
        with pytest.raises(BoardError, match="sends no samples"):
            for block in stream:
                outlet.push(block)
        for port in ("lsl://", "lsl://unblink"):
            with pytest.raises(BoardError, match="there is no LSL"):
                Board.open(port)


def test_choosing_among_streams(unblink_cli):
    with lsl_sender(RAMP, ["C3", "C4"], "Muse"), lsl_sender(RAMP, ["C3", "C4"], "Crown"):
        assert "Choose one of lsl://Crown, lsl://Muse" in unblink_cli("info", "--port", "lsl://")[2]
        assert "another: Muse." in unblink_cli("info", "--port", "lsl://Mues")[2]
        assert "lsl://Muse " in unblink_cli("scan", "--no-ble")[1]


def test_as_a_filter_with_a_stimulus_programs_markers(tmp_path):
    """Samples and markers go out, and into the file, at the times at which they happened."""
    pylsl, out, uv = network.library(), tmp_path / "o.bdf", counting(2).uv
    stimuli = pylsl.StreamOutlet(pylsl.StreamInfo("task", "Markers", 1, 0, "string", "task"))
    command = f"-m unblink stream --port lsl:// -o {out} --lsl --markers lsl:// --method none"
    command += " --highpass 0 --notch 0"

    with lsl_sender(uv, ["C3", "C4"]) as started:
        started -= network.unix_minus_lsl()

        def present(closing):
            while not closing.wait(0.2):  # stamped a while ago, and labelled with that row
                row = round((pylsl.local_clock() - started) * 250) - 20
                stimuli.push_sample([f"0{row}"], started + row / 250)

        with running(present), subprocess.Popen([sys.executable, *command.split()]) as stream:
            try:
                eeg, markers = inlet_of("unblink"), inlet_of("unblink markers")
                samples, stamps = eeg.pull_chunk(30, 50)
                (label,), stamp = [markers.pull_sample(30) for _ in range(12)][-1]
            finally:
                stream.terminate()
            assert stream.wait() == 0
    step = uv[1, 0]
    assert np.allclose(np.array(samples)[:, 0] / step, (np.array(stamps) - started) * 250, atol=0.5)
    assert stamp == pytest.approx(started + int(label) / 250, abs=0.002)
    kept = read_recording(out)
    rows = [int(e.label) - round(e.onset * 250) for e in kept.events if e.label.startswith("0")]
    assert len(rows) > 10 and len(set(rows)) == 1 and abs(rows[0] - kept.uv[0, 0] / step) < 2.5
    assert time.time() > open_recording(out).start.timestamp() > time.time() - 200

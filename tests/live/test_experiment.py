"""Markers, trigger pins and a whole experiment, on the virtual board."""

import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from rigs import counting, virtual_board, wired
from unblink import Board, Recorder, SettingError
from unblink.recordings import open_recording, read_recording

# A third of auto's delay. A starved virtual board answers late; benchmarks/markers.py measures.
BUSY_MS = 40


def events_of(blocks):
    return [(round(e.onset * 250), e.label) for block in blocks for e in block.events]


def test_the_oddball_example(tmp_path):
    example = Path(__file__).parents[2] / "examples" / "oddball.py"
    said = subprocess.check_output([sys.executable, example, tmp_path / "o.bdf", "35"], text=True)
    latency_ms = float(re.search(r"after (\d+) ms", said)[1])
    without, cleaned = map(float, re.findall(r"([\d.]+) uV", said))
    assert abs(latency_ms - 300) <= BUSY_MS and cleaned < without / 2, said


@pytest.mark.parametrize("method", ["none", "auto"])
def test_a_marker_lands_on_its_sample_whatever_the_delay_and_the_drift(method):
    with wired(speed=1, oscillator=1.025) as (virtual, board):
        board.configure(method=method)
        blocks, truth = [], {}
        for block in board.stream(5):
            blocks.append(block)
            if 50 < len(blocks) < 100:
                truth[str(len(blocks))] = virtual.sample_at(time.monotonic())
                board.mark(len(blocks))
    errors = [sample - truth[label] for sample, label in events_of(blocks) if label in truth]
    assert len(errors) > 30 and abs(np.median(errors)) * 4 < BUSY_MS


def test_trigger_pins_are_exact_to_the_sample(unblink_cli, tmp_path):
    with virtual_board(counting()) as virtual:
        virtual.electrodes.set_trigger(1, 103, 1)
        virtual.electrodes.set_trigger(4, 109, 200)
        words = "-o", tmp_path / "o.bdf", "--seconds", 2, "--triggers"
        assert unblink_cli("stream", "--port", virtual.port, *words)[0] == 0
    events = read_recording(tmp_path / "o.bdf").events
    assert [(round(e.onset * 250), e.label) for e in events if "trigger" in e.label] == [
        (103, "trigger 1"),
        (104, "trigger 1 off"),
        (109, "trigger 4"),
        (309, "trigger 4 off"),
    ]


def test_labels_stay_text_in_every_output(tmp_path):
    labels = ["007", "gap", "=1+1", 'a,"b"', "größer", 2.50]
    paths = tmp_path / "o.bdf", tmp_path / "e.csv"
    with Board.open("brainflow://synthetic?channels=Fz") as board, Recorder(board, *paths) as file:
        for count, block in enumerate(board.stream(1.5)):
            file.write(block)
            for label in labels if count == 0 else ():
                board.mark(label)
        for label, moment in ("", None), ("late", 12.0), ("never", float("nan")):
            with pytest.raises(SettingError):
                board.mark(label, moment)
    assert set(map(str, labels)) <= {event.label for event in read_recording(paths[0]).events}
    assert all(cell in paths[1].read_text() for cell in (",007\n", ",gap\n", "'=1+1"))


def test_a_recording_can_begin_in_the_middle_of_a_stream(tmp_path):
    with wired(counting()) as (_, board), Recorder(board, tmp_path / "o.bdf", raw=True) as file:
        blocks = list(board.stream(2, output="both"))[25:]
        for block in blocks:
            file.write(block)
    kept, start = read_recording(tmp_path / "o.bdf"), open_recording(tmp_path / "o.bdf").start
    assert len(kept.uv) == 250 and start.timestamp() == pytest.approx(blocks[0].time, abs=1e-3)


def test_eye_channels_are_recognised_unless_the_user_has_chosen():
    with virtual_board() as virtual:
        with Board.open(virtual.port) as board:
            next(board.stream())
            assert board.settings["eog"] == ["VEOG", "HEOG"]
        with Board.open(virtual.port) as board:
            assert board.settings["eog"] == []
            board.configure(eog=[])
            next(board.stream())
            assert board.settings["eog"] == []
        with Board.open(virtual.port) as board:
            next(board.stream())
            board.configure(method="rls")
        with Board.open(virtual.port) as board:
            assert (board.settings["method"], board.settings["eog"]) == ("rls", ["VEOG", "HEOG"])


def test_an_inverted_reference_is_stated_or_put_right(unblink_cli, tmp_path):
    with virtual_board(counting()) as virtual:
        words = "stream", "--port", virtual.port, "--reference=srb2", "--seconds=1", "--raw", "-o"
        assert "is inverted" in unblink_cli(*words, tmp_path / "a.bdf")[2]
        assert "inverted" not in unblink_cli(*words, tmp_path / "b.csv", "--upright")[2]
    assert b'"polarity":"inverted"' in (tmp_path / "a.bdf").read_bytes()
    raw = np.loadtxt(tmp_path / "b.csv", delimiter=",", skiprows=1)[:, 9:]
    assert np.allclose(raw, counting().uv[:250], atol=0.01)

"""One table: what every source must do. Each plays the same synthetic EEG."""

import threading
import time
from contextlib import contextmanager

import mne
import numpy as np
import pytest

import unblink
from rigs import on_the_air, virtual_board
from senders import brainflow_file, lsl_sender, stock_cyton
from signals import joined, write_csv
from unblink import Board, BoardError, SettingError
from unblink.virtual.synthetic import synthesize

NAMES = ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"]
MADE = synthesize(40, names=NAMES)


@contextmanager
def serial(_folder):
    with virtual_board(MADE, speed=1) as virtual:
        yield virtual.port


@contextmanager
def ble(_folder):
    with on_the_air(MADE):
        yield "ble://headset"


@contextmanager
def brainflow_cyton(_folder):
    with virtual_board(MADE, speed=1) as virtual:
        yield f"brainflow://cyton?serial_port={virtual.port}"


@contextmanager
def brainflow_synthetic(_folder):
    yield "brainflow://synthetic"


@contextmanager
def brainflow_playback(folder):
    yield brainflow_file(folder / "brainflow.tsv", MADE.uv)


@contextmanager
def lsl(_folder):
    with lsl_sender(MADE.uv, [(name, "EEG", "microvolts") for name in NAMES]):
        yield "lsl://headset"


@contextmanager
def replay(folder):
    yield f"file://{write_csv(folder / 'in.csv', MADE.uv, NAMES)}"


def cyton(_folder):
    return stock_cyton(MADE.uv)


ON_BOARD = (serial, ble)
SOURCES = (*ON_BOARD, cyton, brainflow_cyton, brainflow_synthetic, brainflow_playback, lsl, replay)


@pytest.fixture(params=SOURCES, scope="module", ids=lambda source: source.__name__)
def port(request, tmp_path_factory):
    with request.param(tmp_path_factory.mktemp("source")) as name:
        yield name


def test_the_command_records_it_with_its_start_time(port, unblink_cli, tmp_path):
    before = time.time()
    status, out, _ = unblink_cli("stream", "--port", port, "-o", tmp_path / "o.bdf", "--seconds", 1)
    assert status == 0 and "250 samples, 0 lost" in out
    raw = mne.io.read_raw(tmp_path / "o.bdf", verbose="error")
    start = raw.info["meas_date"].replace(tzinfo=None).timestamp()
    assert raw.n_times == 250 and before - 1 < start < time.time()


def test_samples_times_markers_and_settings(port):
    with Board.open(port) as board:
        info, blocks, marked, onsets = board.info(), [], [], {}
        assert board.rate == 250 and {"method", "names"} <= set(info["settable"])
        on_host = info["runtime"] == "this computer"

        def mark():
            marked.append(time.time())
            board.mark("007", marked[-1])

        started = time.time()
        for block in board.stream(output="both" if on_host else "cleaned"):
            blocks.append(block)
            assert started - 0.3 < block.time < time.time()
            if len(blocks) == 10:
                threading.Thread(target=mark).start()
            if len(blocks) == 40:
                board.configure(notch=50)
            onsets |= {event.label: event.onset for event in block.events}
            if {"007", "settings: notch 50"} <= set(onsets):
                break
        board.configure(notch="auto")

    indices, cleaned = joined(blocks)
    assert np.array_equal(indices, np.arange(len(indices))) and cleaned.shape[1] == len(board.names)
    times = np.concatenate([each.time + np.arange(len(each.uv)) / each.rate for each in blocks])
    assert np.all(np.diff(times) > 0)
    assert abs(times[round(onsets["007"] * 250)] - marked[0]) < 0.005
    assert onsets["settings: notch 50"] > 1.6
    if on_host:
        as_a_file = unblink.clean(joined(blocks, "raw")[1], 250, board.names)
        assert np.abs(as_a_file - cleaned)[:330].max() < 0.01


def test_another_thread_can_close_it(port):
    board = Board.open(port)
    closer = threading.Thread(target=board.close)
    for block in board.stream():
        assert block.time
        if not closer.ident:
            closer.start()
    closer.join()


def test_what_it_cannot_do_gets_one_line(port):
    with Board.open(port) as board:
        with pytest.raises(BoardError, match="no stream to mark"):
            board.mark("early")
        with board.borrow(names=["Fp1", "ECG"]):
            assert "cleaned as EEG, in spite of the name: ECG." in board.info()["notes"][-1]
        if "impedance" in board.info()["can"]:
            assert 9000 < board.impedances()["O1"] < 11_000
        else:
            with pytest.raises(BoardError, match="impedance needs unblink's own firmware"):
                board.impedances()
            with pytest.raises(SettingError, match="gain cannot be set on"):
                board.configure(gain=8)
            with pytest.raises(SettingError, match="cannot save"):
                board.configure(method="none", save=True)
            with pytest.raises(SettingError, match="trigger pins need"):
                next(board.stream(triggers=True))
            assert board.settings["method"] == "auto"
    with pytest.raises(BoardError, match="has been closed"):
        board.info()

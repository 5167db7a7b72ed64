"""The commands that talk to a board, as a user runs them."""

import json
import re
import resource
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from xml.etree import ElementTree

import mne
import numpy as np
import pytest

import lsl_loopback  # noqa: F401
import unblink
from rigs import virtual_board, wait_until
from signals import read_csv, write_csv
from unblink import Board
from unblink.cli import COMMANDS
from unblink.recordings import read_recording
from unblink.virtual.faults import LineNoise
from unblink.virtual.synthetic import NAMES, synthesize


@contextmanager
def started(*words, **options):
    command = [sys.executable, "-m", "unblink", *map(str, words)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def has_grown(path):
    return path.exists() and path.stat().st_size > 25_000


@pytest.mark.parametrize("command", COMMANDS)
def test_help(unblink_cli, command):
    status, out, _ = unblink_cli(command, "--help")
    assert status == 0 and out.startswith(f"usage: unblink {command}")


def test_the_first_help_loads_nothing_heavy():
    code = "import sys, unblink.cli as c; c._parser(None); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("info --port /no/such/port", "no such port"),
        ("info --port ble://nobody", "no key for nobody"),
        ("stream --port virtual -o o.csv --eog X", 'eog names "X"'),
        ("stream --port virtual -o o.csv --gain 5", "gain cannot be 5"),
        ("stream --port virtual", "nowhere to go"),
        ("configure --port virtual --rate 300", "Use 250, 500, 1000"),
        ("validate --runtime /no/such/program", "cannot run"),
        ("clean absent.csv -o o.csv", "cannot read absent.csv"),
        ("deploy --port x --board nonesuch", "cerelog_v1"),
    ],
)
def test_a_mistake_gets_one_line(unblink_cli, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    status, _, error = unblink_cli(*words.split())
    assert status == 2 and message in error and error.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_a_missing_extra_says_what_to_install(unblink_cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert "'app' extra" in unblink_cli("app")[2]


def test_demo(unblink_cli, tmp_path):
    status, out, _ = unblink_cli("demo", "-o", tmp_path / "d.png", "--seconds", 15)
    removed, kept = map(float, re.findall(r"([\d.]+)%", out)[:2])
    assert status == 0 and "micropython" in out and "; 0 lost" in out and removed > 90 and kept > 85
    assert (tmp_path / "d.png").stat().st_size > 20_000


def test_a_replay_is_cleaned_as_the_file_would_be(unblink_cli, tmp_path):
    uv, out = synthesize(12).uv, tmp_path / "out.csv"
    with started(
        "virtual", "--replay", write_csv(tmp_path / "in.csv", uv, NAMES), "--speed", 4
    ) as board:
        port = board.stdout.readline().strip()
        status, said, _ = unblink_cli(
            "stream", "--port", port, "-o", out, "--seconds", 10, "--method", "rls", "--raw"
        )
        assert status == 0 and "2,500 samples, 0 lost" in said
        assert re.search("method +auto", unblink_cli("info", "--port", port)[1])
        assert (
            unblink_cli("configure", "--port", port, "--highpass", 1)[1] == "Saved: highpass 1.\n"
        )
        info = json.loads(unblink_cli("info", "--port", port, "--json", "--impedance")[1])
        assert info["settings"]["highpass"] == 1 and 9000 < info["ohms"]["O1"] < 11_000
        board.terminate()
        assert board.wait() == 0 and "Traceback" not in board.stderr.read()
    assert np.allclose(read_csv(out)[:, 9:], uv[:2500], atol=0.02)
    assert np.allclose(
        read_csv(out)[:, 1:9], unblink.clean(uv, 250, NAMES, method="rls")[:2500], atol=0.3
    )


def test_a_board_that_vanishes_leaves_the_recording(unblink_cli, tmp_path):
    out = tmp_path / "out.csv"
    with virtual_board() as virtual:
        threading.Thread(
            target=lambda: (wait_until(lambda: has_grown(out)), virtual.faults.unplug())
        ).start()
        status, _, error = unblink_cli("stream", "--port", virtual.port, "-o", out)
    assert status == 2 and "went away" in error and f"{len(read_csv(out)):,} samples" in error


def test_corrupted_frames_are_reported(unblink_cli, tmp_path):
    with virtual_board() as virtual:
        virtual.faults.noise = LineNoise(flipped=3e-4)
        status, out, error = unblink_cli(
            "stream", "--port", virtual.port, "-o", tmp_path / "o.csv", "--seconds", 6
        )
    assert status == 0 and "corrupted frames" in error
    assert f" {1500 - len(read_csv(tmp_path / 'o.csv'))} lost" in out


@pytest.mark.parametrize("suffix", [".csv", ".bdf"])
@pytest.mark.parametrize("end", ["Ctrl-C", "kill -9", "full disk"])
def test_a_live_recording_survives(tmp_path, end, suffix):
    out = tmp_path / f"out{suffix}"

    def limit():
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        if end == "full disk":
            resource.setrlimit(resource.RLIMIT_FSIZE, (30_001, 30_001))

    with (
        virtual_board() as virtual,
        started("stream", "--port", virtual.port, "-o", out, preexec_fn=limit) as stream,
    ):
        wait_until(lambda: has_grown(out))
        if end != "full disk":
            stream.send_signal(signal.SIGINT if end == "Ctrl-C" else signal.SIGKILL)
        assert stream.wait() == {"Ctrl-C": 0, "kill -9": -9, "full disk": 2}[end]
    assert len(read_recording(out).uv) >= 250
    assert suffix == ".csv" or mne.io.read_raw(out, verbose="error").n_times >= 750


def test_lsl():
    import pylsl

    with (
        virtual_board(speed=1) as virtual,
        started("stream", "--port", virtual.port, "--lsl", "--eog", "VEOG"),
    ):
        eeg, markers = (
            pylsl.StreamInlet(pylsl.resolve_byprop("type", kind, timeout=30)[0])
            for kind in ("EEG", "Markers")
        )
        info = eeg.info()
        assert info.get_channel_labels() == list(NAMES) and info.source_id() == "unblink-00001299"
        assert info.get_channel_types()[5:7] == ["EEG", "EOG"] and set(
            info.get_channel_units()
        ) == {"microvolts"}
        samples, stamps = eeg.pull_chunk(30, 500)
        assert np.shape(samples) == (500, 8) and (np.diff(stamps) > 0).all()
        assert markers.pull_sample(30)[0] == ["blink"]


def test_calibrating_live(unblink_cli, tmp_path):
    with virtual_board(speed=10) as virtual:
        status, out, _ = unblink_cli(
            "calibrate", "--port", virtual.port, "-o", tmp_path / "p.json", "--method=kalman"
        )
        assert status == 0 and "Blink once, as you usually do (8 of 8)" in out
        unblink_cli(
            "configure", "--port", virtual.port, "--method=kalman", "--profile", tmp_path / "p.json"
        )
        with Board.open(virtual.port) as board:
            assert any(block.events for block in board.stream(8))


def test_validate_fails_when_the_core_is_made_wrong(unblink_cli, tmp_path, monkeypatch):
    from unblink.virtual.runtime import Runtime

    def spoil(folder):
        path = folder / "unblink_core/methods/rls.py"
        source, right = path.read_text(), "decay * block / 2"
        assert right in source
        path.write_text(source.replace(right, f"{right} * 1.1"))

    stage = Runtime._stage
    monkeypatch.setattr(Runtime, "_stage", lambda self, module, _: stage(self, module, spoil))
    reports = "--json", tmp_path / "r.json", "--junit", tmp_path / "r.xml"
    status, out, _ = unblink_cli("validate", "--method=none", "--method=rls", *reports)
    assert status == 1 and "FAIL rls" in out and "ok   none" in out
    figures = json.loads(reports[1].read_text())["checks"][1]["figures"]
    assert figures["board_db"] < 60 < figures["float32_db"]
    assert ElementTree.parse(reports[3]).find("testcase[@name='rls']/failure") is not None


def test_bench(unblink_cli):
    report = json.loads(
        unblink_cli("bench", "--json", "--seconds=3", "--method=none", "--method=auto")[1]
    )
    none, auto = report["methods"]
    assert auto["allocated_bytes_per_frame"] > none["allocated_bytes_per_frame"] > 0
    assert (
        auto["state_bytes"] > 1000 and auto["worst_us_per_frame"] >= auto["mean_us_per_frame"] > 0
    )

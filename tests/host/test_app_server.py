"""The app without a browser: its guards, its folder, its measures, and its first protocol."""

import asyncio
import hashlib
import json
import threading
import time
from collections import deque
from importlib import resources
from types import SimpleNamespace

import httpx
import numpy as np
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from app_rig import running_app
from rigs import virtual_board, wait_until
from signals import write_csv
from unblink import Block, Board, Event, RecordingError, clean
from unblink.app import folder as folders
from unblink.app.channels import position
from unblink.app.measures import Measures
from unblink.app.rendition import Rendition
from unblink.app.scope import Scope
from unblink.app.server import _feed
from unblink.app.station import Station
from unblink.app.tape import Tape, outline
from unblink.offline import WideCleaner
from unblink.recordings import open_recording, read_recording
from unblink.virtual.synthetic import NAMES, synthesize


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("app") / "inside"
    path.mkdir()
    return path


@pytest.fixture(scope="module")
def address(folder):
    with running_app(folder) as (_, address):
        yield address


@pytest.fixture
def client(address):
    base, query = address.split("/?")
    with httpx.Client(base_url=base, trust_env=False, timeout=60) as client:
        client.params = query
        yield client


def test_only_its_own_page_gets_in(address):
    base, query = address.split("/?")
    with httpx.Client(trust_env=False, timeout=30) as client:
        assert "default-src 'self'" in client.get(address).headers["content-security-policy"]
        for url, headers in [
            (base, {}),
            (f"{base}/api/ports?token=é", {}),
            (f"{base}/api/files", {}),
            (f"{base}/api/file/report", {}),
            (address, {"host": "other.test"}),
            (address, {"origin": "http://other.test"}),
        ]:
            assert client.get(url, headers=headers).status_code == 403
        assert client.post(f"{base}/api/settings?{query}", json={"save": 1}).status_code == 409
    live = base.replace("http", "ws") + "/live"
    for url, origin in ((live, base), (f"{live}?{query}", "http://other.test")):
        with pytest.raises(InvalidStatus):
            connect(url, origin=origin, proxy=None)


def test_files_stay_within_the_folder(client, folder):
    outside = folder.parent / "outside.csv"
    outside.write_text("time,Fp1\n" + "".join(f"{n / 250},{n % 7}\n" for n in range(500)))
    (folder / "link.csv").symlink_to(outside)
    for name in ("../outside.csv", str(outside), "link.csv"):
        for route, body in [
            ("file", {"name": name, "reading": {}}),
            ("connection", {"port": f"file://{name}"}),
            ("connection", {"port": f"brainflow://playback_file?master_board=-1&file={name}"}),
        ]:
            assert "only files in" in client.post(f"/api/{route}", json=body).json()["error"]

    def upload(name, content):
        return client.put("/api/files", params={"name": name}, content=content).json()

    for name in ("../up.csv", "..", "", "a\0.csv", "n" * 300):
        assert "plain file name" in upload(name, b"1")["error"]
    kept = [upload(*each)["name"] for each in [("a.csv", b"1"), ("a.csv", b"1"), ("a.csv", b"2")]]
    assert kept == ["a.csv", "a.csv", "a-2.csv"]
    assert upload("link.csv", b"3") == {"name": "link-2.csv"}
    listed = {file["name"] for file in client.get("/api/files").json()["files"]}
    assert listed == {"a.csv", "a-2.csv", "link-2.csv"}


def test_an_upload_that_is_too_large_leaves_nothing(tmp_path, monkeypatch):
    async def chunks():
        for _ in range(3):
            yield b"12345"

    monkeypatch.setattr(folders, "LARGEST_UPLOAD_BYTES", 12)
    with pytest.raises(RecordingError, match="is over"):
        folders.Folder(tmp_path).receive("big.csv", chunks()).send(None)
    assert not list(tmp_path.iterdir())


def test_a_client_of_the_first_release(address, client, folder):
    def post(route, **body):
        return client.post(f"/api/{route}", json=body).raise_for_status().json()

    assert set(client.get("/api/schema").json()) == {"cleaning", "acquisition"}
    with virtual_board(speed=2) as virtual:
        state = post("connection", port=virtual.port)
        assert {"stage", "port", "problem", "stream", "silent", "ohms", "guide"} <= set(state)
        assert post("settings", eog=["VEOG"], gain=12)["settings"]["gain"] == 12
        assert post("recording", name="old.bdf")["outputs"]["file"] == str(folder / "old.bdf")
        seen = {}
        with connect(address.replace("http", "ws").replace("/?", "/live?"), proxy=None) as socket:
            while not (seen.get("spectra", {}).get("decibels") and seen["state"]["live"]):
                message = json.loads(socket.recv(60))
                seen[message["type"]] = message
        assert set(seen["samples"]) == {"type", "stream", "stop", "traces", "marks"}
        assert np.shape(seen["samples"]["traces"]["cleaned"])[1] == 8
        assert seen["spectra"]["step"] == 1 and len(seen["spectra"]["decibels"]["raw"]) == 8
        assert len(seen["state"]["live"]["electrodes"]) == 8
        assert not post("recording")["outputs"]["recording"]
        assert len(read_recording(folder / "old.bdf").uv)
        post("guide", kind="kalman")
        virtual.speed = 5
        wait_until(lambda: post("lsl", on=False)["guide"]["stage"] in ("done", "failed"))
        assert post("guide")["settings"]["method"] == "kalman"
        assert client.delete("/api/profile").json()["settings"]["method"] == "auto"
        assert post("connection")["stage"] == "none"


def test_a_slow_disconnect_spares_the_next_board(tmp_path, monkeypatch):
    station, close = Station(tmp_path), Board.close
    station.connect("brainflow://synthetic")
    monkeypatch.setattr(Board, "close", lambda board: (close(board), time.sleep(0.5)))
    leaving = threading.Thread(target=station.disconnect)
    leaving.start()
    wait_until(lambda: station.state()["stage"] == "none")
    station.connect("brainflow://synthetic")
    leaving.join()
    assert station.state()["stage"] == "connected"
    station.disconnect()


def test_uplot_is_the_pinned_release():
    vendored = resources.files("unblink.app") / "static/vendor/uplot"
    for name, digest in {
        "uPlot.iife.min.js": "19c8d4c6ad88929a79f4ae49d6f7161566dfd0ba3d15cc495e974f787eb78f1f",
        "uPlot.min.css": "df630c6a8d6f8eeaff264b50f73ce5b114f646ffd9a0bb74f049b0a00135fa04",
    }.items():
        assert hashlib.sha256((vendored / name).read_bytes()).hexdigest() == digest


@pytest.mark.parametrize(("rate", "hertz"), [(250, 50), (1000, 59.8), (100, 60), (125, 60)])
def test_mains_is_named_and_noise_is_not(rate, hertz):
    seconds, noise = np.arange(6 * rate) / rate, np.random.default_rng(0).normal(size=(6 * rate, 3))
    hum = np.sqrt(2) * np.sin(2 * np.pi * hertz * seconds)
    raw = noise * [5, 5, 1000]
    measures = Measures(
        {"unfiltered": raw + np.outer(hum, [20, 500, 0]) + 1e5, "raw": raw}, rate, 3
    )
    assert measures.electrodes([0, 0, 0]) == ["good", "mains", "noisy"]
    assert measures.message()["mains"] == pytest.approx([20, 500, 0], rel=0.05)


def test_band_power_and_rms_of_a_sine():
    alpha = 10 * np.sqrt(2) * np.sin(2 * np.pi * 10 * np.arange(1500)[:, None] / 250)
    message = Measures({"cleaned": alpha}, 250, 1).message()
    assert message["rms"] == [10]
    assert message["bands"]["cleaned"][0] == pytest.approx([0, 0, 100, 0, 0], abs=0.5)


def test_the_blink_pattern_is_what_was_taken_out():
    scope = Scope(
        {
            "rate": 250,
            "names": ["Fp1", "Cz"],
            "highpass": 0,
            "notch": 0,
            "method": "auto",
            "eog": [],
        }
    )
    brain = np.random.default_rng(0).normal(0, 5, (500, 2))
    blink = np.outer(np.pad(np.hanning(75), (200, 225)), [-150, -30])
    flags, events = np.zeros((500, 2), np.uint8), (Event(0.8, 0.3, "blink"),)
    scope.samples(Block(uv=brain, raw=brain + blink, first_sample=0, flags=flags, events=events))
    assert scope.measure()[0]["pattern"] == pytest.approx([-150, -30], abs=1)


def test_names_give_positions():
    assert position("Cz") == (0, 0) and position("Oz") == (0, -1)
    assert position("EEG FP1-REF") == position("Fp1.") == (-0.31, 0.95)
    assert position("T4") == position("T8") == (1, 0) and position("C3") == (-0.5, 0)
    assert position("TP10") == (1.19, -0.39)
    assert [position(name) for name in ("CH1", "VEOG", "E12", "")] == [None] * 4


def test_a_tape_keeps_gaps_and_its_outline_keeps_peaks():
    tape, uv = Tape(2), np.zeros((1000, 2))
    uv[333] = 70, -40
    tape.append(0, uv)
    tape.append(30_000, uv)
    assert np.isnan(tape.read(1000, 30_000)).all()
    assert np.array_equal(tape.read(30_000, 31_000), uv)
    positions, values = outline(uv, 100)
    assert values.shape == (200, 2) and (values.max(), values.min()) == (70, -40)
    assert abs(positions[values[:, 0].argmax()] - 333) < 10


def test_a_file_is_cleaned_in_pieces_that_can_be_drawn_meanwhile(tmp_path):
    uv = synthesize(20).uv
    source = open_recording(write_csv(tmp_path / "in.csv", uv, NAMES))
    cleaners = {kind: WideCleaner(250, NAMES, None, {}) for kind in ("raw", "cleaned")}
    rendition, drawable, process = Rendition(source, cleaners), [], cleaners["raw"].process

    def times():
        return rendition.frame(0, 60, ["cleaned"], slice(1), 5000)["times"]

    cleaners["raw"].process = lambda uv: drawable.append(len(times())) or process(uv)
    rendition.start()
    wait_until(lambda: rendition.progress == 1)
    assert drawable[-1] >= 10 * 250
    drawn = rendition.frame(0, 60, ["cleaned"], slice(1), 5000)["traces"]["cleaned"][0]
    assert drawn == pytest.approx(clean(uv, 250, NAMES, eog=[])[:, 0], abs=0.1)


def test_a_page_that_never_catches_up_is_still_told_the_state():
    messages, sent, closed = deque([{"type": "samples"}] * 5), [], asyncio.Event()

    async def send_json(message):
        sent.append(message["type"])
        if len(sent) < 30:
            messages.append({"type": "samples"})
        else:
            closed.set()

    page = SimpleNamespace(send_json=send_json, receive=closed.wait)
    asyncio.run(_feed(page, SimpleNamespace(state=lambda: {"sent": len(sent)}), messages))
    assert sent.count("state") > 2

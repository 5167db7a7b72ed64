"""The right reading of each file in ../shared/files/misread."""

import csv
import json
from datetime import UTC, datetime

import mne
import numpy as np
import pytest

from unblink.recordings import open_recording, read_recording
from unblink.recordings.units import activity

START = datetime(2024, 3, 5, 14, 30, tzinfo=UTC)


class Cleaned:
    def __init__(self, path, events, said):
        self.path, self.said = path, said
        rows = list(csv.reader(events.read_text().splitlines()))[1:]
        found = [(round(float(a), 4), round(float(b), 4), label) for a, b, label in rows]
        self.blinks = sum(label == "blink" for *_, label in found)
        self.events = [event for event in found if event[2] != "blink"]

    def __getitem__(self, name):
        with open(self.path, encoding="utf-8") as file:
            return np.array([float(row[name]) for row in csv.DictReader(file)])


@pytest.fixture
def folder(shared):
    return shared / "files/misread"


@pytest.fixture
def clean(unblink_cli, folder, tmp_path):
    def run(name, *options, to=".csv"):
        out, events = tmp_path / f"out{to}", tmp_path / "events.csv"
        words = "clean", folder / name, "-o", out, "--events", events, "--force", *options
        status, _, said = unblink_cli(*words)
        assert status == 0, said
        return Cleaned(out, events, said)

    return run


@pytest.mark.parametrize(
    ("name", "channels", "rate", "markers", "note"),
    [
        ("enobio.easy", 8, 500, [(1, "7")], ""),
        ("bitalino.txt", 1, 1000, [], "scaled"),
        ("emotiv.edf", 5, 128, [(2, "1"), (4, "2")], "COUNTER"),
        ("emotivpro.csv", 5, 128, [(1.5625, "11"), (3.125, "22")], "CQ.AF3"),
        ("brainflow-unicorn.csv", 8, 250, [(1.2, "5")], "UNICORN"),
        ("brainflow-muse2.csv", 4, 256, [(1.171875, "5")], "MUSE"),
        ("headerless-accel.csv", 8, 250, [], "going by their values"),
        ("trigger-uv.edf", 4, 250, [(2, "1"), (4, "2"), (6, "3")], ""),
        ("trigger-nounit.edf", 4, 250, [(2, "1"), (4, "2"), (6, "3")], ""),
        ("muse-late-marker.csv", 4, 256, [(2, "1")], "as markers"),
        ("neurosity-marker.csv", 8, 250, [(1.2, "left")], "as markers"),
        ("rate-2048.bdf", 4, 2048, [(1, "7")], ""),
        ("dummy-channel.edf", 4, 250, [], "left out"),
        ("micro-sjis.edf", 4, 250, [], ""),
        ("psg-mixed.edf", 2, 100, [], "EMG submental"),
        ("openvibe.csv", 4, 250, [(1, "769"), (3, "770"), (3, "781")], ""),
        ("v73.set", 4, 250, [], ""),
        ("bv.eeg", 5, 250, [(3, "Comment/go"), (5, "Comment/BAD_move")], "bv.vhdr"),
    ],
)
def test_channels_rate_and_markers(folder, name, channels, rate, markers, note):
    recording = read_recording(folder / name)
    assert (len(recording.names), recording.rate) == (channels, rate)
    assert [(event.onset, event.label) for event in recording.events] == markers
    assert note in " ".join(recording.notes)
    assert 0.5 < activity(recording.uv, rate) < 20


@pytest.mark.parametrize(
    "name", ["ecg.edf", "bads_raw.fif", "version-date.edf", "no-ff-byte.bdf", "comma-header.edf"]
)
def test_the_four_blinks_are_found_and_removed(clean, name):
    cleaned = clean(name)
    assert cleaned.blinks == 4 and abs(cleaned["Fp1"]).max() < 40


def test_decimal_commas(folder):
    assert np.ptp(read_recording(folder / "comma-header.edf").uv[:, 0]) == pytest.approx(210, abs=5)
    uv = read_recording(folder / "gui2016-decimal-comma.txt").uv
    assert uv.shape[1] == 8 and np.allclose(np.median(uv, axis=0), 9000, atol=5)


def test_nanovolts(folder):
    assert np.allclose(np.median(read_recording(folder / "enobio.easy").uv), 20_000, atol=5)


@pytest.mark.parametrize(
    ("name", "unit"), [("millivolts-drift.csv", "mV"), ("volts-labelled-uv.edf", "V")]
)
def test_a_wrong_unit_is_named_and_can_be_corrected(
    unblink_cli, clean, folder, tmp_path, name, unit
):
    status, _, said = unblink_cli("clean", folder / name, "-o", tmp_path / "o.csv")
    assert status == 2 and "--units" in said
    assert clean(name, "--units", unit).blinks in ((3, 4) if "drift" in name else (4,))


@pytest.mark.xfail(reason="auto doubts a first blink that rides on the high-pass's settling")
def test_every_blink_on_a_steep_drift_is_found(clean):
    assert clean("millivolts-drift.csv", "--units", "mV").blinks == 4


@pytest.mark.parametrize("to", [".csv", ".edf", ".fif", ".vhdr"])
def test_discarded_samples_are_marked(clean, to):
    cleaned = clean("discarded-samples.csv", to=to)
    spans = [(2, 2, "BAD_railed Fp2"), (5.2, 0.04, "BAD_jump Fp1")]
    assert cleaned.events == spans and "railed on Fp2" in cleaned.said
    stored = [e for e in open_recording(cleaned.path).markers if e.label != "blink"]
    assert [(round(e.onset, 4), round(e.duration, 4), e.label) for e in stored] == spans


@pytest.mark.parametrize(
    ("name", "end"), [("gui3-pause.txt", 23.196), ("daisy-reordered.csv", 3.992)]
)
def test_the_last_sample_keeps_its_time(clean, name, end):
    assert clean(name)["time"][-1] == end


@pytest.mark.parametrize("name", ["start-time.edf", "offset-time.csv"])
@pytest.mark.parametrize("to", [".edf", ".bdf", ".fif", ".vhdr"])
def test_the_start_reaches_every_format(clean, name, to):
    path = clean(name, "--method=none", to=to).path
    assert mne.io.read_raw(path, verbose="error").info["meas_date"] == START


def test_the_start_of_a_table_is_beside_it(clean):
    cleaned = clean("offset-time.csv")
    sidecar = json.loads(cleaned.path.with_suffix(".csv.json").read_text())
    assert sidecar["first_time"] == 1709649000 and cleaned["time"][0] == 0
    assert open_recording(cleaned.path).start == START


@pytest.mark.parametrize("to", [".csv", ".edf", ".fif"])
def test_annotations_outside_the_samples(clean, to):
    cleaned = clean("outside.edf", "--method=none", to=to)
    assert cleaned.events == [(-1, 0, "early"), (20, 0, "late")]
    kept = [event.onset for event in open_recording(cleaned.path).markers]
    assert kept == [-1, 20] if to != ".fif" else not kept and "early at -1 s" in cleaned.said


@pytest.mark.parametrize(("name", "channel"), [("ecg.edf", "ECG ECG1"), ("bads_raw.fif", "C4")])
def test_what_is_not_good_eeg_passes_untouched(clean, folder, name, channel):
    stored = mne.io.read_raw(folder / name, verbose="error").get_data(channel)[0] * 1e6
    assert np.allclose(clean(name)[channel], stored, atol=1e-4, rtol=0)


def test_a_label_column(clean):
    cleaned = clean("class-column.csv", "--rate=250")
    assert cleaned.events == [(2, 2, "1")]
    assert cleaned.path.read_text().startswith("time,Fp1,Fp2,C3,C4,marker\n")


def test_an_eye_channel_without_coordinates(folder):
    assert open_recording(folder / "bv-coords.vhdr").eog == ["VEOG"]


def test_names_that_edf_cannot_spell(clean):
    cleaned = clean("cjk.csv", to=".edf")
    assert mne.io.read_raw(cleaned.path, verbose="error").ch_names == ["CH1", "CH2"]
    assert "左额 is CH1" in cleaned.said and open_recording(cleaned.path).names == ["左额", "右额"]


def test_a_research_rate_is_kept(clean):
    cleaned = clean("rate-2048.bdf")
    assert cleaned.blinks == 1 and cleaned["time"][2048] == 1

import tracemalloc

import mne
import numpy as np
import pytest

import unblink
from signals import read_csv, write_csv
from unblink.blocks import Block, Event
from unblink.recordings import open_writer, read_recording
from unblink.virtual.synthetic import NAMES, synthesize

MADE = synthesize(10)


@pytest.fixture
def source(tmp_path):
    return write_csv(tmp_path / "in.csv", MADE.uv, NAMES)


def test_csv_has_a_row_for_each_row_and_events_beside_it(unblink_cli, source, tmp_path):
    out, events = tmp_path / "out.csv", tmp_path / "events.csv"
    assert unblink_cli("clean", source, "-o", out, "--events", events)[0] == 0
    assert out.read_text().startswith("time," + ",".join(NAMES) + "\n0.000000,")
    assert np.allclose(read_csv(out)[:, 1:], unblink.clean(MADE.uv, 250, NAMES), atol=0.02)
    header, *rows = events.read_text().splitlines()
    assert header == "onset,duration,label"
    onsets = [float(row.split(",")[0]) for row in rows if row.endswith(",blink")]
    assert onsets == pytest.approx(MADE.blinks[:, 0] / 250, abs=0.08)


@pytest.mark.parametrize(("suffix", "step_uv"), [(".bdf", 0.02), (".edf", 0.05)])
def test_mne_reads_samples_events_and_settings(unblink_cli, source, tmp_path, suffix, step_uv):
    unblink_cli("clean", source, "-o", tmp_path / f"out{suffix}")
    raw = mne.io.read_raw(tmp_path / f"out{suffix}", verbose="error")
    assert (raw.ch_names, raw.info["sfreq"]) == (list(NAMES), 250)
    assert np.allclose(raw.get_data().T * 1e6, unblink.clean(MADE.uv, 250, NAMES), atol=step_uv)
    labels = list(raw.annotations.description)
    assert labels.count("blink") == len(MADE.blinks) and '"method"' in labels[0]


@pytest.mark.parametrize("suffix", [".csv", ".bdf"])
def test_annotations_survive_cleaning(unblink_cli, shared, tmp_path, suffix):
    source = shared / "files/utf8-annotations.edf"
    unblink_cli("clean", source, "-o", tmp_path / f"out{suffix}", "--method", "none")
    before, after = (
        [e.label for e in read_recording(p).events] for p in (source, tmp_path / f"out{suffix}")
    )
    assert before and after == before


@pytest.mark.parametrize("suffix", [".csv", ".bdf"])
def test_gaps_and_users_text_come_back_as_they_went_in(tmp_path, suffix):
    path, names = tmp_path / f"out{suffix}", ["=1+1", 'a long name, with "quotes" and ä']
    with open_writer(
        path, 250, names, settings={}, live=True, markers=[Event(0.1, 0, "@cmd")]
    ) as writer:
        for first in (0, 400):
            writer.write(
                Block(uv=MADE.brain[:300, :2], first_sample=first, flags=np.zeros((300, 2)))
            )
    recording = read_recording(path)
    assert recording.names == names and len(recording.uv) == 700
    assert [(round(e.onset, 3), e.label) for e in recording.events] == [(0.1, "@cmd"), (1.2, "gap")]
    assert suffix != ".csv" or (",'=1+1," in path.read_text() and ",'@cmd" in path.read_text())


def test_nothing_is_overwritten_or_half_written(unblink_cli, source, tmp_path):
    out = tmp_path / "out.csv"
    out.write_text("precious")
    assert "--force" in unblink_cli("clean", source, "-o", out)[2]
    assert "also an input" in unblink_cli("clean", source, "-o", source, "--force")[2]
    source.write_text(source.read_text() + "10.0,oops" + ",0" * 7 + "\n")
    assert unblink_cli("clean", source, "-o", out, "--force")[0] == 2
    assert out.read_text() == "precious" and len(list(tmp_path.iterdir())) == 2


def test_a_longer_file_takes_no_more_memory(unblink_cli, tmp_path, monkeypatch):
    # Tracing is slow, so the files are short, and the pieces in which they are read are too.
    monkeypatch.setattr("unblink.recordings.text.head._HEAD_CELLS", 8_000)
    monkeypatch.setattr("unblink.recordings.text.table._BATCH_CELLS", 4_000)
    peaks = []
    for repeats in (3, 12):
        source = write_csv(tmp_path / "in.csv", np.tile(MADE.brain, (repeats, 1)), NAMES)
        tracemalloc.start()
        assert (
            unblink_cli("clean", source, "-o", tmp_path / "o.bdf", "--method=none", "--force")[0]
            == 0
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.15 * peaks[0]


def test_an_mne_raw_goes_in_and_comes_out():
    info = mne.create_info([*NAMES, "STI"], 250, ["eeg"] * 6 + ["eog"] * 2 + ["stim"])
    raw = mne.io.RawArray(np.vstack([MADE.uv.T * 1e-6, np.ones(2500)]), info, verbose="error")
    raw.annotations.append(1, 0, "cue")
    cleaned = unblink.clean(raw, method="rls")
    assert np.allclose(
        cleaned.get_data()[:8].T * 1e6, unblink.clean(MADE.uv, 250, NAMES, method="rls"), atol=0.05
    )
    assert cleaned.get_data("STI").all() and len(cleaned.annotations) == 1
    assert np.allclose(raw.get_data()[:8].T * 1e6, MADE.uv)

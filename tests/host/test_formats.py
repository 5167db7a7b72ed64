"""Binary formats, in and out, on files that other libraries wrote."""

import struct
from datetime import UTC, date, datetime, time

import edfio
import mne
import numpy as np
import openpyxl
import pytest

import unblink
from signals import write_csv
from unblink import RecordingError
from unblink.blocks import Block, Event
from unblink.recordings import open_recording, open_writer, read_recording
from unblink.recordings.kinds import Channel

RANDOM = np.random.default_rng(0)
UV = np.round(RANDOM.normal(0, 20, (2000, 2)), 1)
ECG = 900 * np.exp(-(((np.arange(2000) % 210 - 100) / 3) ** 2)) + RANDOM.normal(0, 5, 2000)


def signal(label, values, rate=250, unit="uV", top=3200):
    return edfio.EdfSignal(
        values,
        rate,
        label=label,
        physical_dimension=unit,
        physical_range=(-top, top),
        prefiltering="LP:70Hz",
    )


def write_edf(path, *more, **options):
    edfio.Edf([signal("Fp1", UV[:, 0]), signal("Fp2", UV[:, 1]), *more], **options).write(path)
    return path


def read_raw(path):
    return mne.io.read_raw(path, verbose="error")


@pytest.mark.parametrize(
    ("at", "text"),
    [
        (0, b"1.0\0\0\0\0\0"),
        (168, b"1:2:2003 4:05:06"),
        (168, b"00.00.00        "),
        (184, b"256     "),
        (236, b"-1      "),
        (236, b"        "),
        (244, b"1,000000"),
        (252, b"2\0\0\0"),
        (448, b"\xb5V      \xc2\xb5V     "),
        (448, b"\xa6\xccV     uv      "),
        (464, b"-3,2E+3 "),
        (496, b"-32768.0"),
    ],
)
def test_slightly_wrong_edf_headers(tmp_path, at, text):
    path = write_edf(tmp_path / "a.edf")
    data = bytearray(path.read_bytes())
    data[at : at + len(text)] = text
    path.write_bytes(data)
    recording = read_recording(path)
    assert recording.rate == 250 and np.allclose(recording.uv, UV, atol=0.06)


def test_a_clinical_file_comes_through_whole(unblink_cli, tmp_path):
    oxygen, muscle = RANDOM.uniform(90, 99, 8), RANDOM.normal(0, 50, 4000)
    before = write_edf(
        tmp_path / "a.edf",
        signal("X1", ECG),
        signal("Belt", UV[:, 0] / 1000, unit="a.u.", top=1),
        signal("SpO2", oxygen, 1, "%", 100),
        signal("Chin", muscle, 500),
        signal("Event", np.array([0, 0, 3, 0, 0, 0, 0, 0.0]), 1, "", 100),
        patient=edfio.Patient(code="P7", sex="F"),
        recording=edfio.Recording(startdate=date(2024, 3, 5)),
        starttime=time(14, 30, 0, 250_000),
        annotations=[edfio.EdfAnnotation(1.5, 2, "eyes shut")],
    )
    status, _, said = unblink_cli("clean", before, "-o", tmp_path / "b.edf")
    assert status == 0 and "X1 as ECG" in said
    before, after = edfio.read_edf(before), edfio.read_edf(tmp_path / "b.edf")
    for label, step in (("X1", 0.02), ("Belt", 2e-6), ("SpO2", 0), ("Chin", 0)):
        a, b = before.get_signal(label), after.get_signal(label)
        assert np.allclose(a.data, b.data, atol=step, rtol=0)
        assert (b.physical_dimension, b.prefiltering) == (a.physical_dimension, "LP:70Hz")
    assert (after.patient.code, after.startdatetime) == ("P7", before.startdatetime)
    assert {(1.5, "eyes shut"), (2, "3")} <= {(a.onset, a.text) for a in after.annotations}
    assert open_recording(tmp_path / "b.edf").names == ["Fp1", "Fp2"]


def test_options_override_kinds(tmp_path):
    path = write_edf(tmp_path / "a.edf", signal("ECG", ECG), signal("AUX", UV[:, 0]))
    assert open_recording(path, kinds={"ecg": "eeg", "Fp2": "bad"}).names == ["Fp1", "ECG"]
    assert open_recording(path, channels=["AUX", "Fp1", "ECG"]).names == ["AUX", "Fp1"]
    assert open_recording(path, eog=["AUX"]).eog == ["AUX"]
    with pytest.raises(RecordingError, match='--kinds names "Oz"'):
        open_recording(path, kinds={"Oz": "eeg"})


def test_the_rails_of_another_amplifier_are_marked(unblink_cli, tmp_path):
    clipped = np.where((np.arange(2000) // 250) == 2, 3200, UV[:, 0])
    path = write_edf(tmp_path / "a.edf", signal("Cz", clipped))
    unblink_cli("clean", path, "-o", tmp_path / "o.csv", "--events", tmp_path / "e.csv")
    assert "2.000000,1.000000,BAD_railed Cz" in (tmp_path / "e.csv").read_text()


def test_fif_keeps_types_bads_positions_and_triggers(unblink_cli, tmp_path):
    codes = np.where(np.arange(2000) // 10 == 50, 5, 0)
    info = mne.create_info(["Fp1", "Fp2", "H", "STI 014"], 250, ["eeg", "eeg", "ecg", "stim"])
    data = np.vstack([UV.T * 1e-6, ECG * 1e-6, codes])
    raw = mne.io.RawArray(data, info, first_samp=500, verbose="error")
    raw.set_montage(
        mne.channels.make_dig_montage({"Fp1": [0, 0, 0.1], "Fp2": [0.1, 0, 0]}, coord_frame="head")
    )
    raw.set_meas_date(datetime(2024, 3, 5, tzinfo=UTC)).info["bads"] = ["Fp2"]
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    assert unblink_cli("clean", tmp_path / "a_raw.fif", "-o", tmp_path / "b.fif")[0] == 0
    after = read_raw(tmp_path / "b.fif")
    assert after.get_channel_types() == raw.get_channel_types() and after.info["bads"] == ["Fp2"]
    assert np.allclose(after.get_data()[1:], data[1:], rtol=1e-6, atol=0)
    assert after.info["chs"][0]["loc"][2] == pytest.approx(0.1)
    assert after.info["meas_date"] == datetime(2024, 3, 5, 0, 0, 2, tzinfo=UTC)
    assert open_recording(tmp_path / "b.fif").markers == [Event(2, 0, "5")]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a_raw.fif", "b.fif"]


@pytest.mark.parametrize("suffix", [".csv", ".bdf", ".fif", ".vhdr"])
def test_every_format_reads_back(tmp_path, suffix):
    path, start = tmp_path / f"out{suffix}", datetime(2024, 3, 5, 14, 30, 1, 500_000)
    names, others = ["Fp1", "a,b"], [Channel("tilt", "motion", "g")]
    options = {"markers": [Event(0.1, 0.2, "go, now")], "start": start, "others": others}
    with open_writer(path, 250, names, settings={}, **options) as writer:
        for first in (0, 400):
            uv = UV[first : first + 300]
            writer.write(Block(uv=uv, other=uv[:, :1] / 1e4, first_sample=first, flags=uv * 0))
    source = open_recording(path)
    assert source.names == names and source.start.replace(tzinfo=None) == start
    last = list(source.blocks())[-1]
    assert (last.first_sample, last.lost) == (400, 100)
    assert np.allclose(last.uv, UV[400:700], atol=1e-4)
    assert np.allclose(last.other, UV[400:700, :1] / 1e4, atol=1e-8)
    assert [(e.onset, e.duration) for e in source.markers] == [pytest.approx((0.1, 0.2))]
    assert source.markers[0].label == "go, now"


def test_brainvision_segments_and_their_files(unblink_cli, tmp_path):
    header = tmp_path / "a.vhdr"
    with open_writer(header, 250, ["A", "B"], settings={}, start=datetime(2024, 3, 5)) as writer:
        writer.write(Block(uv=UV, first_sample=0, flags=UV * 0))
    with open(tmp_path / "a.vmrk", "a") as file:
        file.write("Mk2=New Segment,,1001,1,0,20240305000014000000\nMk3=Stimulus,S  1,1251,1,0\n")
    recording = read_recording(header)
    assert Event(4, 10, "gap") in recording.events
    assert (recording.events[-1].onset, recording.events[-1].label) == (15, "Stimulus/S  1")
    (tmp_path / "b.eeg").write_text("precious")
    assert "b.eeg exists" in unblink_cli("clean", header, "-o", tmp_path / "b.vhdr")[2]
    assert "also an input" in unblink_cli("clean", tmp_path / "a.eeg", "-o", header, "--force")[2]


def xdf(*streams):
    def chunk(tag, content):
        return b"\4" + struct.pack("<IH", len(content) + 2, tag) + content

    data = b"XDF:" + chunk(1, b"<info><datetime>2024-03-05T14:30:00+0100</datetime></info>")
    for number, (name, type, rate, labels, stamps, rows) in enumerate(streams):
        channels = "".join(f"<channel><label>{x}</label><unit>mV</unit></channel>" for x in labels)
        header = (
            f"<info><name>{name}</name><type>{type}</type><nominal_srate>{rate}</nominal_srate>"
            f"<channel_count>{len(labels)}</channel_count><desc><channels>{channels}</channels>"
            f"</desc><channel_format>{'double64' if rate else 'string'}</channel_format></info>"
        )
        samples = b"".join(
            struct.pack("<Bd", 8, stamp)
            + (row.astype("<f8").tobytes() if rate else bytes([1, len(row)]) + row)
            for stamp, row in zip(stamps, rows, strict=True)
        )
        stream = struct.pack("<I", number)
        data += chunk(2, stream + header.encode())
        data += chunk(3, stream + struct.pack("<BI", 4, len(rows)) + samples)
        data += chunk(4, stream + struct.pack("<dd", stamps[0], 0))
    return data


def test_xdf(tmp_path):
    kept = np.r_[:1000, 1100:2000]
    stamps = 500 + kept / 250 + RANDOM.normal(0, 2e-4, len(kept))
    eeg = "amp", "EEG", 250, ["Fp1", "VEOG"], stamps, UV[kept] / 1000
    cues = "cues", "Markers", 0, ["m"], [499, 502, 506], [b"early", b"left", b"right"]
    gaze = "eyes", "Gaze", 500, ["x", "y"], 500 + np.arange(2000) / 500, UV
    path = tmp_path / "a.xdf"
    path.write_bytes(xdf(gaze, cues, eeg))
    recording = read_recording(path)
    assert np.allclose(recording.uv[kept], UV[kept]) and recording.eog == ("VEOG",)
    found = [(round(event.onset, 3), event.label) for event in recording.events]
    assert found == [(-1, "early"), (2, "left"), (4, "gap"), (6, "right")]
    assert "left out eyes" in recording.notes[0]
    assert open_recording(path).start == datetime(2024, 3, 5, 13, 30, tzinfo=UTC)
    path.write_bytes(xdf(eeg, ("second", *eeg[1:])))
    with pytest.raises(RecordingError, match="--stream"):
        open_recording(path)
    assert open_recording(path, stream="second").samples == 1900


def test_xlsx(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the session"])
    sheet = book.create_sheet("data")
    rows = [[n / 250, *row, "go" if n == 250 else None] for n, row in enumerate(UV[:400].tolist())]
    for row in [["Study 3"], [], ["time", "Fp1", "Fp2", "marker"], *rows, ["Total", 1, 2]]:
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    recording = read_recording(tmp_path / "a.xlsx")
    assert np.array_equal(recording.uv, UV[:400]) and recording.events == (Event(1, 0, "go"),)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", b"1,2\n" * 1000 + RANDOM.bytes(9000), "not in a format"),
        ("a.xyz", (np.arange(4000) % 200 + 1).astype("<i2").tobytes(), "not in a format"),
        ("a.set", RANDOM.bytes(9000), "MNE cannot read .*a.set: .{10}"),
        ("a.xdf", b"XDF:", "no samples"),
    ],
    ids=range(4),
)
def test_a_binary_file_is_never_taken_for_text(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(RecordingError, match=message):
        read_recording(tmp_path / name, rate=250)


def test_a_study_goes_on_after_a_bad_file(unblink_cli, tmp_path):
    (tmp_path / "day2").mkdir()
    (tmp_path / "broken.csv").write_text("nothing")
    inputs = [
        write_edf(tmp_path / "a.edf"),
        tmp_path / "broken.csv",
        write_csv(tmp_path / "day2/a.csv", UV, ["A", "B"]),
    ]
    out = tmp_path / "clean"
    status, table, said = unblink_cli("clean", *inputs, "-o", out, "--events", "events.csv")
    assert status == 1 and "FAILED" in table and "Cleaned 2 of 3" in table and "broken.csv" in said
    names = ["a-2-events.csv", "a-2.csv", "a-events.csv", "a.edf"]
    assert sorted(path.name for path in out.iterdir()) == names
    assert unblink_cli("clean", inputs[0], "-o", out, "--format", "vhdr")[0] == 0
    assert read_raw(out / "a.vhdr").n_times == 2000
    assert unblink_cli("clean", inputs[0], "-o", tmp_path, "--force")[0] == 2
    assert "need a folder" in unblink_cli("clean", *inputs, "-o", tmp_path / "o.csv")[2]


def test_rates_up_to_the_limit(unblink_cli, tmp_path):
    path = write_csv(tmp_path / "a.csv", np.tile(UV, (8, 1)), ["A", "B"], rate=16384)
    assert "at 16384 Hz" in unblink_cli("clean", path, "-o", tmp_path / "b.csv")[1]
    assert open_recording(tmp_path / "b.csv").rate == 16384
    with pytest.raises(RecordingError, match="20000 Hz, but unblink takes 100 to 16384"):
        open_recording(write_csv(path, UV, ["A", "B"], rate=20_000))


def test_arrays_in_volts_get_a_warning():
    with pytest.warns(UserWarning, match="Multiply volts by 1e6"):
        unblink.clean(UV * 1e-6, 250)
    cleaner = unblink.Cleaner(250, 2)
    with pytest.warns(UserWarning, match="volts") as caught:
        for chunk in np.split(np.vstack([UV * 0, UV * 1e-6 + 0.02]), 400):
            cleaner.process(chunk)
    assert len(caught) == 1


def test_only_the_eeg_of_an_array_is_cleaned():
    uv, names = np.column_stack([UV, ECG]), ["Fp1", "Fp2", "ECG"]
    cleaned = unblink.clean(uv, 250, names)
    assert np.array_equal(cleaned, np.column_stack([unblink.clean(UV, 250, names[:2]), ECG]))
    assert not np.allclose(unblink.clean(uv, 250, names, kinds={"ECG": "eeg"})[:, 2], ECG)


@pytest.mark.parametrize("suffix", [".csv", ".fif", ".vhdr", ".bdf"])
def test_titles_and_comments_are_kept_or_noted(unblink_cli, tmp_path, suffix):
    rows = write_csv(tmp_path / "in.csv", UV, ["Fp1", "Fp2"]).read_text().splitlines()
    rows[900:900] = ["# the door slammed"]
    (tmp_path / "in.csv").write_text(
        "\n".join(["Müller, eyes open,", "% [cap 2]", "", *rows]), "utf-8"
    )
    first, second = tmp_path / f"o{suffix}", tmp_path / "again.csv"
    status, _, notes = unblink_cli("clean", tmp_path / "in.csv", "-o", first)
    assert status == 0 and ("leaves out 3 lines of titles" in notes) == (suffix == ".bdf")
    assert unblink_cli("clean", first, "-o", second)[0] == 0
    kept = [] if suffix == ".bdf" else ["Müller,eyes open", "[cap 2]", "the door slammed"]
    assert list(open_recording(second).origin.comments) == kept


def test_a_header_behind_a_hash_is_no_comment(tmp_path):
    np.savetxt(tmp_path / "in.txt", UV, header="rest\nFp1 Fp2")
    source = open_recording(tmp_path / "in.txt", rate=250)
    assert (source.names, source.origin.comments) == (["Fp1", "Fp2"], ["rest"])


def test_a_marker_keeps_its_channels_or_a_note_says_so(unblink_cli, tmp_path):
    raw = mne.io.RawArray(UV.T * 1e-6, mne.create_info(["Fp1", "Fp2"], 250, "eeg"), verbose="error")
    raw.set_annotations(
        mne.Annotations([1, 2], [0.5, 0], ["BAD_pop", "go"], ch_names=[["Fp2"], []])
    )
    raw.save(tmp_path / "in_raw.fif", verbose="error")

    def clean(source, output, *more):
        return unblink_cli(
            "clean", tmp_path / source, "-o", tmp_path / output, "--method=none", *more
        )

    assert "leaves out" not in clean("in_raw.fif", "o.vhdr")[2]
    assert "Bad Interval,BAD_pop,251,125,2" in (tmp_path / "o.vmrk").read_text()
    clean("o.vhdr", "o.fif")
    assert list(read_raw(tmp_path / "o.fif").annotations.ch_names) == [("Fp2",), ()]
    assert "leaves out the channels of 1 marker" in clean("o.fif", "o.bdf")[2]
    assert "now concern all channels" in clean("o.fif", "one.fif", "--channels=Fp1")[2]


def test_edf_fields_that_another_format_lacks_are_noted(unblink_cli, tmp_path):
    write_edf(tmp_path / "in.edf", recording=edfio.Recording(equipment_code="amp7"))
    notes = unblink_cli("clean", tmp_path / "in.edf", "-o", tmp_path / "o.csv")[2]
    assert "leaves out the header's fields recording, prefiltering," in notes

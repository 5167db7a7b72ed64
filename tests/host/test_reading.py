import io
from contextlib import suppress

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from signals import read_csv, write_csv
from unblink import RecordingError, UnblinkError
from unblink.recordings import read_recording

UV = np.round(np.random.default_rng(0).normal(0, 30, (400, 2)), 2)
ROWS = [[f"{n / 250:.3f}", *(f"{x:.2f}" for x in row)] for n, row in enumerate(UV)]


def table(header=("time", "Fp1", "Stirn ä"), separator=",", rows=ROWS, newline="\n"):
    return "".join(separator.join(row) + newline for row in [header, *rows])


def read(tmp_path, content, **options):
    path = tmp_path / "recording"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_recording(path, **options)


@pytest.mark.parametrize(
    ("name", "options", "shape", "rate"),
    [
        ("openbci-gui-v6-blinks.txt", {}, (22490, 8), 250),
        ("openbci-gui-2016.txt", {}, (2500, 8), 250),
        ("openbci-gui-v5-railed.txt", {}, (2841, 8), 250),
        ("cyton-sd-8.txt", {}, (4321, 8), 250),
        ("cyton-sd-16.txt", {}, (2244, 16), 250),
        ("muse-lsl.csv", {}, (7680, 4), 256),
        ("veog-heog.edf", {}, (5120, 34), 512),
        ("utf8-annotations.edf", {}, (89344, 1), 128),
        ("generator.bdf", {"rate": 500}, (15000, 1), 500),
    ],
)
def test_files_as_their_tools_save_them(shared, name, options, shape, rate):
    recording = read_recording(shared / "files" / name, **options)
    assert (recording.uv.shape, recording.rate) == (shape, rate)


@pytest.mark.parametrize("version", ["v4", "v5"])
def test_gui_versions_agree(shared, version):
    newest = read_recording(shared / "files/openbci-gui-v6-blinks.txt").uv
    assert np.allclose(
        read_recording(shared / f"files/openbci-gui-{version}.txt").uv, newest[:2500], atol=0.02
    )


def test_a_cut_row_is_dropped_and_reported(shared):
    recording = read_recording(shared / "files/openbci-gui-2014.txt", rate=250)
    assert recording.uv.shape[1] == 8 and "cut short" in str(recording.notes)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("openbci-gui-2014.txt", "--rate"),
        ("openbci-header-only.txt", "no samples"),
        ("mind-monitor-1hz.csv", "saved at .* Hz"),
        ("generator.bdf", "--channels"),
    ],
)
def test_files_that_need_a_word(shared, name, message):
    with pytest.raises(RecordingError, match=message):
        read_recording(shared / "files" / name)


@pytest.mark.parametrize(
    "content",
    [
        table().encode("utf-8-sig"),
        table(separator="\t", newline="\r\n").encode("utf-16"),
        table().encode("cp1252"),
        table(separator=";").replace(".", ","),
        "My recording,,\n,,\n" + table() + ",,\n\n",
        table(header=("TIME", "Fp1", "Stirn ä"), rows=[["-", "-", "-"], *ROWS]),
        table(
            header=("Sample", "time", "Fp1", "Stirn ä", "Accel X"),
            rows=[[str(n), *row, "0.1"] for n, row in enumerate(ROWS)],
        ),
    ],
    ids=["bom", "utf-16", "cp1252", "decimal commas", "title", "case", "counter and accelerometer"],
)
def test_a_spreadsheets_table_reads_as_a_clean_one(tmp_path, content):
    recording = read(tmp_path, content)
    assert (recording.names, recording.rate) == (["Fp1", "Stirn ä"], 250)
    assert np.array_equal(recording.uv, UV)


@pytest.mark.parametrize(
    ("columns", "channels", "rate"), [(24, 8, 250), (32, 16, 125), (15, 4, 200)]
)
def test_brainflow_files(tmp_path, columns, channels, rate):
    data, text = np.zeros((400, columns)), io.StringIO()
    data[:, 0], data[:, 1 : channels + 1] = np.arange(400) % 256, np.tile(UV, channels // 2)
    data[:, -2], data[100, -1] = 1.7e9 + np.arange(400) / rate, 7
    np.savetxt(text, data, "%.6f", "\t")
    recording = read(tmp_path, text.getvalue())
    assert (recording.uv.shape[1], recording.rate) == (channels, rate)
    assert [(event.onset, event.label) for event in recording.events] == [(100 / rate, "7")]


def test_gaps_and_empty_cells_are_reported_and_not_closed_up(unblink_cli, tmp_path):
    rows = [*ROWS[:100], *ROWS[150:300], [ROWS[300][0], "", ROWS[300][2]], *ROWS[301:]]
    (tmp_path / "in.csv").write_text(table(rows=rows))
    _, _, said = unblink_cli(
        "clean", tmp_path / "in.csv", "-o", tmp_path / "o.csv", "--events", tmp_path / "e.csv"
    )
    assert "50 samples in 1 gap" in said and "1 empty" in said
    assert read_csv(tmp_path / "o.csv")[:, 0].tolist() == [float(row[0]) for row in rows]
    assert "0.400000,0.200000,gap" in (tmp_path / "e.csv").read_text()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table(header=("A", "B"), rows=[row[1:] for row in ROWS]), "--rate"),
        (table(rows=[[row[0], f"{row[1]}e-6", f"{row[2]}e-6"] for row in ROWS]), "--units"),
        (table(rows=[*ROWS[:350], ["1.4", "oops", "2"]]), 'line 352 .* "oops"'),
        ("1," * 100_000, "more than 65,536 characters"),
        (b"PK\x03\x04" + bytes(range(256)), "save the workbook as CSV"),
        ("", "no samples"),
    ],
    ids=range(6),
)
def test_what_is_unclear_names_the_fix(tmp_path, content, message):
    with pytest.raises(RecordingError, match=message):
        read(tmp_path, content)


def test_other_formats_come_through_mne(tmp_path):
    info = mne.create_info(["Fp1", "Fp2"], 250, "eeg")
    mne.io.RawArray(UV.T * 1e-6, info, verbose="error").save(
        tmp_path / "a_raw.fif", verbose="error"
    )
    assert np.allclose(read_recording(tmp_path / "a_raw.fif").uv, UV, atol=1e-4)


@pytest.mark.fuzz
@pytest.mark.parametrize("suffix", [".csv", ".bdf"])
def test_a_damaged_file_is_read_or_refused(unblink_cli, tmp_path, suffix):
    path = tmp_path / f"whole{suffix}"
    unblink_cli("clean", write_csv(tmp_path / "in.csv", UV, ["A", "B"]), "-o", path)
    whole = path.read_bytes()
    junk = st.binary(max_size=8) | st.sampled_from(
        [b"-1", b"1e999", b"nan", b'"', b"99999999", b"\n", b"0       "]
    )

    @given(
        st.lists(st.tuples(st.integers(0, 1100), junk), max_size=3), st.integers(0, 2 * len(whole))
    )
    def check(edits, size):
        data = bytearray(whole)
        for at, text in edits:
            data[at : at + len(text)] = text
        with suppress(UnblinkError):
            assert np.isfinite(read(tmp_path, bytes(data[:size])).uv).all()

    check()


def test_a_gui_file_whose_columns_were_moved(tmp_path):
    rows = [[*row[1:], str(n % 256), "0", "0", "0"] for n, row in enumerate(ROWS)]
    header = ["EXG Channel 0", "EXG Channel 1", "Sample Index", "A", "B", "C"]
    recording = read(
        tmp_path, "%OpenBCI Raw EEG Data\n%Sample Rate = 250 Hz\n" + table(header, rows=rows)
    )
    assert np.array_equal(recording.uv, UV)

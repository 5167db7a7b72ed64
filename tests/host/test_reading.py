import io
import re
from contextlib import suppress
from datetime import datetime, timedelta

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from signals import read_csv, write_csv
from unblink import RecordingError, UnblinkError
from unblink.blocks import Event
from unblink.recordings import open_recording, read_recording
from unblink.recordings.text import brainflow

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
@pytest.mark.parametrize("newline", ["\n", "\t\n"])
def test_brainflow_files(tmp_path, columns, channels, rate, newline):
    data, text = np.zeros((400, columns)), io.StringIO()
    data[:, 0], data[:, 1 : channels + 1] = np.arange(400) % 256, np.tile(UV, channels // 2)
    data[:, -2], data[100, -1] = 1.7e9 + np.arange(400) / rate, 7
    np.savetxt(text, data, "%.6f", "\t", newline)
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


def column(values, rows=ROWS):
    return [[*row, str(value)] for row, value in zip(rows, values, strict=True)]


SUMS = [f"{x:.2f}" for x in UV.sum(axis=0)]


@pytest.mark.parametrize(
    "content",
    [
        table(rows=[*ROWS, ["Total", *SUMS]]),
        table(rows=[*ROWS, ["", "", ""], ["Mittelwert", "1", "2"], ["Summe:", *SUMS]]),
        table(rows=[*ROWS, ["", *SUMS]]),
        table(header=("Fp1", "Fp2"), rows=[*(row[1:] for row in ROWS), SUMS]),
        table(rows=[*ROWS[:200], ["time", "Fp1", "Stirn ä"], *ROWS[200:]]),
        re.sub(r"-([\d.]+)", r"(\1)", table()),
        re.sub(r"-([\d.]+)", r"\1-", table(separator=";")).replace(".", ","),
        table(separator=" ", header=("time", "A", "B")).replace(".", ","),
        table(header=("A", "B"), rows=[[str(n + 1), *row[1:]] for n, row in enumerate(ROWS)]),
    ],
    ids=["total", "two", "unlabelled", "untimed", "header", "brackets", "minus", "spaces", "R"],
)
def test_only_samples_are_samples(tmp_path, content):
    assert np.array_equal(read(tmp_path, content, rate=250).uv, UV)


@pytest.mark.parametrize(
    ("title", "values", "events"),
    [
        ("cue", [0] * 100 + [3] * 50 + [0] * 250, [(0.4, 0.2, "3")]),
        ("phase", ["rest"] * 100 + ["task"] * 300, [(0, 0.4, "rest"), (0.4, 1.2, "task")]),
        ("operator", ["Kim"] * 400, []),
        ("Status", [12582912] * 400, []),
        ("k", [n % 32 for n in range(400)], []),
    ],
)
def test_a_column_that_is_not_eeg_is_known_by_its_values(tmp_path, title, values, events):
    recording = read(tmp_path, table(("time", "A", "B", title), rows=column(values)))
    assert recording.names == ["A", "B"] and title in recording.notes[0]
    assert [(e.onset, e.duration, e.label) for e in recording.events] == events


def test_a_marker_column_that_is_silent_for_long(tmp_path):
    rows = [[*row[1:] * 50, "0"] for row in ROWS] * 6
    rows[2250] = [*rows[0][:-1], "4"]
    recording = read(tmp_path, table(rows[0], rows=rows[1:]), rate=250)
    assert len(recording.names) == 100 and recording.events == (Event(9, 0, "4"),)


def test_motion_reaches_a_table_on_request(unblink_cli, tmp_path):
    tilt = np.arange(400) * 1e-7
    (tmp_path / "in.csv").write_text(table(("time", "A", "B", "AccX"), rows=column(tilt)))
    words = "clean", tmp_path / "in.csv", "-o", tmp_path / "o.csv", "--force"
    assert "--all-signals" in unblink_cli(*words)[2] and read_csv(words[3]).shape[1] == 3
    unblink_cli(*words, "--all-signals")
    assert np.allclose(read_csv(words[3])[:, 3], tilt, atol=0)


@pytest.mark.parametrize(
    ("scale", "zero", "unit"), [(1000, 0, "nV"), (44.74, 0, "0.02235uV"), (1, 512, "uV")]
)
def test_counts_need_their_size(tmp_path, scale, zero, unit):
    rows = [[row[0], *(f"{float(x) * scale + zero:.0f}" for x in row[1:])] for row in ROWS]
    with pytest.raises(RecordingError, match=r"counts or nanovolts.*--units"):
        read(tmp_path, table(rows=rows))
    assert np.allclose(read(tmp_path, table(rows=rows), units=unit).uv - zero, UV, atol=0.51)


def gui(counts, seconds):
    rows = [
        f"{count % 256}, {', '.join(ROWS[n % 400][1:] * 4)}, {1.7e12 + 1000 * time:.0f}\n"
        for n, (count, time) in enumerate(zip(counts, seconds, strict=True))
    ]
    return "%OpenBCI Raw EEG Data\n%Sample Rate = 250 Hz\n" + "".join(rows)


N = np.arange(12_000)
BURSTS = (N // 120 + 1) * 0.48  # as a serial port with a long latency delivers them


@pytest.mark.parametrize(
    ("counts", "seconds", "lost"),
    [
        (N, BURSTS, 0),
        (N, BURSTS + 30 * (N >= 6000), 7500),
        (N + 5 * (N >= 6000), BURSTS, 5),
        (N + 300 * (N >= 6000), N / 250 + 1.2 * (N >= 6000), 300),
        (np.r_[:6000, :6000], N / 250, 0),
        (np.r_[:50, 51:60, 50, 60:12_000], N / 250, 0),
        (np.r_[:50, 47, 50:11_999], N / 250, 0),
    ],
    ids=["bursts", "pause", "few lost", "a turn lost", "restart", "late", "repeated"],
)
def test_the_clock_and_the_counter_are_weighed(tmp_path, counts, seconds, lost):
    found = len(read(tmp_path, gui(counts, seconds)).uv) - len(N)
    assert found == pytest.approx(lost, abs=120 if lost > 1000 else 0)


def test_packets_out_of_order_without_a_counter(tmp_path):
    rows = [[f"{n / 250:.3f}", "1.5", str(n % 7)] for n in np.r_[:96, 108:120, 96:108, 120:2000]]
    assert len(read(tmp_path, table(rows=rows)).uv) == 2000


@pytest.mark.parametrize(
    ("form", "start"),
    [
        ("%Y-%m-%dT%H:%M:%S.%f+01:00", "2024-03-25T23:59:59+01:00"),
        ("%d %b %Y %H:%M:%S.%f", "2024-03-25T23:59:59"),
        ("%H:%M:%S.%f", "1985-01-01T23:59:59"),
        ("%d.%m.%Y %H:%M:%S.%f", "2024-03-25T23:59:59"),
        ("%m/%d/%Y %I:%M:%S.%f %p", "2024-03-25T23:59:59"),
    ],
)
def test_dates_give_the_start_and_midnight_no_gap(tmp_path, form, start):
    first = datetime(2024, 3, 25, 23, 59, 59)
    rows = [[f"{first + timedelta(seconds=float(t)):{form}}", *row] for t, *row in ROWS]
    assert len(read(tmp_path, table(rows=rows)).uv) == 400
    assert open_recording(tmp_path / "recording").start.isoformat() == start


def test_every_brainflow_board_is_read_by_its_description(tmp_path):
    boards = pytest.importorskip("brainflow.board_shim")
    noise = np.random.default_rng(1).normal(0, 20, (260, 140))
    for board in boards.BoardIds:
        about = boards.BoardShim.get_board_descr(board) if board >= 0 else {}
        if about.get("sampling_rate", 0) < 100 or "eeg_channels" not in about:
            continue
        data, text, eeg = np.zeros((260, about["num_rows"])), io.StringIO(), about["eeg_channels"]
        data[:, about["package_num_channel"]], data[:, eeg] = np.arange(260) % 256, noise[:, eeg]
        data[:, about["timestamp_channel"]] = 1.7e9 + np.arange(260) / about["sampling_rate"]
        np.savetxt(text, data, "%.6f", "\t")
        recording = read(tmp_path, text.getvalue())
        assert recording.rate == about["sampling_rate"], board.name
        assert np.allclose(recording.uv[:, -len(eeg) :], noise[:, eeg], atol=1e-5), board.name


def test_a_short_counter_that_skips_moves_no_row(tmp_path):
    rows = [[str(n % 32), *row] for n, row in enumerate(ROWS) if n != 70]
    uv = read(tmp_path, table(("count", "time", "A", "B"), rows=rows)).uv
    assert np.array_equal(np.delete(uv, 70, axis=0), np.delete(UV, 70, axis=0))


@pytest.mark.parametrize("every", [1, 10, 1000])
def test_an_untitled_accelerometer(tmp_path, every):
    tilts = np.random.default_rng(2).normal([0.1, 0.6, 0.8], 0.01, (400, 3)).round(3)
    rows = [
        [*row, *row[1:], *map(str, tilts[n] * (n % every == every - 1))]
        for n, row in enumerate(ROWS)
    ]
    assert read(tmp_path, table(rows[0], rows=rows[1:])).names == ["CH1", "CH2", "CH3", "CH4"]


def test_text_as_other_keyboards_and_code_pages_have_it(tmp_path):
    rows = [[ROWS[0][0], "\uff15\uff0e\uff16", "#DIV/0!"], *ROWS[1:]]
    text = table(("time", "左额\uff08mV\uff09", "B"), rows=rows)
    recording = read(tmp_path, text.encode("gbk"), encoding="gbk")
    assert recording.names == ["左额", "B"] and recording.uv[0, 0] == 5600
    assert recording.events == (Event(0, 0.004, "missing B"),)


def test_a_table_that_unblink_wrote_keeps_a_channel_of_any_name(tmp_path):
    rows = [[f"{n / 250:.6f}", *(f"{x:.4f}" for x in row)] for n, row in enumerate(UV)]
    (tmp_path / "a.csv").write_text(table(("time", "Fp1", "alpha"), rows=rows))
    assert np.array_equal(next(open_recording(tmp_path / "a.csv").blocks()).other, UV[:, 1:])


def test_without_brainflow_only_openbci_boards_are_known(tmp_path, monkeypatch):
    monkeypatch.setattr(brainflow, "_boards", lambda: brainflow._OPENBCI)
    rows = [["0", *row[1:], "0", str(1.7e9 + float(row[0])), "0"] for row in ROWS]
    content = table(rows[0], "\t", rows[1:])
    with pytest.raises(RecordingError, match="'brainflow' extra"):
        read(tmp_path, content)
    assert np.array_equal(read(tmp_path, content, channels=["column 2", "column 3"]).uv, UV)


def test_a_spoiled_first_row_is_no_header(tmp_path):
    rows = [[*row[1:], *row[1:]] for row in ROWS]
    with pytest.raises(RecordingError, match=r'line 1 .* "about 3"'):
        read(tmp_path, table(["about 3", *rows[0][1:]], rows=rows), rate=250)
    numbered = read(tmp_path, table(["Fz", "2", "5", "9"], rows=rows), rate=250)
    assert numbered.names == ["Fz", "2", "5", "9"]


def test_the_start_outlasts_a_missing_first_time(tmp_path):
    rows = [[f"{1.7e9 + float(t):.3f}" if n > 1 else "", *row] for n, (t, *row) in enumerate(ROWS)]
    assert np.array_equal(read(tmp_path, table(rows=rows)).uv, UV)
    assert open_recording(tmp_path / "recording").start.timestamp() == pytest.approx(
        1.7e9, abs=1e-3
    )


@pytest.mark.parametrize(
    "titles",
    [
        "EEG.RAWCQ,MARKERINDEX,MARKERTYPE,MARKERVALUEINT",
        "Raw Cq,Marker Index,Marker Type,Marker Value Int",
    ],
)
def test_emotivs_columns_however_they_are_spelt(tmp_path, titles):
    header = ["TIMESTAMP", "EEG.AF3", "EEG.AF4", *titles.split(",")]
    rows = [
        [*row, "500", *(["1", "1", "11"] if n == 50 else [""] * 3)] for n, row in enumerate(ROWS)
    ]
    recording = read(tmp_path, table(header, rows=rows))
    assert (len(recording.names), recording.events) == (2, (Event(0.2, 0, "11"),))


@pytest.mark.parametrize("separator", ["\t", ","])
def test_a_package_number_is_not_taken_for_the_time(tmp_path, separator):
    data = np.zeros((400, 8 if separator == "\t" else 6))  # the first is BrainFlow's, for a Muse
    data[:, 0], data[:, 1:5] = np.arange(400) // 12, np.tile(UV, 2)
    data[0, 0], data[:, 6 if separator == "\t" else 5] = np.nan, 1.7e9 + np.arange(400) / 256
    np.savetxt(text := io.StringIO(), data, "%.6f", separator)
    recording = read(tmp_path, text.getvalue())
    assert recording.rate == 256 and np.array_equal(recording.uv, np.tile(UV, 2))


def test_a_remark_among_the_rows_is_no_sample(tmp_path):
    recording = read(tmp_path, table(rows=[*ROWS[:300], ["gel added", "", ""], *ROWS[300:]]))
    assert np.array_equal(recording.uv, UV) and 'holds only "gel added"' in recording.notes[0]


def test_conditions_need_not_be_whole_numbers(tmp_path):
    rows = [[*row, "8.57" if n < 300 else "12.5"] for n, row in enumerate(ROWS)]
    events = read(tmp_path, table(["time", "Fp1", "Fp2", "freq"], rows=rows)).events
    assert events == (Event(0, 1.2, "8.57"), Event(1.2, 0.4, "12.5"))


def test_microvolts_that_claim_to_be_millivolts_get_a_note(tmp_path):
    (note,) = read(tmp_path, table(["time", "Fp1 (mV)", "Fp2 (mV)"])).notes
    assert "too much for EEG" in note and "--units" in note

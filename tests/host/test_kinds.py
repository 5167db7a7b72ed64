import numpy as np
import pytest

from unblink.blocks import Block, Flag
from unblink.recordings.faults import Faults
from unblink.recordings.kinds import Kind, channel_kind

NAMES = {
    Kind.EEG: "Fp1|EEG Fpz-Cz|EEG FP1-REF|EEG.AF3|RAW_TP9|EXG Channel 0|CH3|E1|T1|A2|Fp1 raw|左额"
    "|left temporal|FCz|POz|Iz|FT10|O2-M1|EXG1|S1|channel_12",
    Kind.EYE: "VEOG|hEOG|EOG horizontal|EEG LOC-REF|ROC-A1|E1-M2|HEO|EOGl|IO1",
    Kind.OTHER: "ECG ECG1|EEG EKG1-REF|EMG submental|Chin1-Chin2|Resp oro-nasal|SpO2|SaO2|GYROX"
    "|Accel Channel 0|AccX|Right AUX|PHOTIC-REF|POL DC01|GSR1|MOT.Q0|Temp rectal|ABDO RES"
    "|POL $A1",
    Kind.TRIGGER: "Trigger|STI 014|Status|MARKER|Marker0|MarkerValueInt|class|Event Id|Event marker"
    "|EEG.MarkerHardware|label|Elements",
    Kind.BOOKKEEPING: "COUNTER|EEG.Counter|CQ_AF3|EEG.RawCq|POW.AF3.Theta|Alpha_TP9|HSI_AF7|-|nSeq"
    "|OriginalTimestamp|OR_TIME_STAMP_ms|MarkerIndex|Battery|Sample Index|Event Date|Time:250Hz"
    "|ADC_Status",
}


@pytest.mark.parametrize("kind", NAMES)
def test_names_that_real_tools_write(kind):
    assert [name for name in NAMES[kind].split("|") if channel_kind(name) != kind] == []


@pytest.mark.parametrize(
    ("name", "type", "unit", "kind"),
    [
        ("Fp1", "eog", "", Kind.EYE),
        ("ECG", "EEG", "microvolts", Kind.OTHER),
        ("VEOG", "misc", "", Kind.EYE),
        ("C3", "misc", "", Kind.OTHER),
        ("7", "Markers", "", Kind.TRIGGER),
        ("SO2", "", "%", Kind.OTHER),
        ("Fp1", "", "kOhm", Kind.BOOKKEEPING),
    ],
)
def test_types_and_units(name, type, unit, kind):
    assert channel_kind(name, type, unit) == kind


def spans(flags, size, live=False):
    faults, events = Faults(100, ["A", "B"], live), []
    for first in range(0, len(flags), size):
        part = flags[first : first + size]
        events += faults.mark(Block(uv=part * 0.0, flags=part, first_sample=first)).events
    events += faults.finish().events
    return sorted((e.onset, e.duration, e.label) for e in events), faults.notes()


@pytest.mark.parametrize("size", [7, 1000])
def test_flags_become_spans_however_the_stream_is_cut(size):
    flags = np.zeros((1000, 2), np.uint8)
    flags[100:200, 1] = flags[220:300, 1] = flags[900:, 1] = Flag.RAILED
    flags[500:504, 0], flags[504:550, 0], flags[700:800, 0] = Flag.JUMP, Flag.SETTLING, Flag.FLAT
    events, notes = spans(flags, size)
    assert events == [(1, 2, "BAD_railed B"), (5, 0.04, "BAD_jump A"), (9, 1, "BAD_railed B")]
    assert "railed on B (2.800 s); jump on A" in notes[0] and "flat at times: A" in notes[1]


def test_a_lasting_fault_is_reported_while_a_stream_runs():
    flags = np.tile(np.uint8([0, Flag.DETACHED]), (2500, 1))
    assert [event[:2] for event in spans(flags, 4, live=True)[0]] == [(0, 10), (10, 10), (20, 5)]

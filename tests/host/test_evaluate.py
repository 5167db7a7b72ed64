import re

import numpy as np
import pytest

from signals import write_csv
from unblink.evaluation import excerpt as excerpts
from unblink.evaluation.blink_finder import find_blinks
from unblink.evaluation.comparison import compare
from unblink.evaluation.excerpt import choose_excerpt, choose_large_waves
from unblink.evaluation.harm import measure_harm
from unblink.evaluation.metrics import removal_ratios
from unblink.evaluation.report import render_page
from unblink.evaluation.summary import as_text
from unblink.recordings import Recording
from unblink.virtual.synthetic import NAMES, synthesize
from unblink_core.settings import defaults


def test_every_method_is_scored_on_one_self_contained_page(unblink_cli, tmp_path):
    source = write_csv(tmp_path / "<i>.csv", synthesize(50).uv, ["<script>$a$", *NAMES[1:]])
    status, out, _ = unblink_cli("evaluate", source, "-o", tmp_path / "r.html")
    rows = {row[0]: row[1:] for row in map(str.split, out.split("\n\n")[1].splitlines())}
    assert status == 0 and float(rows["none"][0]) > 5
    for method in ("auto", "rls", "els", "kalman", "template"):
        left, kept = map(float, rows[method][:2])
        assert left < 2.5 and kept > 0.3
    page = (tmp_path / "r.html").read_text()
    assert "<script" not in page and "<i>.csv" not in page and "&lt;script&gt;" in page
    assert not re.search(r"""(src|href)=["']https?:""", page)


@pytest.mark.parametrize(
    "uv", [np.zeros((3000, 2)), synthesize(1).uv[:, :2], synthesize(20, blink_every_s=0).uv[:, 4:6]]
)
def test_a_report_on_nothing_much_says_so(unblink_cli, tmp_path, uv):
    source = write_csv(tmp_path / "in.csv", uv, ["A", "B"])
    assert (
        unblink_cli("clean", source, "-o", tmp_path / "o.csv", "--report", tmp_path / "r.html")[0]
        == 0
    )
    assert re.search("No (usable EEG|blinks|quiet EEG)", (tmp_path / "r.html").read_text())


def test_blinks_are_found_without_labels():
    made = synthesize(60)
    peaks = find_blinks(-made.uv, 250, np.ones(15_000, bool)).peaks[:, None]
    hits = (peaks > made.blinks[:, 0]) & (peaks < made.blinks[:, 1])
    assert hits.any(axis=1).all() and hits.any(axis=0).mean() > 0.9


def test_the_papers_ratios():
    assert removal_ratios(np.array([4.0]), np.array([1.0])) == (9, 9 / 16)


def k_complex():
    time = np.arange(400) / 250
    return 160 * np.exp(-(((time - 0.5) / 0.16) ** 2)) - 80 * np.exp(-(((time - 1) / 0.25) ** 2))


def spike_and_wave():
    phase = np.arange(750) / 250 % (1 / 3)
    return 150 * (np.exp(-(((phase - 0.04) / 0.02) ** 2)) + np.exp(-(((phase - 0.18) / 0.06) ** 2)))


def surveyed(uv, names, rate=250, **settings):
    return choose_excerpt(Recording(uv, rate, names), defaults() | settings)


@pytest.mark.parametrize("wave", [k_complex(), spike_and_wave()])
@pytest.mark.parametrize("blink_every_s", [0, 9])
@pytest.mark.parametrize("channels", [1, 6])
def test_taking_brain_waves_is_harm_and_taking_blinks_is_not(wave, blink_every_s, channels):
    made = synthesize(120, names=NAMES[:channels], blink_every_s=blink_every_s, saccade_every_s=0)
    waves = np.zeros_like(made.uv)
    starts = [at for at in range(3000, 28000, 2000) if (abs(made.blinks - at - 400) > 800).all()]
    for at in starts:
        waves[at : at + len(wave)] = wave[:, None]
    names = [f"CH{n}" for n in range(channels)]
    excerpt = surveyed(made.uv + waves, names)
    assert len(starts) >= 3 and excerpt.survey.eyes_still[np.add(starts, 125)].all()

    right = surveyed(made.uv + waves - made.eyes, names).filtered
    assert measure_harm([(excerpt, right)]).share < 0.1
    wrong = measure_harm([(excerpt, surveyed(made.uv, names).filtered)])
    assert wrong.share > 0.6 and len(wrong.worst) == 3
    assert all(waves[round(stretch.peak_s * 250), 0] for stretch in wrong.worst)


@pytest.mark.parametrize(("names", "eog"), [(("F7", "F8", "Cz"), []), (("C3", "HEOG"), ["HEOG"])])
def test_a_glance_is_an_eye_event(names, eog):
    made = synthesize(60, names=names, blink_every_s=0, saccade_every_s=0)
    gaze = np.arange(15_000) // 1000 % 2
    field = [{"F7": -90, "F8": 90, "HEOG": 150}.get(name, 0) for name in names]
    still = surveyed(made.uv + np.outer(gaze, field), names, eog=eog).survey.eyes_still
    assert not still[3000::1000].any() and still[3600::1000].all()
    everywhere = surveyed(made.uv + 150 * gaze[:, None], names, eog=eog).survey.eyes_still
    assert everywhere[3000:].all()


def test_a_slow_blink_is_told_by_its_field():
    made = synthesize(60, names=NAMES[:6], blink_every_s=8, saccade_every_s=0)
    at = next(at for at in range(3000, 14000, 100) if (abs(made.blinks - at) > 500).all())
    uv = made.uv
    uv[at - 100 : at + 100] += np.outer(np.hanning(200), made.eyes[made.eyes[:, 0].argmax()])
    assert not surveyed(uv, made.names).survey.eyes_still[at]


def test_the_largest_waves_of_a_long_recording_are_examined(monkeypatch):
    monkeypatch.setattr(excerpts, "LONGEST_S", 60)
    uv = synthesize(480, 100, NAMES[:2], blink_every_s=2).uv
    uv[30_000:36_000] += 80 * np.sin(np.arange(6000) / 15)[:, None]
    recording = Recording(uv, 100, NAMES[:2])
    further = choose_large_waves(recording, defaults(), choose_excerpt(recording, defaults()))
    starts = [each.start_s for each in further]
    assert len(starts) == 3 and 300 in starts and 0 not in starts


def test_harm_is_named_and_drawn():
    made = synthesize(30, blink_every_s=0, saccade_every_s=0)
    uv = made.uv
    uv[5000:5400] += k_complex()[:, None]  # regression takes whatever reaches the eye channels
    comparison = compare(Recording(uv, 250, NAMES), {"eog": made.eog})
    assert re.search(r"rls took \d+% of the signal .* at 2[01] s", as_text(comparison))
    assert re.search(
        r'id="harm-rls".*?<svg.*?µV from \w+ at 2[01] s', render_page(comparison), re.S
    )


@pytest.mark.parametrize("named", [True, False])
def test_real_sleep_and_seizures_are_not_taken_for_the_eyes(shared, named):
    for path in shared.glob("recordings/corpus/harm-s*/*.npz"):
        stored = np.load(path)
        names = [name if named else f"CH{n}" for n, name in enumerate(stored["names"].tolist())]
        survey = surveyed(stored["uv"].astype(float), names, float(stored["rate"])).survey
        assert not len(survey.blinks.peaks), path
        assert survey.eyes_still[survey.scored].mean() > 0.9, path

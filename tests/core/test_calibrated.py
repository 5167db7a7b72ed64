"""kalman and template, and their profiles."""

import copy
import json
import runpy
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import unblink
from papers import template_correlation, transients
from signals import filtered, options, read_csv, share_left, write_csv
from unblink import RecordingError, SettingError
from unblink.cleaner import clean_whole
from unblink.fitting.calibration import calibrate
from unblink.recordings import Recording
from unblink.reference import pursuit
from unblink.validation.agreement import reference_output, snr_db
from unblink.validation.workloads import workload
from unblink.virtual.synthetic import NAMES, synthesize

both = pytest.mark.parametrize("method", ["kalman", "template"])


@both
@pytest.mark.parametrize("extra", [[], ["--ica", "--eog=", "--templates=2"]])
def test_calibrate_then_clean(method, extra, unblink_cli, tmp_path):
    made = synthesize(40, saccade_every_s=0)
    source, profile, out = (
        write_csv(tmp_path / "in.csv", made.uv, NAMES),
        tmp_path / "p.json",
        tmp_path / "out.csv",
    )
    status, printed, _ = unblink_cli("calibrate", source, "-o", profile, "--method", method, *extra)
    assert status == 0 and "blinks in 40 s" in printed and "%" in printed
    assert unblink_cli("clean", source, "-o", out, "--method", method, "--profile", profile)[0] == 0
    assert share_left(made, read_csv(out)[:, 1:]) < 0.25


@both
def test_overlapping_blinks(method):
    made = synthesize(30, blink_every_s=0.5, saccade_every_s=0)
    cleaned = clean_whole(made.uv, 250, NAMES, **options(method)).uv
    assert share_left(made, cleaned) < 0.35
    assert (
        snr_db(reference_output(made.uv, 250, NAMES, **options(method))[:-250], cleaned[:-250]) > 50
    )


@both
def test_a_coupling_that_has_drifted_is_followed(method):
    made = synthesize(180, blink_every_s=1.5, saccade_every_s=0)
    eyes = made.eyes * [1.2, 0.8, 1, 1, 1, 1, 1, 1]
    error = unblink.clean(made.brain + eyes, 250, NAMES, **options(method))
    error -= unblink.clean(made.brain, 250, NAMES, method="none")
    uneven = error[:, 0] - error[:, 1]
    assert uneven[-5000:].std() < 0.4 * uneven[:5000].std()


def test_kalman_needs_no_eye_channels_after_calibration():
    made = synthesize(40, saccade_every_s=0)
    profile = calibrate(Recording(made.uv, 250, NAMES), "kalman", {"eog": made.eog})[0]
    cleaned = unblink.clean(made.uv[:, :6], 250, NAMES[:6], method="kalman", profile=profile)
    assert share_left(made, np.pad(cleaned, ((0, 0), (0, 2)))) < 0.25


@both
@pytest.mark.parametrize(
    ("uv", "reason"),
    [
        (synthesize(3).uv, "5 s or more"),
        (synthesize(30, blink_every_s=0, saccade_every_s=0).uv, "5 clear blinks"),
        (np.zeros((5000, 8)), "flat"),
    ],
)
def test_poor_data_is_refused_with_the_reason(method, uv, reason):
    with pytest.raises(RecordingError, match=reason):
        calibrate(Recording(uv, 250, NAMES), method, {})


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"rate": 500}, "fitted at 500"),
        ({"channels": ["A"]}, "fitted on A"),
        ({"version": 2}, "Upgrade"),
    ],
)
def test_a_profile_must_fit(change, reason):
    with pytest.raises(SettingError, match=reason):
        unblink.Cleaner(250, NAMES, method="kalman", profile=options("kalman")["profile"] | change)


def paths(node, path=()):
    yield path
    children = (
        node.items()
        if isinstance(node, dict)
        else enumerate(node[:2])
        if isinstance(node, list)
        else ()
    )
    for key, child in children:
        yield from paths(child, (*path, key))


@pytest.mark.fuzz
@pytest.mark.parametrize("name", ["kalman", "template", "classifier"])
def test_a_damaged_profile_is_refused_or_harmless(name):
    work = workload(name, 5)
    junk = st.none() | st.floats() | st.integers() | st.text(max_size=4) | st.just([]) | st.just({})

    @given(st.sampled_from(list(paths(work.profile))[1:]), junk)
    def check(path, value):
        node = profile = copy.deepcopy(work.profile)
        for key in path[:-1]:
            node = node[key]
        node[path[-1]] = value
        with suppress(SettingError):
            cleaned = clean_whole(
                work.uv, 250, NAMES, profile=json.loads(json.dumps(profile)), **work.settings
            )
            assert np.isfinite(cleaned.uv).all()

    check()


def test_each_stopping_rule_ends_the_pursuit():
    h, x = transients(0)
    h = h / np.abs(h).max()
    assert np.count_nonzero(pursuit.pursue(x, h, pursuit.Stop(7))) == 7
    by_size = pursuit.pursue(x, h, pursuit.Stop(500, coefficient=1))
    assert 20 < np.count_nonzero(by_size) < 40
    by_variance = pursuit.pursue(x, h, pursuit.Stop(500, variance=0.5))
    assert np.var(x - np.convolve(by_variance, h)) == pytest.approx(0.49, abs=0.02)


@both
def test_the_targets_on_real_recordings(method, shared):
    score, rows = runpy.run_path(str(shared / "score.py")), []
    plain = {"highpass": 0, "notch": 0}
    for path in shared.glob("recordings/blinks/*.npz"):
        data = score["load"](path)
        uv, names = data.uv[:, data.eeg], [data.names[c] for c in data.eeg]
        profile = calibrate(Recording(uv, data.rate, names), method, plain)[0]
        cleaned = unblink.clean(uv, data.rate, names, method=method, profile=profile, **plain)
        left = score["rms"](cleaned[data.blink][:, data.frontal]) / score["rms"](
            uv[data.quiet][:, data.frontal]
        )
        rows.append([left, score["rms"]((cleaned - uv)[data.quiet]) / score["rms"](uv[data.quiet])])
    assert (np.median(rows, axis=0) <= [2.5, 0.1]).all()


def test_the_papers_template_is_learnt():
    assert min(map(template_correlation, range(5))) >= 0.95


def bursts(seconds, starts, count=6):
    """(samples, 6) of the artifact of five blinks a second."""
    lid = np.zeros(seconds * 250)
    for at in (250 * start + 50 * n for start in starts for n in range(count)):
        lid[at : at + 44] += 220 * np.hanning(44)
    return np.outer(lid, [1, 0.95, 0.2, 0.2, 0.03, 0.03])


@both
@pytest.mark.parametrize("names", [NAMES[:6], list("ABCDEF")])
def test_bursts_outvote_a_few_larger_knocks(method, names):
    made = synthesize(60, names=NAMES[:6], blink_every_s=0, saccade_every_s=0)
    eyes, knocks = bursts(60, [5, 15, 25, 33]), np.zeros_like(made.uv)
    for at in range(10_000, 14_000, 800):
        knocks[at : at + 50] = np.outer(np.hanning(50), [200, 200, 600, 550, 400, 400])
    uv = made.uv + eyes + knocks
    profile, lines = calibrate(Recording(uv, 250, names), method, {})
    assert lines[0].startswith("24 blinks")
    cleaned = unblink.clean(uv, 250, names, method=method, profile=profile)
    error = cleaned - filtered(uv - eyes)
    assert error[:, 0].std() < 0.35 * filtered(eyes)[:, 0].std()
    assert np.abs(error[10_000:]).max() < 1
    single = bursts(60, range(3, 58, 3), count=1)
    cleaned = unblink.clean(made.uv + single, 250, names, method=method, profile=profile)
    assert (cleaned - filtered(made.uv))[:, 0].std() < 0.3 * filtered(single)[:, 0].std()


def test_real_bursts_are_calibrated_on_however_they_are_cut(shared):
    stored = np.load(shared / "recordings/blinks/openbci.npz")
    for start_s, blinks in ((0, 22), (10, 14), (60, 6)):
        recording = Recording(stored["uv"][250 * start_s :], 250, stored["names"].tolist())
        found = calibrate(recording, "template", {})[1][0]
        assert int(found.split()[0]) >= blinks and found[-3:] in ("Fp1", "Fp2")


@both
def test_a_profile_of_the_first_release_still_cleans_and_classifies(method):
    profile = Path(__file__).with_name("first_release_profile.json")
    made = synthesize(40, 100, ["Fp1", "C3"], saccade_every_s=0)
    cleaned = clean_whole(made.uv, 100, made.names, method=method, profile=profile)
    assert share_left(made, cleaned.uv, np.s_[:]) < 0.3
    assert abs(len(cleaned.events) - len(made.blinks)) <= 2

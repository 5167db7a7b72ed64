import runpy
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import signal

import unblink
from removers import movements
from signals import filtered, share_left
from unblink.cleaner import clean_whole
from unblink.evaluation.metrics import correlation, gain, rms
from unblink.virtual.synthetic import POSITIONS, synthesize

SCALP = list(POSITIONS)[:16]
EIGHT = SCALP[:8]


def not_yet(measured):
    """For a bound that the shipped weights miss. It fails once they meet it, and must then go."""
    return pytest.mark.xfail(strict=True, reason=f"the shipped weights give {measured}")


def clean(made, **settings):
    return clean_whole(made.uv, made.rate, made.names, **settings)


def with_lid(spans, seconds=30):
    """Blinks of 300 µV at each (start, length) in seconds."""
    made, field = (
        synthesize(seconds, names=EIGHT, blink_every_s=0, saccade_every_s=0),
        synthesize(9, names=EIGHT, saccade_every_s=0).eyes.max(axis=0),
    )
    lid = np.zeros(len(made.brain))
    for start, length in spans:
        shape = signal.windows.tukey(int(length * 250), min(1, 0.25 / length))
        lid[int(start * 250) :][: len(shape)] += 300 * shape
    return replace(made, eyes=np.outer(lid, field / field[0]))


@pytest.mark.parametrize(
    "names", [SCALP[:1], SCALP[:2], SCALP[:4], EIGHT, SCALP, ["TP9", "AF7", "AF8", "TP10"]]
)
def test_montages(names):
    made = synthesize(40, names=names, saccade_every_s=0)
    block = clean(made)
    assert share_left(made, block.uv, channels=np.s_[:]) < 0.4
    large = sum(made.eyes[start:stop].max() > 70 for start, stop in made.blinks)
    assert large <= len(block.events) <= len(made.blinks)


def test_order_and_polarity_do_not_matter():
    uv, order = synthesize(30, names=EIGHT).uv, [5, 2, 7, 0, 3, 6, 1, 4]
    assert np.allclose(
        unblink.clean(-uv[:, order], 250), -unblink.clean(uv, 250)[:, order], atol=0.1
    )


@pytest.mark.parametrize("scale", [0.06, 3])  # blinks of about 20 µV, and of 1 mV
def test_scale_does_not_matter(scale):
    uv = filtered(synthesize(20, names=EIGHT).uv)
    as_it_is, scaled = (unblink.clean(uv * by, 250, highpass=0, notch=0) for by in (1, scale))
    assert np.allclose(scaled / scale, as_it_is, atol=0.1)


def test_the_first_blink_is_removed():
    made = with_lid([(2, 0.3)], 5)
    assert share_left(made, clean(made).uv, np.s_[:]) < 0.25


@pytest.mark.parametrize(
    "spans", [[(15 + n * 0.3, 0.25) for n in range(12)], [(15, 0.8), (20, 1.5)]]
)
def test_bursts_and_long_blinks(spans):
    made = with_lid([(3, 0.3), (7, 0.3), *spans])
    assert share_left(made, clean(made).uv) < 0.25


def test_eye_movements_up_and_sideways():
    made = synthesize(60, names=EIGHT, saccade_every_s=0)
    time = np.arange(len(made.eyes)) / 250
    gaze = signal.savgol_filter(np.sign(np.sin(np.pi * time / 2.3)), 13, 1)[:, None]
    for field in ([60, 60, 8, 8, 2, 2, 25, 25], [-20, 20, -8, 8, 0, 0, -60, 60]):
        moving = replace(made, eyes=made.eyes + gaze * field)
        error = clean(moving).uv - filtered(made.brain)
        assert rms(error[2500:]) < 0.5 * rms(filtered(gaze * field)[2500:])


@pytest.mark.parametrize("montage", ["Fp1 Fp2", "8 channels"])
@pytest.mark.parametrize("kind", movements.KINDS)
def test_saccades_and_closures_are_removed_and_seldom_called_blinks(kind, montage):
    outcome = movements.measure(kind, movements.MONTAGES[montage])
    assert outcome.removed >= 0.6 and outcome.called_blinks <= 0.06


def test_eeg_without_blinks_is_untouched_even_with_strong_alpha():
    made = synthesize(90, names=EIGHT, blink_every_s=0, saccade_every_s=0)
    uv = made.uv
    uv[8000:16000] += np.outer(
        np.sin(np.arange(8000) * 2 * np.pi * 9.5 / 250), [15, 15, 30, 30, 80, 80, 15, 15]
    )
    block = clean_whole(uv, 250)
    assert np.array_equal(block.uv, filtered(uv)) and not block.events


def test_pops_and_clenches_are_neither_learnt_nor_spread():
    made = with_lid([(start, 0.3) for start in (2, 5, 8, 32, 35)], 38)
    uv, rng = made.uv, np.random.default_rng(0)
    for start in (12, 15, 18, 21):
        uv[start * 250 :, 1] += 600 * np.exp(-np.arange(len(uv) - start * 250) / 80)
    muscle = signal.sosfilt(
        signal.butter(4, 20, "high", fs=250, output="sos"), rng.normal(0, 120, (750, 8)), axis=0
    )
    uv[6250:7000] += muscle
    block = clean_whole(uv, 250)
    assert [round(event.onset) for event in block.events] == [2, 5, 8, 32, 35]
    assert rms(np.delete(block.uv - filtered(uv), 1, axis=1)[2750:7500]) < 2
    assert share_left(made, block.uv, np.s_[7750:]) < 0.2


@pytest.mark.parametrize("names", [None, pytest.param(EIGHT, marks=not_yet(0.28))])
def test_it_follows_a_headset_that_shifts(names):
    """The new field is one that the names speak against."""
    made = synthesize(70, names=EIGHT, saccade_every_s=0)
    made.eyes[7500:] = made.eyes[7500:, [6, 0, 2, 3, 4, 5, 1, 3]]
    assert share_left(made, clean_whole(made.uv, 250, names).uv, np.s_[11000:], np.s_[:]) < 0.25


@pytest.mark.parametrize("most", [0.8, pytest.param(0.7, marks=not_yet(0.74))])
def test_eye_channels_are_extra_evidence(most):
    made = synthesize(60, names=["C3", "C4", "Fz", "VEOG", "HEOG"], saccade_every_s=0)
    alone = clean_whole(made.uv[:, :3], 250).uv
    helped = clean(made, eog=made.eog).uv
    assert share_left(made, helped) < most * share_left(made, np.pad(alone, ((0, 0), (0, 2))))


def test_offsets_stay_when_the_highpass_is_off():
    made = synthesize(40, names=EIGHT, saccade_every_s=0, mains_hz=0)
    error = clean(made, highpass=0, notch=0).uv - (made.uv - made.eyes)
    assert rms(error[2500:, 0]) < 0.5 * rms(made.eyes[2500:, 0])


@cache
def real_figures(shared, named):
    """Left, kept and changed for each recording; and F1 where people labelled the blinks."""
    score = runpy.run_path(str(shared / "score.py"))
    rows, f1 = {}, []
    for path in sorted(shared.glob("recordings/blinks/*.npz")):
        (starts, stops), recording, found = np.load(path)["blinks"].T, score["load"](path), []

        def cleaned(uv, recording, found=found):
            names = [recording.names[c] for c in recording.eeg] if named else None
            block = clean_whole(uv[:, recording.eeg], recording.rate, names, highpass=0, notch=0)
            found.append(np.array([[e.onset + e.duration / 2] for e in block.events]))
            return np.hstack([block.uv, uv[:, len(recording.eeg) :]])

        rows[path.stem] = score["score"](cleaned, recording)
        hits = (found[0] * recording.rate > starts) & (found[0] * recording.rate < stops)
        f1 += [2 * hits.any(axis=0).sum() / sum(hits.shape)] * path.name.startswith("ucsd")
    return rows, np.median(f1)


@pytest.mark.parametrize("named", [True, False])
def test_blinks_left_and_eeg_kept_in_real_recordings(shared, named):
    rows = dict(real_figures(shared, named)[0])
    left, kept, _ = np.median(list(rows.values()), axis=0)
    assert left <= 1.4 and kept >= 0.65
    # Its score is that of five knocks, labelled as blinks, which must stay.
    assert rows.pop("openbci")[1] > 0.95
    assert max(left for left, *_ in rows.values()) <= 2.5


@pytest.mark.parametrize("named", [True, pytest.param(False, marks=not_yet(0.033))])
def test_real_quiet_eeg_is_hardly_changed(shared, named):
    assert np.median([row[2] for row in real_figures(shared, named)[0].values()]) <= 0.03


@pytest.mark.parametrize("least", [0.9, pytest.param(0.92, marks=not_yet(0.903))])
def test_events_agree_with_real_labels(shared, least):
    assert real_figures(shared, True)[1] >= least


def test_an_evoked_response_keeps_its_shape_and_size(shared):
    stored = np.load(shared / "recordings/eog/eeglab-32.npz")
    uv = stored["uv"][:, ~np.isin(stored["names"], stored["eog"])]
    stimuli = [at for at in stored["stimuli"] if at + 100 < len(uv)]
    before, after = (
        np.mean([x[at : at + 100] for at in stimuli], axis=0)
        for x in (filtered(uv, 128), unblink.clean(uv, 128))
    )
    assert correlation(before, after) > 0.99 and gain(before, after) > 0.97

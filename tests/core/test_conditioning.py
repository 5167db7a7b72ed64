import numpy as np
import pytest

from signals import filtered
from unblink import Flag
from unblink.cleaner import clean_whole
from unblink.evaluation.metrics import rms
from unblink.validation.agreement import reference_output, snr_db
from unblink.virtual.synthetic import NAMES, synthesize


def tone(hertz, rate, seconds=8):
    return 100 * np.sin(2 * np.pi * hertz * np.arange(seconds * rate) / rate)[:, None]


def test_an_electrode_offset_leaves_no_transient():
    brain = synthesize(4).brain
    assert np.abs(filtered(brain + 187_000) - filtered(brain)).max() < 0.1


@pytest.mark.parametrize("rate", [128, 250, 1000])
@pytest.mark.parametrize("hertz", [50, 60])
def test_both_mains_frequencies_go_unasked(hertz, rate):
    assert rms(filtered(tone(hertz, rate), rate)[4 * rate :]) < 0.5


@pytest.mark.parametrize("hertz", [3, 10, 30])
def test_eeg_frequencies_pass(hertz):
    assert rms(filtered(tone(hertz, 250))[1000:]) == pytest.approx(70.7, rel=0.02)


def test_filters_can_be_switched_off():
    uv = synthesize(2).uv
    assert np.allclose(clean_whole(uv, 250, method="none", highpass=0, notch=0).uv, uv, atol=0.01)


@pytest.mark.parametrize(
    ("value", "flag"),
    [
        (187_500, Flag.RAILED),
        (np.nan, Flag.NOT_FINITE),
        (np.inf, Flag.NOT_FINITE),
        (None, Flag.FLAT),
    ],
)
def test_a_faulty_channel_is_flagged_and_rejoins(value, flag):
    good = synthesize(12).uv
    uv = good.copy()
    uv[500:1000, 2] = uv[499, 2] if value is None else value
    block = clean_whole(uv, 250, method="none")
    assert (block.flags[600:1000, 2] == flag).all()
    assert not block.flags[1200:].any() and not np.delete(block.flags, 2, axis=1).any()
    assert np.abs(block.uv - filtered(good))[2000:].max() < 1
    assert snr_db(reference_output(uv, 250, NAMES, method="none"), block.uv) > 60


@pytest.mark.parametrize(("notch", "hertz"), [(50, 150), (60, 240), ("auto", 100), ("auto", 180)])
def test_harmonics_go_only_when_asked(notch, hertz):
    uv, settings = tone(hertz, 1000, 3), {"method": "none", "notch": notch}
    assert rms(clean_whole(uv, 1000, **settings).uv[2000:]) > 69
    notched = clean_whole(uv, 1000, harmonics=3, **settings).uv
    assert rms(notched[2000:]) < 0.5
    assert snr_db(reference_output(uv, 1000, ["E"], harmonics=3, **settings), notched) > 60


@pytest.mark.parametrize("rate", [1024, 2048, 16384])
@pytest.mark.parametrize("highpass", [0.05, 0.5])
def test_high_rates_keep_their_precision(rate, highpass):
    seconds = np.arange(20 * rate)[:, None] / rate
    noise = np.random.default_rng(0).normal(0, 10, seconds.shape)
    uv = (150_000 + 300 * seconds + tone(50, rate, 20) + noise).astype(np.float32)
    settings = {"method": "none", "highpass": highpass}
    expected = reference_output(uv, rate, ["E"], **settings)
    assert np.abs(clean_whole(uv, rate, **settings).uv[: len(expected)] - expected).max() < 0.05

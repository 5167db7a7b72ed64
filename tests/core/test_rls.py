import numpy as np
import padasip
import pytest

from signals import filtered, share_left
from unblink import Cleaner
from unblink.cleaner import clean_whole
from unblink.evaluation.metrics import rms
from unblink.reference import rls
from unblink.validation.agreement import reference_output, snr_db
from unblink.virtual.synthetic import NAMES, synthesize

RLS = {"method": "rls", "eog": ["VEOG", "HEOG"]}
X = filtered(synthesize(8).uv)
REGRESSORS = rls.regressors(X[:, 6:], 3)


def test_the_reference_is_the_weighted_least_squares_solution():
    found = rls.weights(REGRESSORS, X[:, :2], 0.999, np.ones((len(X), 2)))[-1]
    ages = 0.999 ** np.arange(len(X))[::-1]
    normal = REGRESSORS.T * ages @ REGRESSORS + 0.999 ** len(X) * rls.SIGMA * np.eye(6)
    assert np.allclose(found, np.linalg.solve(normal, REGRESSORS.T * ages @ X[:, :2]), atol=1e-8)


def test_the_reference_agrees_with_padasip():
    theirs = padasip.filters.FilterRLS(6, mu=0.999, eps=rls.SIGMA, w="zeros")
    theirs.run(X[:, 0], REGRESSORS)
    ours = rls.weights(REGRESSORS, X[:, :1], 0.999, np.ones((len(X), 1)))[-1, :, 0]
    assert np.allclose(ours, theirs.w, atol=1e-6)


@pytest.mark.parametrize(
    "settings",
    [{"taps": 1}, {"every_sample": True}, {"taps": 12, "forgetting": 0.999}, {"half_life": 60}],
)
def test_the_core_agrees_with_the_reference(settings):
    uv = synthesize(20).uv
    expected = reference_output(uv, 250, NAMES, **RLS, **settings)
    assert snr_db(expected, clean_whole(uv, 250, NAMES, **RLS, **settings).uv) > 60


@pytest.mark.parametrize("taps", [3, 12])
def test_references_that_carry_one_signal_do_not_blow_it_up(taps):
    made = synthesize(60)
    uv = made.uv
    uv[:, 7] = -0.7 * uv[:, 6]
    cleaner = Cleaner(250, NAMES, **RLS, taps=taps, half_life=600)
    for _ in range(3):
        assert share_left(made, cleaner.process(uv).uv) < 0.5


def test_a_channel_regressed_on_itself_vanishes():
    cleaned = clean_whole(X[:, [6, 6]], 250, method="rls", eog="CH2", taps=1).uv
    assert rms(cleaned[:, 0]) < 1e-3 * rms(X[:, 6])


@pytest.mark.parametrize("every_sample", [False, True])
def test_it_survives_healthy_dead_and_railed_references(every_sample):
    made = synthesize(60)
    cleaner = Cleaner(250, NAMES, **RLS, forgetting=0.999, every_sample=every_sample)
    for minutes, value in ((20, None), (10, 0), (1, 187_500)):
        uv = made.uv
        if value is not None:
            uv[:, 6:] = value
        for _ in range(minutes):
            last = cleaner.process(uv).uv
        assert share_left(made, last) < (0.2 if value is None else 1.01)
    fresh = clean_whole(made.uv, 250, NAMES, **RLS, forgetting=0.999, every_sample=every_sample).uv
    soon = np.s_[1250:3750]
    assert share_left(made, cleaner.process(made.uv).uv, soon) < 1.1 * share_left(made, fresh, soon)


@pytest.mark.parametrize("settings", [{}, {"taps": 12}, {"every_sample": True}])
def test_proportional_references_may_separate(settings):
    uv, parting = synthesize(70).uv, 15_005
    uv[:, 7] = -0.7 * uv[:, 6] + np.r_[np.zeros(parting), uv[parting:, 7] - uv[parting, 7]]
    settings = RLS | settings | {"half_life": 600}
    error = clean_whole(uv, 250, NAMES, **settings).uv - reference_output(
        uv, 250, NAMES, **settings
    )
    assert np.abs(error[15_000:]).max() < 1

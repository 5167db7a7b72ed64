import numpy as np
import pytest

from papers import armax, tracking_errors
from signals import write_csv
from unblink.cleaner import clean_whole
from unblink.evaluation.metrics import rms
from unblink.fitting.order import search
from unblink.reference.els import identify
from unblink.validation.agreement import reference_output, snr_db
from unblink.virtual.synthetic import NAMES, synthesize

ELS = {"method": "els", "eog": ["VEOG", "HEOG"]}


def test_known_coefficients_and_the_background_are_recovered():
    y, u, background = armax()
    fit = identify(y[:, None], u, (2, 1, 1), ridge=0)
    found = np.concatenate([part.ravel() for part in fit.coefficients()])
    assert found == pytest.approx([0.9, -0.4, 0.8, -0.3, 0.5], abs=0.03)
    assert rms((fit.v[:, 0] - background)[4000:]) < 0.05 * rms(background)


def test_the_matrix_model_finds_coupling_between_channels():
    u, w = np.split(np.random.default_rng(0).normal(0, 10, (4000, 3)), [1], axis=1)
    A, B, y = np.array([[0.5, 0.3], [0, -0.4]]), np.array([1, 0.2]), w.copy()
    for n in range(1, len(y)):
        y[n] += A @ y[n - 1] + B * u[n]
    found = identify(y, u, (1, 0, 0)).coefficients()
    assert np.allclose(found[0][0], A, atol=0.04) and np.allclose(found[1].ravel(), B, atol=0.04)


def test_the_order_is_recovered_and_leaves_a_white_residual():
    y, u, background = armax()
    found = search(y, u, background.var(), highest=4)
    assert found.order == (2, 1, 1)
    assert np.abs(found.autocorrelation[1:]).max() < 0.06


@pytest.mark.parametrize(
    "settings",
    [
        {"order": [0, 0, 0]},
        {"order": [1, 1, 0]},
        {"order": [2, 2, 2], "weighting": "uniform"},
        {"order": [2, 1, 1], "every_sample": True},
    ],
)
def test_special_cases_agree_with_the_reference(settings):
    uv = synthesize(8).uv
    uv[1000:1200, 3] = np.nan
    expected = reference_output(uv, 250, NAMES, **ELS, **settings)
    assert snr_db(expected[250:], clean_whole(uv, 250, NAMES, **ELS, **settings).uv[250:]) > 50


def test_an_unstable_model_cannot_blow_up_the_output():
    rng = np.random.default_rng(0)
    growing = np.tile(1.02 ** np.arange(400), 10) + rng.normal(0, 0.01, 4000)
    uv = np.column_stack([growing, rng.normal(0, 50, 4000)])
    settings = {"order": [4, 4, 4], "half_life": 0.2, "highpass": 0, "notch": 0}
    cleaned = clean_whole(uv, 250, method="els", eog="CH2", **settings)
    assert np.abs(cleaned.uv[:, 0]).max() <= 3 * growing.max() and not cleaned.flags.any()


def test_the_order_command_prints_and_plots(unblink_cli, tmp_path):
    y, u, _ = armax(3000)
    source = write_csv(tmp_path / "in.csv", np.column_stack([y, u]), ["Fp1", "EOG"])
    status, out, _ = unblink_cli(
        "order", source, "-o", tmp_path / "o.png", "--highpass=0", "--notch=0"
    )
    assert status == 0 and "penalty" in out and "autocorrelation" in out and "--order 2," in out
    assert (tmp_path / "o.png").read_bytes().startswith(b"\x89PNG")


def test_forgetting_tracks_a_changing_coupling():
    forgetting, remembering = tracking_errors()
    assert forgetting < 0.5 * remembering

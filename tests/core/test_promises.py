"""What every method promises: streaming, agreement with the reference, and never a NaN."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from signals import METHODS, filtered, options, share_left
from unblink import Cleaner
from unblink.cleaner import clean_whole
from unblink.validation.agreement import reference_output, snr_db
from unblink.virtual.synthetic import NAMES, synthesize

pytestmark = pytest.mark.parametrize("method", METHODS)
MADE = synthesize(40)


@settings(max_examples=5)
@given(cuts=st.lists(st.integers(0, 1503), max_size=30))
def test_chunking_changes_nothing(method, cuts):
    uv, cleaner = MADE.uv[:1503], Cleaner(250, NAMES, **options(method))
    blocks = [*map(cleaner.process, np.split(uv, sorted(cuts))), cleaner.flush()]
    whole = clean_whole(uv, 250, NAMES, **options(method))
    assert np.array_equal(np.concatenate([block.uv for block in blocks]), whole.uv)
    assert sum((block.events for block in blocks), ()) == whole.events


def test_it_looks_no_further_ahead_than_its_delay(method):
    delay = Cleaner(250, NAMES, **options(method)).delay
    assert delay <= (0.6 if method in ("kalman", "template") else 0.12)
    other = MADE.uv[:3000].copy()
    other[2000:] += 300
    a, b = (clean_whole(uv, 250, NAMES, **options(method)).uv for uv in (MADE.uv[:3000], other))
    assert np.array_equal(a[: 2000 - int(delay * 250)], b[: 2000 - int(delay * 250)])


@pytest.mark.parametrize("rate", [100, 128, 1000])
def test_it_cleans_at_any_rate_as_the_reference_does(method, rate):
    made = synthesize(20, rate, mains_hz=0)
    cleaned = clean_whole(made.uv, rate, NAMES, **options(method, rate)).uv
    expected = reference_output(made.uv, rate, NAMES, **options(method, rate))
    assert snr_db(expected[rate:-rate], cleaned[rate : len(expected) - rate]) > 50
    assert share_left(made, cleaned, np.s_[5 * rate :]) < 0.45


@pytest.mark.parametrize("value", [187_500, np.nan, 0])
def test_a_bad_channel_spoils_no_other_and_rejoins(method, value):
    uv = MADE.uv
    uv[2500:6000, 1] = value
    cleaned = clean_whole(uv, 250, NAMES, **options(method)).uv
    assert share_left(MADE, cleaned, np.s_[2500:6000], [0]) < 0.4
    assert share_left(MADE, cleaned, np.s_[7000:], [1]) < 0.4
    expected = reference_output(uv, 250, NAMES, **options(method))
    assert snr_db(expected[250:-250], cleaned[250:-250]) > 50


def test_nothing_makes_it_put_out_nan(method):
    rng = np.random.default_rng(0)
    values = [0, 1e-30, 9000, -9000, 187_500, 1e20, np.inf, np.nan]
    uv = np.repeat(rng.choice(values, (40, 8)), 150, axis=0) * rng.choice([1, 0.9], (6000, 1))
    cleaned = clean_whole(np.vstack([uv, MADE.uv]), 250, NAMES, **options(method)).uv
    assert np.isfinite(cleaned).all()
    assert share_left(MADE, cleaned[6000:], np.s_[7500:]) < 0.5


def test_eye_channels_are_filtered_but_not_cleaned(method):
    uv = MADE.uv[:2500]
    cleaned = clean_whole(uv, 250, NAMES, **options(method) | {"eog": ["VEOG", "HEOG"]}).uv
    assert np.array_equal(cleaned[:, 6:], filtered(uv)[:, 6:])

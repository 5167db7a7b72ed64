import numpy as np
import pytest

import unblink
from unblink import SettingError
from unblink_core.config import Config
from unblink_core.settings import defaults, updated


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "ica"}, "Use auto, rls"),
        ({"highpass": -1}, "0 or a number from 0.05 to 10 Hz"),
        ({"highpass": float("nan")}, "highpass cannot be"),
        ({"taps": 2.5}, "a whole number"),
        ({"colour": 1}, "no setting 'colour'"),
        ({"eog": ["VEOG"]}, "the channels are CH1, CH2"),
        ({"eog": [0, 1]}, "every channel"),
        ({"method": "rls"}, "needs eye channels"),
        ({"method": "kalman"}, "unblink calibrate"),
        ({"notch": 200}, "above half the rate"),
        ({"half_life": 5, "forgetting": 0.999}, "only one"),
        ({"rate": 50}, "100 to 16384 Hz"),
        ({"channels": 33}, "1 to 32"),
    ],
)
def test_a_bad_setting_is_named_with_its_fix(arguments, message):
    with pytest.raises(SettingError, match=message):
        unblink.Cleaner(**{"rate": 250, "channels": 2} | arguments)


def test_a_half_life_is_a_forgetting_factor_and_replaces_an_earlier_one():
    settings = updated(updated(defaults(), {"forgetting": 0.99}), {"half_life": 4})
    assert Config(250, ["A"], settings).forgetting() ** 1000 == pytest.approx(0.5)


def test_32_channels_at_1000_hz():
    uv = np.random.default_rng(0).normal(0, 10, (2000, 32))
    assert np.array_equal(unblink.clean(uv, 1000), unblink.clean(uv, 1000, method="none"))

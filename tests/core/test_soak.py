import pytest

from soak import SETTINGS, soak


@pytest.mark.parametrize("name", list(SETTINGS)[1:])
def test_a_short_soak(name):
    outcome = soak(name, cycles=2)
    assert outcome.passed(), outcome

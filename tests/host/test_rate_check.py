"""The check of the sample rate tells a wrong clock from a busy computer."""

from types import SimpleNamespace

import numpy as np
import pytest

from unblink import Block
from unblink.validation.hardware import sample_rate


def target(hertz, first_lag_s):
    """Its first stream is read late for 3 s."""
    lags, now = [first_lag_s], [0.0]

    def stream(seconds):
        lag = lags.pop() if lags else 0
        for first in range(0, round(seconds * 250), 10):
            now[0] = (first + 10) / hertz + lag * (first < 750)
            yield Block(uv=np.zeros((10, 1)), first_sample=first, flags=np.zeros((10, 1)))

    return SimpleNamespace(board=SimpleNamespace(rate=250, stream=stream), clock=lambda: now[0])


@pytest.mark.parametrize("first_lag_s", [0, 0.6])
@pytest.mark.parametrize(("hertz", "passed"), [(255, True), (260, False), (200, False)])
def test_it_reports_the_true_rate(hertz, passed, first_lag_s):
    check = sample_rate(target(hertz, first_lag_s))
    assert check.passed is passed and check.figures["hertz"] == pytest.approx(hertz)

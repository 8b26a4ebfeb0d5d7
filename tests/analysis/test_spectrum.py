import numpy as np
import pytest
from scipy.signal import lombscargle

from bbh.analysis.spectrum import SAMPLE_SPACING, dominant_frequency, periodogram


def test_the_periodogram_is_lomb_and_scargles():
    dt = np.full(200, SAMPLE_SPACING)
    t = SAMPLE_SPACING * np.arange(1, 201)
    values = np.sin(1.3 * t) + np.random.default_rng(0).normal(size=200)
    frequency, power = periodogram(t, dt, values)
    expected = lombscargle(t, values - values.mean(), frequency[::40], normalize=True)
    assert power[::40] == pytest.approx(expected, abs=1e-9)


def test_the_dominant_frequency_of_uneven_rows():
    rng = np.random.default_rng(0)
    dt = rng.uniform(0.02, 0.1, 5000)
    t = np.cumsum(dt)
    values = 3 + np.sin(1.59 * t) + 0.7 * np.sin(t) + rng.normal(size=len(t))
    assert dominant_frequency(t, dt, values) == pytest.approx(1.59, abs=0.002)
    assert dominant_frequency(t, dt, np.full_like(t, 0.1)) is None

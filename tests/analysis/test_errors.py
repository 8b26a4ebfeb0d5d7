"""The errors of time averages, against noise whose true mean is known."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

from bbh.analysis.averages import interval_means, running_mean
from bbh.analysis.blocks import cut_into_blocks
from bbh.analysis.measurement import Measurement

PERIOD = 7.9
TRIALS = 300


def noise(rng, memory, rows=6000, step=0.05):
    """An Ornstein-Uhlenbeck process of unit variance."""
    keep = math.exp(-step / memory)
    kicks = rng.normal(size=rows) * math.sqrt(1 - keep**2)
    return lfilter([1], [1, -keep], kicks, zi=[keep * rng.normal()])[0]


def block_means(t, blocks, **curves):
    series = {"t": t, "dt": np.diff(t, prepend=0)} | curves
    return interval_means(series, curves, blocks.edges).values()


def measure(make, period=PERIOD, beats=()):
    rng = np.random.default_rng(1)
    t = 0.05 * np.arange(1, 6001)
    blocks = cut_into_blocks((0, 300), len(t), period, beats)
    found = [blocks.mean(*block_means(t, blocks, y=make(rng, t))) for _ in range(TRIALS)]
    return np.array(found).T


@pytest.mark.parametrize("memory", [0.3, 3, 10, 25])
def test_errors_cover_the_true_mean_of_correlated_noise(memory):
    values, errors = measure(lambda rng, t: noise(rng, memory))
    one, two = np.mean(abs(values) < errors), np.mean(abs(values) < 2 * errors)
    assert 0.58 < one < 0.82
    assert two > 0.9
    assert 0.9 < np.median(errors) / values.std() < 1.5  # cautious when the memory is long


def test_a_slow_tail_under_fast_noise_is_found():
    values, errors = measure(lambda rng, t: noise(rng, 0.5) + 0.25 * noise(rng, 20))
    assert np.mean(abs(values) < 2 * errors) > 0.86


def test_the_orbital_variation_does_not_inflate_the_error():
    def wave(t):
        return 5 * np.sin(2 * math.tau * t / PERIOD) + 3 * np.cos(math.tau * t / PERIOD)

    _, quiet = measure(lambda rng, t: 0.3 * noise(rng, 1))
    _, loud = measure(lambda rng, t: 0.3 * noise(rng, 1) + wave(t))
    assert np.median(loud) == pytest.approx(np.median(quiet), rel=0.05)


def test_the_beat_of_an_eccentric_orbit_does_not_inflate_the_error():
    _, quiet = measure(lambda rng, t: 0.3 * noise(rng, 1), math.tau)
    values, loud = measure(
        lambda rng, t: 0.3 * noise(rng, 1) + 2 * np.sin(t) * np.sin(0.58 * t), math.tau, (0.42,)
    )
    assert np.median(loud) == pytest.approx(np.median(quiet), rel=0.15)
    assert np.mean(abs(values) < 2 * loud) > 0.9


def test_an_unfinished_cycle_counts_as_error():
    t = 0.01 * np.arange(1, 4001)
    blocks = cut_into_blocks((0, 4.5 * PERIOD), len(t), PERIOD)
    found = blocks.mean(*block_means(t, blocks, y=np.sin(math.tau * t / PERIOD)))
    assert found.value == pytest.approx(1 / (4.5 * math.pi), rel=1e-3)
    assert found.error == pytest.approx(found.value, rel=1e-3)


def test_noise_shared_by_both_parts_of_a_ratio_cancels():
    rng = np.random.default_rng(2)
    t = 0.05 * np.arange(1, 6001)
    blocks = cut_into_blocks((0, 300), len(t), PERIOD)
    found = []
    for _ in range(TRIALS):
        bottom = 1 + 0.4 * noise(rng, 5)
        top = -8 * bottom + 0.2 * noise(rng, 2)
        found.append(blocks.ratio(*block_means(t, blocks, top=top, bottom=bottom)))
    values, errors = np.array(found).T
    assert np.median(errors) == pytest.approx(values.std(), rel=0.25)
    assert np.median(errors) < 0.04


def test_rows_count_by_their_length_and_are_cut_at_the_edges():
    series = {"t": np.array([1.0, 4, 5]), "dt": np.array([1.0, 3, 1]), "y": np.array([10.0, 2, 6])}
    assert interval_means(series, ["y"], np.array([0.5, 2, 5]))["y"] == pytest.approx(
        [(5 + 2) / 1.5, (4 + 6) / 3]
    )
    assert running_mean(*series.values(), span=2) == pytest.approx([10, 2, 4])


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (-7.8812, 0.123, "-7.88 ± 0.12"),
        (0.17123, 0.0012, "0.1712 ± 0.0012"),
        (-1e-9, 0.0, "-1e-09"),
        (123.4, 45.6, "123 ± 46"),
        (math.nan, math.nan, "undefined"),
    ],
)
def test_a_measurement_shows_the_digits_that_its_error_warrants(value, error, text):
    assert str(Measurement(value, error)) == text

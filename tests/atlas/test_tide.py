"""The limit of stable orbits, against Hill's equations."""

import cmath
import math

import pytest
from synthetic_surveys import constant_atlas

from bbh.atlas.tide import stable_lambda
from bbh.scenes.setup import Frame
from bbh.scenes.validity import FEW_ORBITS, _free_orbit


def survivors(lam, e, sense):
    """Of four orbits that start at apocentre, with their apsides in different directions."""
    omega, count = lam**-1.5, 0
    for angle in (0, 0.8, 1.6, 2.4):
        r = (1 + e) * cmath.exp(1j * angle)
        v = 1j * r * (sense * math.sqrt((1 - e) / (1 + e) ** 3) - omega)
        count += _free_orbit(r, v, Frame(omega, 1.5), 2 * lam)[2] >= FEW_ORBITS
    return count


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("e", [0, 0.4, pytest.param(0.8, marks=pytest.mark.slow)])
def test_orbits_last_within_the_limit_and_break_beyond_it(e, sense):
    limit = float(stable_lambda(e, sense < 0))
    assert survivors(1.05 * limit, e, sense) == 4 > survivors(0.85 * limit, e, sense)


def test_the_rates_say_which_orbits_would_last(tmp_path):
    rates = constant_atlas(tmp_path / "r.csv")([2.5, 4], sense=[[1], [-1]])
    assert rates.stable.tolist() == [[False, True], [True, True]]

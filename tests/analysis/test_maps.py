import math

import numpy as np
import pytest
from synthetic_runs import gaussian_maps

from bbh.analysis.maps import (
    complementary,
    cumulative,
    integral,
    map_grids,
    polar,
    quadrant_sum,
    share_outside,
)
from bbh.store.grids import Grid, sample, uncovered_areas

TORQUE = map_grids(gaussian_maps(-0.15, (12, 5, 2.1), cells=96), "torque_density")


@pytest.mark.parametrize("radius", [0.003, 0.31, 0.77])
def test_partial_cells_add_up_to_the_disc(radius):
    edges = np.linspace(-1, 1, 21) + 0.013
    inside = 1 - share_outside(edges, edges - 0.04, radius)
    assert inside.sum() * 0.1**2 == pytest.approx(math.pi * radius**2, rel=1e-9)


def test_one_partial_cell_against_counting_points():
    x, y = np.meshgrid(np.linspace(0.5, 0.9, 1500), np.linspace(-0.7, -0.4, 1500))
    share = share_outside(np.array([0.5, 0.9]), np.array([-0.7, -0.4]), 0.9)
    assert share[0, 0] == pytest.approx(np.mean(np.hypot(x, y) > 0.9), abs=1e-3)


def test_every_place_counts_once_under_two_children_and_a_grandchild():
    grids = [
        Grid((0, 0), 1, np.ones((8, 10))),
        Grid((1, 1), 0.5, np.ones((6, 6))),
        Grid((5.3, 2), 0.5, np.ones((6, 6))),
        Grid((2, 2), 0.25, np.ones((4, 4))),
    ]
    assert [area.sum() for area in uncovered_areas(grids)] == pytest.approx([62, 8, 9, 1])


def test_the_finest_grid_is_sampled():
    grids = [Grid((0, 0), 1, np.ones((4, 4))), Grid((1, 1), 0.5, np.arange(16.0).reshape(4, 4))]
    found = sample(grids, np.array([0.1, 1.5, 9]), np.array([0.1, 2, 1]))
    assert found == pytest.approx([1, 0.5 + 4 * 1.5, math.nan], nan_ok=True)


def test_the_torque_inside_and_outside_each_radius():
    radii = np.array([0.3, 1, 2.5, 20])
    assert integral(TORQUE) == pytest.approx(-0.15, rel=1e-3)
    assert complementary(TORQUE, radii) == pytest.approx(-0.15 * np.exp(-(radii**2)), abs=2e-4)
    assert cumulative(TORQUE, radii) == pytest.approx(0.15 * np.expm1(-(radii**2)), abs=2e-4)


def test_the_quadrant_sum_drops_what_is_odd():
    radii, angles = np.array([0.5, 1]), np.array([0.7, 2.0, 4.0])
    bell = np.exp(-(radii**2))
    odd = np.outer(np.sin(2 * angles) / 2, radii**2 * bell)
    assert polar(TORQUE, radii, angles) == pytest.approx(odd - 0.15 / math.pi * bell, abs=1e-3)
    folded = polar(quadrant_sum(TORQUE), radii, angles)
    assert folded == pytest.approx(np.tile(-0.6 / math.pi * bell, (3, 1)), rel=2e-3)

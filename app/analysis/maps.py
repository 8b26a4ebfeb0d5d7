"""The time-averaged maps in the binary's frame (the paper's section 3.1.3)."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from bbh.analysis.grids import Grid, sample, share_outside, uncovered_areas
from bbh.store.contents import Floats, MapLevel


def map_grids(
    levels: Sequence[MapLevel], field: Literal["density", "torque_density"]
) -> list[Grid]:
    """One field of the nested maps, widest first."""
    return [
        Grid((-level.half_width,) * 2, 2 * level.half_width / len(values), values)
        for level in sorted(levels, key=lambda level: -level.half_width)
        for values in [getattr(level, field)]
    ]


def integral(grids: Sequence[Grid]) -> float:
    areas = uncovered_areas(grids)
    return sum(float((grid.values * area).sum()) for grid, area in zip(grids, areas, strict=True))


def complementary(grids: Sequence[Grid], radii: Floats) -> Floats:
    """The integral outside each radius from the centre of mass."""
    totals = np.zeros(len(radii))
    for grid, area in zip(grids, uncovered_areas(grids), strict=True):
        amounts, x, y = grid.values * area, grid.edges(0), grid.edges(1)
        for index in np.flatnonzero(radii < np.hypot(abs(x).max(), abs(y).max())):
            totals[index] += (amounts * share_outside(x, y, radii[index])).sum()
    return totals


def cumulative(grids: Sequence[Grid], radii: Floats) -> Floats:
    """The integral inside each radius."""
    return integral(grids) - complementary(grids, radii)


def quadrant_sum(grids: Sequence[Grid]) -> list[Grid]:
    """U(x, y) + U(−x, y) + U(x, −y) + U(−x, −y): what is left once mirror images cancel."""
    folded = [grid.values + grid.values[::-1] for grid in grids]
    return [
        Grid(grid.origin, grid.spacing, values + values[:, ::-1])
        for grid, values in zip(grids, folded, strict=True)
    ]


def polar(grids: Sequence[Grid], radii: Floats, angles: Floats) -> Floats:
    """Values on rings round the origin, (..., angle, radius)."""
    return sample(grids, np.outer(np.cos(angles), radii), np.outer(np.sin(angles), radii))

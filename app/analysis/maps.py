"""Sums over nested grids, such as the time-averaged maps, and their values on rings."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from bbh.store.contents import Floats, MapLevel
from bbh.store.grids import Grid, sample, uncovered_areas


def share_outside(x_edges: Floats, y_edges: Floats, radius: float) -> Floats:
    """The exact share of each cell, (ny, nx), that lies outside a circle round the origin."""

    def under_arc(x: Floats) -> Floats:
        return (x * np.sqrt(1 - x**2) + np.arcsin(x)) / 2

    # The signed area that the unit disc shares with the rectangle from the origin to each corner.
    x = np.minimum(np.abs(x_edges) / radius, 1)[None, :]
    y = np.minimum(np.abs(y_edges) / radius, 1)[:, None]
    crossing = np.minimum(x, np.sqrt(1 - y**2))
    shared = crossing * y + under_arc(x) - under_arc(crossing)
    shared *= np.outer(np.sign(y_edges), np.sign(x_edges)) * radius**2
    inside = np.diff(np.diff(shared, axis=0), axis=1)
    return np.clip(1 - inside / np.outer(np.diff(y_edges), np.diff(x_edges)), 0, 1)


def map_grids(
    levels: Sequence[MapLevel], field: Literal["density", "torque_density"]
) -> list[Grid]:
    """One field of the time-averaged maps (the paper's section 3.1.3), widest first."""
    grids = []
    for level in sorted(levels, key=lambda level: -level.half_width):
        values = level.density if field == "density" else level.torque_density
        grids.append(Grid((-level.half_width,) * 2, 2 * level.half_width / len(values), values))
    return grids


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
    folded = [grid._replace(values=grid.values + grid.values[::-1]) for grid in grids]
    return [grid._replace(values=grid.values + grid.values[:, ::-1]) for grid in folded]


def polar(grids: Sequence[Grid], radii: Floats, angles: Floats) -> Floats:
    """Values on rings round the origin, (..., angle, radius)."""
    return sample(grids, np.outer(np.cos(angles), radii), np.outer(np.sin(angles), radii))

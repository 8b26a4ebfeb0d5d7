"""Nested uniform grids, of which the finest one present counts: snapshots and maps alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bbh.store.contents import Floats, MapLevel, PatchData


@dataclass(frozen=True)
class Grid:
    origin: tuple[float, float]
    spacing: float
    values: Floats
    """(..., ny, nx)"""

    def edges(self, axis: int) -> Floats:
        """Cell faces along x (0) or y (1)."""
        return self.origin[axis] + self.spacing * np.arange(self.values.shape[-1 - axis] + 1)

    def centres(self, axis: int) -> Floats:
        return self.edges(axis)[:-1] + self.spacing / 2

    @property
    def extent(self) -> tuple[float, float, float, float]:
        x, y = self.edges(0), self.edges(1)
        return x[0], x[-1], y[0], y[-1]


def patch_grids(patches: Sequence[PatchData]) -> list[Grid]:
    """Density, x and y velocity and pressure, coarsest first."""
    ordered = sorted(patches, key=lambda patch: patch.level)
    return [Grid(p.origin, p.spacing, p.fields.astype(np.float64)) for p in ordered]


def sample(grids: Sequence[Grid], x: Floats, y: Floats) -> Floats:
    """Bilinear values at points, from the finest grid round each; NaN outside the first."""
    x, y = np.broadcast_arrays(x, y)
    result = np.full((*grids[0].values.shape[:-2], *x.shape), np.nan)
    for grid in grids:
        ny, nx = grid.values.shape[-2:]
        across = (x - grid.origin[0]) / grid.spacing - 0.5
        up = (y - grid.origin[1]) / grid.spacing - 0.5
        rim = 0.5 if grid is grids[0] else 0.0
        inside = (across >= -rim) & (across <= nx - 1 + rim) & (up >= -rim) & (up <= ny - 1 + rim)
        across, up = np.clip(across[inside], 0, nx - 1), np.clip(up[inside], 0, ny - 1)
        i, j = np.minimum(across.astype(int), nx - 2), np.minimum(up.astype(int), ny - 2)
        right, top, v = across - i, up - j, grid.values
        below = v[..., j, i] * (1 - right) + v[..., j, i + 1] * right
        above = v[..., j + 1, i] * (1 - right) + v[..., j + 1, i + 1] * right
        result[..., inside] = below * (1 - top) + above * top
    return result


def uncovered_areas(grids: Sequence[Grid]) -> list[Floats]:
    """The area of each cell that no finer grid covers. Grids of one spacing must not overlap."""
    areas = []
    for grid in grids:
        area = np.full(grid.values.shape[-2:], grid.spacing**2, float)
        finer = [other.spacing for other in grids if other.spacing < grid.spacing]
        for child in (other for other in grids if finer and other.spacing == max(finer)):
            left, right, bottom, top = child.extent
            area -= np.outer(
                np.diff(np.clip(grid.edges(1), bottom, top)),
                np.diff(np.clip(grid.edges(0), left, right)),
            )
        areas.append(area)
    return areas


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

"""Nested uniform grids, of which the finest one present counts: the gas, and maps alike."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbh.store.contents import Floats, PatchData


class Grid(NamedTuple):
    origin: tuple[float, float]
    spacing: float
    values: NDArray[Any]
    """(..., ny, nx)"""

    def edges(self, axis: int) -> Floats:
        """Cell faces along x (0) or y (1)."""
        return self.origin[axis] + self.spacing * np.arange(self.values.shape[-1 - axis] + 1)

    def centres(self) -> tuple[Floats, Floats]:
        """x as a row and y as a column, which broadcast to the grid's shape."""
        x, y = (self.edges(axis)[:-1] + self.spacing / 2 for axis in (0, 1))
        return x[None, :], y[:, None]


def patch_grids(patches: Iterable[PatchData], fields: int | slice = slice(None)) -> list[Grid]:
    """Some of the density, x and y velocity and pressure, coarsest first."""
    ordered = sorted(patches, key=lambda patch: patch.level)
    return [Grid(p.origin, p.spacing, p.fields[fields].astype(np.float64)) for p in ordered]


def sample(grids: Sequence[Grid], x: Floats, y: Floats, to_edges: bool = False) -> Floats:
    """Bilinear values at points, from the finest grid round each; NaN outside the first.

    A finer grid counts between its outermost centres, or with `to_edges` half a cell further.
    """
    x, y = np.broadcast_arrays(x, y)
    result = np.full((*grids[0].values.shape[:-2], *x.shape), np.nan)
    for grid in grids:
        ny, nx = grid.values.shape[-2:]
        across = (x - grid.origin[0]) / grid.spacing - 0.5
        up = (y - grid.origin[1]) / grid.spacing - 0.5
        pad = 0.5 if to_edges or grid is grids[0] else 0.0
        inside = (across >= -pad) & (across <= nx - 1 + pad) & (up >= -pad) & (up <= ny - 1 + pad)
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
            x, y = (np.clip(grid.edges(axis), *child.edges(axis)[[0, -1]]) for axis in (0, 1))
            area -= np.outer(np.diff(y), np.diff(x))
        areas.append(area)
    return areas

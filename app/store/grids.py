"""Nested uniform grids, of which the finest one present counts: the gas, and maps alike."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbh.store.contents import Floats, PatchData


class Grid(NamedTuple):
    origin: tuple[float, ...]
    spacing: float
    values: NDArray[Any]
    """(..., ny, nx), or (..., nz, ny, nx) if `origin` has a z."""

    def edges(self, axis: int) -> Floats:
        """Cell faces along x (0) or y (1)."""
        return self.origin[axis] + self.spacing * np.arange(self.values.shape[-1 - axis] + 1)

    def centres(self) -> tuple[Floats, Floats]:
        """x as a row and y as a column, which broadcast to the grid's shape."""
        x, y = (self.edges(axis)[:-1] + self.spacing / 2 for axis in (0, 1))
        return x[None, :], y[:, None]


def patch_grids(patches: Iterable[PatchData], fields: int | slice = slice(None)) -> list[Grid]:
    """Some of the density, x and y velocity and pressure of 2D patches, coarsest first."""
    ordered = sorted(patches, key=lambda patch: patch.level)
    return [Grid(p.origin, p.spacing, p.fields[fields].astype(np.float64)) for p in ordered]


def sample(grids: Sequence[Grid], *points: Floats, to_edges: bool = False) -> Floats:
    """Linear values at x, y and any z, from the finest grid round each; NaN outside the first.

    A finer grid counts between its outermost centres, or with `to_edges` half a cell further.
    """
    points, axes = np.broadcast_arrays(*points), len(points)
    result = np.full((*grids[0].values.shape[:-axes], *points[0].shape), np.nan)
    is_left = np.ones(points[0].shape, bool)
    for grid in reversed(grids):
        shape = grid.values.shape[: -axes - 1 : -1]
        indices = [
            (x - low) / grid.spacing - 0.5 for x, low in zip(points, grid.origin, strict=True)
        ]
        pad, inside = 0.5 if to_edges or grid is grids[0] else 0.0, is_left
        for index, cells in zip(indices, shape, strict=True):
            inside = inside & (index >= -pad) & (index <= cells - 1 + pad)
        indices = [index[inside].clip(0, n - 1) for index, n in zip(indices, shape, strict=True)]
        result[..., inside], is_left = _interpolated(grid.values, indices[::-1]), is_left & ~inside
    return result


def _interpolated(values: NDArray[Any], indices: list[Floats], *known: NDArray[Any]) -> Floats:
    """Along each of the last axes in turn. The cells along the earlier ones are `known`."""
    if not indices:
        return values[(..., *known)]  # type: ignore[arg-type]
    low = np.minimum(indices[0].astype(int), values.shape[-len(indices)] - 2)
    below, above = (_interpolated(values, indices[1:], *known, cell) for cell in (low, low + 1))
    return below * (1 - (indices[0] - low)) + above * (indices[0] - low)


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

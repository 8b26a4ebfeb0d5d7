"""Moves the gas from one mesh to another, and keeps its mass, momentum and energy."""

from collections.abc import Sequence

import numpy as np

from bbh.engine.layout import Array, Corners
from bbh.scenes.mesh import MeshPlan
from bbh.scenes.setup import Gas
from bbh.store.conserved import restrict, to_primitive

MIN_HEAT = 0.1
"""A cell is split evenly if slopes would leave its children less of its thermal energy."""


def regridded(
    gas: Gas,
    old: MeshPlan,
    old_corners: Corners,
    conserved: Sequence[Array],
    new: MeshPlan,
    new_corners: Corners,
) -> list[Array]:
    """Cells that both meshes have are copied, and new ones come from their parents."""
    restrict(old, old_corners, conserved)
    patches = [conserved[0]]
    for plan, corner in zip(new.patches[1:], new_corners[1:], strict=True):
        assert plan.parent is not None
        cells, copies = np.empty((4, *plan.shape[::-1]), conserved[0].dtype), []
        for other, start, values in zip(old.patches, old_corners, conserved, strict=True):
            low = np.maximum(corner, start)
            high = np.minimum(corner + plan.shape, start + other.shape)
            if other.level == plan.level and (low < high).all():
                target = _window(cells, low - corner, high - corner)
                copies.append((target, _window(values, low - start, high - start)))
        if sum(target.size for target, _ in copies) < cells.size:
            low = corner // 2 - new_corners[plan.parent]
            under = _window(patches[plan.parent], low - 1, low + np.array(plan.shape) // 2 + 1)
            cells[...] = prolonged(gas, under.astype(float))
        for target, values in copies:
            target[...] = values
        patches.append(cells)
    return patches


def _window(cells: Array, low: Corners, high: Corners) -> Array:
    return cells[:, low[1] : high[1], low[0] : high[0]]


def prolonged(gas: Gas, coarse: Array) -> Array:
    """The children of all but the outermost cells, on minmod slopes of the primitive variables."""
    primitive, mean = to_primitive(gas, coarse), coarse[:, 1:-1, 1:-1]
    here = primitive[:, 1:-1, 1:-1]
    along_x = _minmod(here - primitive[:, 1:-1, :-2], primitive[:, 1:-1, 2:] - here)
    along_y = _minmod(here - primitive[:, :-2, 1:-1], primitive[:, 2:, 1:-1] - here)
    changes = [y * along_y + x * along_x for y in (-0.25, 0.25) for x in (-0.25, 0.25)]
    children = here + np.array(changes)
    density, velocity, pressure = children[:, :1], children[:, 1:3], children[:, 3:]

    velocity += (mean[1:3] - (density * velocity).mean(axis=0)) / mean[0]
    children = np.concatenate([density, density * velocity, 0 * density], axis=1)
    if not gas.isothermal:
        kinetic = 0.5 * density * (velocity**2).sum(axis=1, keepdims=True)
        heat = (mean[3] - kinetic.mean(axis=0)) / here[3] * (gas.gamma - 1)
        children[:, 3:] = kinetic + heat * pressure / (gas.gamma - 1)
        children = np.where(heat > MIN_HEAT, children, mean)
    _, rows, columns = mean.shape
    interleaved = children.reshape(2, 2, 4, rows, columns).transpose(2, 3, 0, 4, 1)
    return interleaved.reshape(4, 2 * rows, 2 * columns)


def _minmod(low: Array, high: Array) -> Array:
    return np.minimum(np.maximum(low, np.minimum(high, 0)), np.maximum(high, 0))

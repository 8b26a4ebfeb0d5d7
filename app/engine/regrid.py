"""Moves the gas from one mesh to another, and keeps its mass, momentum and energy."""

import functools
from collections.abc import Sequence

import numpy as np

from bbh.engine.layout import Array, Corners
from bbh.scenes.atmosphere import UNSTRATIFIED, Atmosphere
from bbh.scenes.mesh import MeshPlan
from bbh.scenes.setup import Floats, Gas
from bbh.store.conserved import coarsened, restrict, to_primitive

MIN_HEAT = 0.1
"""A cell is split evenly if slopes would leave its children less of its thermal energy."""


def regridded(
    gas: Gas,
    old: MeshPlan,
    old_corners: Corners,
    conserved: Sequence[Array],
    new: MeshPlan,
    new_corners: Corners,
    atmosphere: Atmosphere = UNSTRATIFIED,
) -> list[Array]:
    """Cells that both meshes have are copied, and new ones come from their parents."""
    restrict(old, old_corners, conserved, atmosphere)
    patches = [conserved[0]]
    for plan, corner in zip(new.patches[1:], new_corners[1:], strict=True):
        assert plan.parent is not None
        shape = len(patches[0]), *[plan.layers] * bool(plan.layers), *plan.shape[::-1]
        cells, copies = np.empty(shape, conserved[0].dtype), []
        for other, start, values in zip(old.patches, old_corners, conserved, strict=True):
            low = np.maximum(corner, start)
            high = np.minimum(corner + plan.shape, start + other.shape)
            if other.level == plan.level and (low < high).all():
                target = _window(cells, low - corner, high - corner)
                copies.append((target, _window(values, low - start, high - start)))
        if sum(target.size for target, _ in copies) < cells.size:
            low = corner // 2 - new_corners[plan.parent]
            under = _window(patches[plan.parent], low - 1, low + np.array(plan.shape) // 2 + 1)
            if plan.layers:
                under = under.take(np.arange(-1, plan.layers // 2 + 1), axis=1, mode="clip")
            weights = atmosphere.of_cells(new.spacing(plan.level), plan.layers)
            cells[...] = prolonged(gas, under.astype(float), weights)
        for target, values in copies:
            target[...] = values
        patches.append(cells)
    return patches


def _window(cells: Array, low: Corners, high: Corners) -> Array:
    return cells[..., low[1] : high[1], low[0] : high[0]]


def prolonged(gas: Gas, coarse: Array, weights: Floats) -> Array:
    """The children of all but the outermost cells, on minmod slopes of the primitive variables.

    In 3D, `weights` are those of the children's layers.
    """
    axes = range(1, coarse.ndim)

    def inner(cells: Array, axis: int = 0, side: int = 0) -> Array:
        shifts = (side * (k == axis) for k in axes)
        return cells[:, *(slice(1 + shift, shift - 1 or None) for shift in shifts)]

    def refined(cells: Array) -> Array:
        return functools.reduce(lambda values, axis: values.repeat(2, axis), axes, cells)

    primitive, mean = to_primitive(gas, coarse), inner(coarse)
    children = refined(here := inner(primitive))
    for axis in axes:
        slope = _minmod(here - inner(primitive, axis, -1), inner(primitive, axis, 1) - here)
        sides = np.resize([-0.25, 0.25], children.shape[axis]).reshape(-1, *[1] * (axes[-1] - axis))
        children += refined(slope) * sides

    density = children[:1] * refined(mean[:1] / coarsened(children[:1], weights))
    velocity, pressure = children[1:-1], children[-1:]
    velocity += refined((mean[1:-1] - coarsened(density * velocity, weights)) / mean[0])
    children = np.concatenate([density, density * velocity, 0 * density])
    if not gas.isothermal:
        kinetic = 0.5 * density * (velocity**2).sum(axis=0)
        thermal = pressure / (gas.gamma - 1)
        heat = refined((mean[-1:] - coarsened(kinetic, weights)) / coarsened(thermal, weights))
        children[-1:] = kinetic + heat * thermal
        children = np.where(heat > MIN_HEAT, children, refined(mean))
    return children


def _minmod(low: Array, high: Array) -> Array:
    return np.minimum(np.maximum(low, np.minimum(high, 0)), np.maximum(high, 0))

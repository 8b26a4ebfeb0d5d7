"""The domain's sides, and the zone that damps waves before they reach them (section 2.3)."""

import taichi as ti

from bbh.kernels.eos import conserved, primitive
from bbh.kernels.memory import (
    Box,
    Order,
    Patch,
    columns,
    load,
    load_cell,
    plane_row,
    store,
    store_cell,
)
from bbh.kernels.packs import count, either, elements, inline
from bbh.kernels.sources import wind
from bbh.kernels.tables import GHOSTS, Side


@inline
def _origin(index: int, cells: int, low: int, high: int) -> list[int]:
    """The cell that a ghost copies along one axis, and the kind of side between them."""
    inside = ti.min(ti.max(index, GHOSTS), GHOSTS + cells - 1)
    side = ti.select(index < inside, low, ti.select(index > inside, high, Side.OPEN))
    if side == Side.PERIODIC:
        inside = GHOSTS + (index - GHOSTS) % cells
    return [inside, side]


@inline
def fill_boundary(box: Box, order: Order, root: Patch, row: int, column: int) -> None:
    from_column, side_x = _origin(column, root.nx, box.left, box.right)
    from_row, side_y = _origin(row, root.ny, box.bottom, box.top)
    cell = load_cell(box, plane_row(root, order.source, from_row), from_column)
    if side_x == Side.INFLOW or side_y == Side.INFLOW:
        cell = ti.Vector(conserved(box, wind(box, root.x + root.spacing * column)))
    elif side_x == Side.OPEN and column != from_column:
        density, u, v, pressure = primitive(box, elements(cell))
        v -= box.shear_rate * root.spacing * (column - from_column)
        cell = ti.Vector(conserved(box, [density, u, v, pressure]))
    store_cell(box, plane_row(root, order.source, row), column, cell)


@inline
def damp(box: Box, order: Order, patch: Patch, row: int, pack: int) -> None:
    """Relaxes the gas towards the wind. The decay is exact, so a step may be long beside it."""
    x, y = patch.x + patch.spacing * columns(box, pack), patch.y + patch.spacing * row
    left = ti.select(box.calm_bottom < y < box.calm_top, box.calm_left, box.calm_right)
    in_zone = (x <= left) | (x >= box.calm_right)
    if count(in_zone) > 0:
        here = plane_row(patch, order.target, row) + pack
        state, calm = load(box, here), conserved(box, wind(box, x))
        left_over = ti.exp(-order.dt * box.damping_rate)
        damped = [calm[k] + left_over * (state[k] - calm[k]) for k in ti.static(range(4))]
        store(box, here, either(in_zone, damped, state))

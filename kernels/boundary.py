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
from bbh.kernels.packs import assign, count, either, elements, inline, traced
from bbh.kernels.sources import wind
from bbh.kernels.tables import GHOSTS, Side


@traced
def _ghost(number: int, cells: int, low: int, high: int) -> list[int]:
    """One of the ghosts at both ends of an axis: its index, the cell it copies, and their side."""
    is_low = number < GHOSTS
    index, side = ti.select(is_low, number, number + cells), ti.select(is_low, low, high)
    image, edge = (
        ti.select(is_low, number + cells, number),
        GHOSTS + ti.select(is_low, 0, cells - 1),
    )
    return [index, ti.select(side == Side.PERIODIC, image, edge), side]


@inline
def fill_side(box: Box, order: Order, root: Patch, row: int, number: int) -> None:
    """A ghost cell left or right of a row."""
    column, origin, side = _ghost(number, root.nx, box.left, box.right)
    start = plane_row(root, order.source, row)
    cell = load_cell(box, start, origin)
    if side == Side.INFLOW:
        cell = ti.Vector(conserved(box, wind(box, root.x + root.spacing * column)))
    elif side == Side.OPEN:
        density, u, v, pressure = primitive(box, elements(cell))
        v -= box.shear_rate * root.spacing * (column - origin)
        cell = ti.Vector(conserved(box, [density, u, v, pressure]))
    store_cell(box, start, column, cell)


@inline
def fill_end(box: Box, order: Order, root: Patch, number: int, pack: int) -> None:
    """A pack of a ghost row below or above, once the sides are filled."""
    row, origin, side = _ghost(number, root.ny, box.bottom, box.top)
    state = load(box, plane_row(root, order.source, origin) + pack)
    if side == Side.INFLOW:
        assign(state, conserved(box, wind(box, root.x + root.spacing * columns(box, pack))))
    store(box, plane_row(root, order.source, row) + pack, state)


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

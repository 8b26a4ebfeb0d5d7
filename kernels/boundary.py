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
from bbh.kernels.packs import assign, count, elements, expm1, inline, traced
from bbh.kernels.roles import Step, is_live
from bbh.kernels.rounding import add_unbiased
from bbh.kernels.tables import GHOSTS, Plane, Side, Tally
from bbh.kernels.tallies import tally_where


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
        cell = load_cell(box, plane_row(root, Plane.FAR, row), column)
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
        assign(state, load(box, plane_row(root, Plane.FAR, row) + pack))
    store(box, plane_row(root, order.source, row) + pack, state)


@inline
def damp(box: Box, step: Step, row: int, pack: int) -> None:
    """Relaxes the gas towards the far flow. The decay is exact, so a step may be long beside it."""
    patch = step.patch
    rate = load(box, plane_row(patch, Plane.DAMPING_RATE, row) + pack)[0]
    if count(rate > 0) > 0:
        here = plane_row(patch, step.order.target, row) + pack
        state, far = load(box, here), load(box, plane_row(patch, Plane.FAR, row) + pack)
        decay = expm1((0 - step.order.dt) * rate)
        change = [decay * (state[k] - far[k]) for k in ti.static(range(4))]
        damped = add_unbiased(box, step.order, state, change)
        store(box, here, damped)
        gained = [damped[k] - state[k] for k in ti.static(range(4))]
        live = is_live(step, row, columns(box, pack))
        tally_where(box, patch, Tally.DAMPING, row, pack, live, gained)

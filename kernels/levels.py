"""Moving gas between a patch and its parent. Each function works on one cell of the parent.

The method, with its correction of the fluxes, is Berger and Colella's (1989).
`row` and `column` count the parent's cells from the patch's lower left corner.
"""

import taichi as ti

from bbh.kernels.edges import rim_index
from bbh.kernels.eos import (
    DRAINED,
    conserved,
    floored,
    is_flung,
    is_physical,
    is_soft,
    pace,
    safe_primitive,
)
from bbh.kernels.memory import (
    Box,
    Order,
    Patch,
    load_cell,
    note,
    pack_of,
    plane_row,
    read_corner,
    read_patch,
    store_cell,
)
from bbh.kernels.packs import (
    Cell,
    Quad,
    Record,
    clamp,
    count,
    elements,
    inline,
    lane,
    lane_max,
    magnitude,
    most,
    splat,
    traced,
    vector,
)
from bbh.kernels.reconstruction import half_slope
from bbh.kernels.tables import GHOSTS, Event, Plane, Tally
from bbh.kernels.tallies import tally

Nest = Record
"""A `patch` and its `parent`, the parent's cell at its corner, and how far it has just moved."""

CHILDREN = ((0, 0), (0, 1), (1, 0), (1, 1))


@traced
def find_nest(box: Box, order: Order, patch: Patch, index: int) -> Nest:
    parent = read_patch(box, ti.max(patch.parent, 0), order.parent_centred)
    was_left, was_bottom = read_corner(box, index, order.was_centred)
    return Record(
        order=order,
        patch=patch,
        parent=parent,
        column=(patch.left >> 1) - parent.left + GHOSTS,
        row=(patch.bottom >> 1) - parent.bottom + GHOSTS,
        moved_x=patch.left - was_left,
        moved_y=patch.bottom - was_bottom,
    )


@traced
def _coarse(box: Box, nest: Nest, plane: int, row: int, column: int) -> Cell:
    return load_cell(box, plane_row(nest.parent, plane, nest.row + row), nest.column + column)


@traced
def _fine(box: Box, nest: Nest, plane: int, row: int, column: int) -> Cell:
    return load_cell(box, plane_row(nest.patch, plane, GHOSTS + row), GHOSTS + column)


@traced
def _store_children(
    box: Box, nest: Nest, plane: int, row: int, column: int, cells: list[Cell]
) -> None:
    for (up, over), cell in zip(CHILDREN, cells, strict=True):
        start = plane_row(nest.patch, plane, GHOSTS + 2 * row + up)
        store_cell(box, start, GHOSTS + 2 * column + over, cell)


@traced
def _store_coarse(box: Box, nest: Nest, row: int, column: int, cell: Cell) -> None:
    start = plane_row(nest.parent, nest.order.parent_target, nest.row + row)
    store_cell(box, start, nest.column + column, cell)


@traced
def _transposed(vectors: list[Cell]) -> list[Cell]:
    """Four cells as four variables, or back again."""
    return [vector([lane(item, k) for item in vectors]) for k in range(4)]


@traced
def _with_pressure(box: Box, state: Quad) -> Quad:
    return [state[0], state[1], state[2], safe_primitive(box, state)[3]]


@traced
def _with_energy(box: Box, state: Quad) -> Quad:
    density, mx, my, pressure = state
    return conserved(box, [density, mx * (1 / density), my * (1 / density), pressure])


@traced
def prolonged(box: Box, nest: Nest, row: int, column: int) -> list[Cell]:
    """Four cells on the parent's limited slopes of density, momentum and pressure.

    In fast gas, slopes of momentum and energy that are limited each on its own would disagree by
    more than the whole pressure. Slopes of velocity would upset the mass flux in shocks.
    """
    plane, sides = nest.order.parent_source, ((0, -1), (0, 1), (-1, 0), (1, 0))
    here = vector(_with_pressure(box, elements(_coarse(box, nest, plane, row, column))))
    around = _transposed([_coarse(box, nest, plane, row + dy, column + dx) for dy, dx in sides])
    left, right, below, above = _transposed(_with_pressure(box, around))
    along = 0.5 * half_slope(here - left, right - here)
    up = 0.5 * half_slope(here - below, above - here)
    # The limiter alone would let a corner's density or pressure fall to 0.
    fall, fall_allowed = magnitude(along) + magnitude(up), (1 - DRAINED) * here
    is_steep = (lane(fall, 0) > lane(fall_allowed, 0)) | (lane(fall, 3) > lane(fall_allowed, 3))
    rises = [(2 * dy - 1) * up + (2 * dx - 1) * along for dy, dx in CHILDREN]
    # A thin cell between dense ones has no slope of density, but may take their slope of momentum.
    fastest = most(lane_max(pace(around)), pace(elements(here)))
    flung = is_flung(box, _transposed([here + rise for rise in rises]), fastest)
    is_steep = is_steep | (count(flung) > 0)
    cells = [here + ti.select(is_steep, 0.0, 1.0) * rise for rise in rises]
    return _transposed(_with_energy(box, _transposed(cells)))


@inline
def _conserving(box: Box, nest: Nest, row: int, column: int) -> list[Cell]:
    """Prolonged cells with exactly the parent's mean; with no slopes if one would be bad."""
    mean = _coarse(box, nest, nest.order.parent_source, row, column)
    a, b, c, d = prolonged(box, nest, row, column)
    lacking = mean - 0.25 * (a + b + c + d)
    cells = [a + lacking, b + lacking, c + lacking, d + lacking]
    if count(is_physical(box, _transposed(cells), 0.1 * mean[0])) < 4:
        for k in ti.static(range(4)):
            cells[k] = mean
    return cells


@inline
def fill_ghosts(box: Box, nest: Nest, row: int, column: int) -> None:
    """Once the parent has stepped: the ghosts at its step's start, and their rate of change."""
    order = nest.order
    cells = prolonged(box, nest, row, column)
    _store_children(box, nest, order.source, row, column, cells)
    after = _coarse(box, nest, order.parent_target, row, column)
    change = after - _coarse(box, nest, order.parent_source, row, column)
    ends = [cell + change for cell in ti.static(cells)]
    rates = [change * (1 / order.dt) for _ in ti.static(CHILDREN)]
    # All that lies between two physical states is physical.
    is_bad = count(is_physical(box, _transposed(ends), DRAINED * after[0])) < 4
    fastest = most(pace(_transposed(cells)), pace(elements(after)))
    if is_bad or count(is_flung(box, _transposed(ends), fastest)) > 0:
        for k in ti.static(range(4)):
            rates[k] = (after - cells[k]) * (1 / order.dt)
    _store_children(box, nest, Plane.GHOST_RATE, row, column, rates)


@inline
def shift(box: Box, nest: Nest, row: int, column: int) -> None:
    """Writes a patch that has moved; what it newly covers comes from the parent."""
    patch, order = nest.patch, nest.order
    old_row, old_column = 2 * row + nest.moved_y, 2 * column + nest.moved_x
    if 0 <= old_row < patch.ny and 0 <= old_column < patch.nx:
        kept = [
            _fine(box, nest, order.source, old_row + up, old_column + over)
            for up, over in ti.static(CHILDREN)
        ]
        _store_children(box, nest, order.target, row, column, kept)
    else:
        _store_children(box, nest, order.target, row, column, _conserving(box, nest, row, column))


@traced
def _unseen_shear(box: Box, patch: Patch) -> float:
    """The variance of the wind's velocity among the four cells that a parent's cell covers."""
    return (0.5 * box.shear_rate * patch.spacing) ** 2


@inline
def _register_row(box: Box, ny: int, pitch: int, face: Record, row: int, column: int) -> int:
    """Where a row would start for `column` to find its lane in a register."""
    beside = rim_index(ny, pitch, 0, face.is_high, row) - pack_of(box, column)
    return ti.select(face.is_beside, beside, rim_index(ny, pitch, 1, face.is_high, 0))


@inline
def _excess(box: Box, nest: Nest, face: Record, row: int, column: int) -> Cell:
    """What crossed a parent's face by the patch's account, less by its own. Clears the patch's."""
    patch, parent = nest.patch, nest.parent
    column = ti.max(column, 0)
    start = _register_row(box, patch.ny >> 1, parent.pitch, face, row, nest.column + column)
    excess = 0 - load_cell(box, patch.coarse_fluxes + start, nest.column + column)
    for half in ti.static(range(2)):
        fine = GHOSTS + 2 * column + ti.select(face.is_beside, 0, half)
        start = patch.fine_fluxes + _register_row(
            box, patch.ny, patch.pitch, face, 2 * row + half, fine
        )
        excess += 0.5 * load_cell(box, start, fine)
        store_cell(box, start, fine, splat(4, 0.0))
    if not face.is_beside:
        # The wind's share of the excess would pile up beside the edge, and cool what flows in.
        v = box.wind_y - box.shear_rate * (parent.x + parent.spacing * (nest.column + column))
        unseen = nest.order.dt * _unseen_shear(box, patch)
        excess[2] -= unseen
        if ti.static(not box.build.isothermal):
            excess[3] -= 1.5 * unseen * v
    return excess / parent.spacing


@traced
def _tally_floor(box: Box, patch: Patch, row: int, column: int, added: Cell) -> None:
    """The parent's cell is as large as four of the patch's."""
    shares = [splat(box.build.lanes, 4 / box.build.lanes * part) for part in elements(added)[:3]]
    tally(box, patch, Tally.FLOORS, row + 1, column + 1, shares)


@inline
def merge(box: Box, nest: Nest, row: int, column: int) -> None:
    """Once the patch has caught up: restricts under it, and corrects the fluxes just outside."""
    patch, order = nest.patch, nest.order
    nx, ny = patch.nx >> 1, patch.ny >> 1
    in_x, in_y = 0 <= column < nx, 0 <= row < ny
    if in_x and in_y:
        a, b, c, d = [
            _fine(box, nest, order.source, 2 * row + up, 2 * column + over)
            for up, over in ti.static(CHILDREN)
        ]
        mean = 0.25 * (a + b + c + d)
        if ti.static(not box.build.isothermal):
            mean[3] -= 0.5 * mean[0] * _unseen_shear(box, patch)
        _store_coarse(box, nest, row, column, mean)
    elif in_x or in_y:
        is_high = ti.select(column == nx or row == ny, 1, 0)
        excess = _excess(box, nest, Record(is_beside=in_y, is_high=is_high), row, column)
        before = _coarse(box, nest, order.parent_target, row, column)
        cell, thinnest = before + (2 * is_high - 1) * excess, DRAINED * before[0]
        if is_soft(box):
            inside = clamp(2 * row, 0, patch.ny - 1), clamp(2 * column, 0, patch.nx - 1)
            beside = _fine(box, nest, order.source, inside[0], inside[1])
            if is_flung(box, elements(cell), most(pace(elements(before)), pace(elements(beside)))):
                thinnest = most(thinnest, cell[0])
        if not is_physical(box, elements(cell), thinnest):
            raised = ti.Vector(floored(box, elements(cell), elements(before), thinnest))
            _tally_floor(box, patch, row, column, raised - cell)
            cell = raised
            note(box, Event.FLOOR, 1.0)
        _store_coarse(box, nest, row, column, cell)

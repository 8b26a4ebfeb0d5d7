"""Sums over cells of what acts on the gas, each taken where it acts. See `tables.Tally`.

A CPU adds them to the ledger's row of the band at work. On a GPU each cell keeps its own, which
one launch gathers after the stride. Either way no sum is atomic, so each repeats bit for bit.
"""

import taichi as ti

from bbh.kernels.forces import beyond_cut, pull_on
from bbh.kernels.memory import (
    Box,
    Patch,
    book,
    columns,
    load,
    pack_of,
    plane_row,
    scratch_row,
    store,
    with_moments,
)
from bbh.kernels.packs import Mask, Pack, Quad, Static, inline, lane_max, lane_sum, most, traced
from bbh.kernels.roles import Step, cell_centres, is_interior, is_live
from bbh.kernels.tables import GHOSTS, GPU_SCRATCHES, MAX_BODIES, Scratch, Tally


@traced
def tally_row(box: Box, patch: Patch, which: int, row: int) -> int:
    return scratch_row(box, patch, GPU_SCRATCHES + which, row)


@traced
def tally(box: Box, patch: Patch, which: int, row: int, pack: int, per_area: Quad) -> None:
    """On a GPU, only one thread of a launch may name this `row` and `pack`."""
    amounts = [patch.spacing**2 * part for part in per_area]
    if box.build.gpu:
        here = tally_row(box, patch, which, row) + pack
        store(box, here, [old + new for old, new in zip(load(box, here), amounts, strict=False)])
    else:
        for k, amount in enumerate(amounts):
            book(box, patch.slot, 4 * which + k, lane_sum(amount))


@traced
def tally_where(
    box: Box, patch: Patch, which: int, row: int, pack: int, mask: Mask, gained: Quad
) -> None:
    """The mass and momentum that some cells gained."""
    tally(box, patch, which, row, pack, [ti.select(mask, part, 0.0) for part in gained[:3]])


@traced
def tally_speed(box: Box, patch: Patch, row: int, pack: int, signal: Pack) -> None:
    if box.build.gpu:
        here = tally_row(box, patch, Tally.SIGNAL_SPEED, row) + pack
        store(box, here, [most(load(box, here)[0], signal)])
    else:
        fastest = patch.slot, 4 * Tally.SIGNAL_SPEED
        box.ledger[fastest] = most(box.ledger[fastest], lane_max(signal))


@traced
def tally_forces(box: Box, step: Step, row: int, pack: int, forces: list[Pack]) -> None:
    """`forces` are the gas's on each body and then the frame's on the gas, in x and y."""
    patch, dt = step.patch, step.order.dt
    x, y = [dt * part for part in forces[0::2]], [dt * part for part in forces[1::2]]
    for k, body in enumerate(step.bodies):
        tally(box, patch, Tally.PULL + k, row, pack, with_moments(body, x[k], y[k]))
    tally(box, patch, Tally.FRAME, row, pack, [0 * x[-1], x[-1], y[-1]])


@inline
def tally_pull_inside_rings(box: Box, step: Step, row: int, first: int, last: int) -> None:
    """The share of the pull that the estimators with rings leave out, in packs first to last."""
    patch = step.patch
    for k in ti.static(range(MAX_BODIES)):
        body = step.bodies[k]
        reach = ti.select(body.cut_radius > 0, body.cut_radius + patch.spacing, 0.0)
        if (patch.bodies >> k) & 1 and ti.abs(patch.y + patch.spacing * row - body.y) < reach:
            left = pack_of(box, ti.cast((body.x - reach - patch.x) / patch.spacing, ti.i32))
            right = pack_of(box, ti.cast((body.x + reach - patch.x) / patch.spacing, ti.i32))
            for pack in range(ti.max(first, left), ti.min(last, right + 1)):
                x, y = cell_centres(box, patch, row, pack)
                density = load(box, scratch_row(box, patch, Scratch.HALF, row) + pack)[0]
                ax, ay, distance_squared = pull_on(body, x, y, patch.spacing)
                inside = step.order.dt * density * (1 - beyond_cut(body, distance_squared, patch))
                impulse = with_moments(body, inside * ax, inside * ay)
                tally(box, patch, Tally.PULL_INSIDE + k, row, pack, impulse)


@traced
def _tally_faces(
    box: Box, step: Step, axis: int, row: int, pack: int, is_face: Mask, inward: float
) -> None:
    flux = load(box, scratch_row(box, step.patch, Scratch.FLUX_X + axis, row) + pack)
    gained = [(step.order.dt / step.patch.spacing) * inward * part for part in flux]
    tally_where(box, step.patch, Tally.EDGES, row, pack, is_face, gained)


@inline
def tally_edges(box: Box, step: Step, axis: Static, row: int, first: int, last: int) -> None:
    """What enters the root through the low faces of packs first to last."""
    patch = step.patch
    right, top = GHOSTS + patch.nx, GHOSTS + patch.ny
    if ti.static(axis == 0):
        for side in range(ti.select(patch.level == 0 and row < top, 2, 0)):
            face = ti.select(side == 0, GHOSTS, right)
            pack = pack_of(box, face)
            if first <= pack < last:
                is_face = columns(box, pack) == ti.cast(face, float)
                _tally_faces(box, step, 0, row, pack, is_face, 1.0 - 2 * side)
    elif patch.level == 0 and not GHOSTS < row < top:
        for pack in range(first, last):
            is_face = is_interior(patch, GHOSTS, columns(box, pack))
            _tally_faces(box, step, 1, row, pack, is_face, ti.select(row == top, -1.0, 1.0))


@inline
def tally_contents(box: Box, step: Step, which: Static, row: int, first: int, last: int) -> None:
    """The gas that packs first to last hold, where no finer patch does."""
    total = [0 * columns(box, 0) for _ in ti.static(range(3))]
    for pack in range(first, last):
        state = load(box, plane_row(step.patch, step.order.source, row) + pack)
        live = is_live(step, row, columns(box, pack))
        for k in ti.static(range(3)):
            total[k] += ti.select(live, state[k], 0.0)
    tally(box, step.patch, which, row, first, total)

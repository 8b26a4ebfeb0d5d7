"""What a step does at the edges of patches: it records the fluxes there, and ages the ghosts."""

import taichi as ti

from bbh.kernels.memory import Box, columns, load, pack_of, plane_row, scratch_row, store
from bbh.kernels.packs import Quad, Record, Static, either, inline, traced
from bbh.kernels.roles import Step, is_interior
from bbh.kernels.tables import GHOSTS, Plane, Scratch
from bbh.kernels.tallies import tally_edges


@traced
def rim_index(ny: int, pitch: int, axis: int, is_high: int, along: int) -> int:
    """Numbers the packs round a rectangle: its left side, right side, bottom and top.

    A register holds whole packs of fluxes, in which each face keeps the lane it has in its row.
    """
    return along + (2 * ny + is_high * pitch if axis else is_high * ny)


@inline
def _record(
    box: Box, step: Step, edge: Record, axis: Static, row: int, first: int, last: int
) -> None:
    ny, pitch = edge.top - edge.bottom, step.patch.pitch
    fluxes = scratch_row(box, step.patch, Scratch.FLUX_X + axis, row)
    if ti.static(axis == 0):
        if edge.bottom <= row < edge.top:
            for side in ti.static(range(2)):
                pack = pack_of(box, edge.left + side * (edge.right - edge.left))
                if first <= pack < last:
                    place = rim_index(ny, pitch, 0, side, row - edge.bottom)
                    _keep(box, edge, place, load(box, fluxes + pack), step.order.dt)
    elif row == edge.bottom or row == edge.top:
        for pack in range(first, last):
            place = rim_index(ny, pitch, 1, ti.select(row == edge.top, 1, 0), pack)
            _keep(box, edge, place, load(box, fluxes + pack), step.order.dt)


@traced
def _keep(box: Box, edge: Record, place: int, flux: Quad, dt: float) -> None:
    """A parent's one step meets the sum of its child's."""
    crossed = [dt * part for part in flux]
    if edge.is_own:
        crossed = [a + b for a, b in zip(load(box, edge.fluxes + place), crossed, strict=True)]
    store(box, edge.fluxes + place, crossed)


@traced
def record_fluxes(box: Box, step: Step, axis: int, row: int, first: int, last: int) -> None:
    """Notes what crosses this patch's edge and its children's, in packs first to last."""
    patch = step.patch
    bottom = ti.select(patch.level > 0, GHOSTS, patch.rows + 1)
    sides = {"left": GHOSTS, "right": GHOSTS + patch.nx, "bottom": bottom, "top": bottom + patch.ny}
    for edge in (Record(**sides, fluxes=patch.fine_fluxes, is_own=True), *step.holes):
        _record(box, step, edge, axis, row, first, last)
    tally_edges(box, step, axis, row, first, last)


@inline
def age_ghosts(box: Box, step: Step, row: int, pack: int) -> None:
    """Ghost cells follow the parent linearly in time."""
    start = load(box, plane_row(step.patch, step.order.source, row) + pack)
    rate = load(box, plane_row(step.patch, Plane.GHOST_RATE, row) + pack)
    aged = [start[k] + step.order.dt * rate[k] for k in ti.static(range(4))]
    target = plane_row(step.patch, step.order.target, row) + pack
    interior = is_interior(step.patch, row, columns(box, pack))
    store(box, target, either(interior, load(box, target), aged))

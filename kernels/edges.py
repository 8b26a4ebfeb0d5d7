"""What a step does at the edges of patches: it records the fluxes there, and ages the ghosts."""

import taichi as ti

from bbh.kernels.integrator import Step, is_interior
from bbh.kernels.memory import (
    Box,
    columns,
    load,
    load_cell,
    plane_row,
    scratch_row,
    store,
    store_cell,
)
from bbh.kernels.packs import Record, either, inline, traced
from bbh.kernels.tables import GHOSTS, Plane, Scratch


@traced
def rim_index(nx: int, ny: int, axis: int, is_high: int, along: int) -> int:
    """Numbers the faces round a rectangle: its left side, right side, bottom and top."""
    return along + (2 * ny + is_high * nx if axis else is_high * ny)


@inline
def _record(box: Box, step: Step, edge: Record, row: int, first: int, last: int) -> None:
    nx, ny = edge.right - edge.left, edge.top - edge.bottom
    if edge.bottom <= row <= edge.top:
        if row < edge.top:
            fluxes = scratch_row(box, step.patch, Scratch.FLUX_X, row)
            for side in range(2):
                column = edge.left + side * nx
                if first <= column < last:
                    face = rim_index(nx, ny, 0, side, row - edge.bottom)
                    _add(box, edge.fluxes, face, fluxes, column, step.order.dt)
        if row == edge.bottom or row == edge.top:
            fluxes = scratch_row(box, step.patch, Scratch.FLUX_Y, row)
            for column in range(ti.max(edge.left, first), ti.min(edge.right, last)):
                face = rim_index(nx, ny, 1, ti.select(row == edge.top, 1, 0), column - edge.left)
                _add(box, edge.fluxes, face, fluxes, column, step.order.dt)


@traced
def _add(box: Box, register: int, face: int, fluxes: int, column: int, dt: float) -> None:
    crossed = load_cell(box, register, face) + dt * load_cell(box, fluxes, column)
    store_cell(box, register, face, crossed)


@traced
def record_fluxes(box: Box, step: Step, row: int, first: int, last: int) -> None:
    """Adds up what crosses this patch's edge and its children's, in columns first to last."""
    patch = step.patch
    bottom = ti.select(patch.level > 0, GHOSTS, patch.rows + 1)
    right, top = GHOSTS + patch.nx, bottom + patch.ny
    own = Record(left=GHOSTS, right=right, bottom=bottom, top=top, fluxes=patch.fine_fluxes)
    for edge in (own, *step.holes):
        _record(box, step, edge, row, first, last)


@inline
def age_ghosts(box: Box, step: Step, row: int, pack: int) -> None:
    """Ghost cells follow the parent linearly in time."""
    start = load(box, plane_row(step.patch, step.order.source, row) + pack)
    rate = load(box, plane_row(step.patch, Plane.GHOST_RATE, row) + pack)
    aged = [start[k] + step.order.dt * rate[k] for k in ti.static(range(4))]
    target = plane_row(step.patch, step.order.target, row) + pack
    interior = is_interior(step.patch, row, columns(box, pack))
    store(box, target, either(interior, load(box, target), aged))

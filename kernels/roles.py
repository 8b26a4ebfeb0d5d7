"""What a step knows of its patch: the bodies, the holes under finer patches, each cell's role."""

from collections.abc import Iterable

import taichi as ti

from bbh.kernels.flow_control import counted, when
from bbh.kernels.memory import (
    Box,
    Order,
    Patch,
    columns,
    load,
    pack_of,
    read_body,
    read_patch,
    scratch_row,
    store,
)
from bbh.kernels.packs import Mask, Pack, Record, least, ones_where, splat, square, traced
from bbh.kernels.tables import GHOSTS, MAX_BODIES, RESTRICTED, Mark, Scratch, Sink

Step = Record
"""A patch's step: its `order` and `patch`, the `bodies` at its middle, and the `holes`."""

IDLE, SINK, GAS = 0.0, 1.0, 2.0
"""A cell's role: a ghost or under a finer patch; about to be emptied; to be kept physical."""


@traced
def footprint(box: Box, order: Order, patch: Patch, child: int) -> Record:
    """The columns and rows of `patch` under one of its children; empty if there is none."""
    exists = child < patch.children
    fine = read_patch(box, ti.select(exists, patch.first_child + child, 0), order.child_centred)
    left = (fine.left >> 1) - patch.left + GHOSTS
    bottom = ti.select(exists, (fine.bottom >> 1) - patch.bottom + GHOSTS, patch.rows + 1)
    right, top = left + (fine.nx >> 1), bottom + (fine.ny >> 1)
    sides = {"left": left, "right": right, "bottom": bottom, "top": top}
    return Record(**sides, fluxes=fine.coarse_fluxes, is_own=False, is_fixed=fine.is_fixed)


@traced
def begin_step(box: Box, order: Order, patch: Patch) -> Step:
    bodies = [read_body(box, body, order.middle) for body in range(MAX_BODIES)]
    holes = [footprint(box, order, patch, child) for child in range(2)]
    return Record(order=order, patch=patch, bodies=bodies, holes=holes)


class Stretch(Record):
    """Packs `first` to `last` of a `row`. From `gap` on, those before `rest` are left out."""

    def packs(self) -> Iterable[int]:
        if self.gap is None:
            return [self.first]
        # LLVM cannot count this loop, and so does not unroll it, which slows rows this short.
        return counted(
            self.first, self.last, lambda k: ti.select(k + 1 == self.gap, self.rest, k + 1)
        )


@traced
def lone_pack(row: int, pack: int) -> Stretch:
    return Stretch(row=row, first=pack, last=pack + 1, gap=None)


@traced
def whole_row(box: Box, step: Step, row: int) -> Stretch:
    """But for the packs that lie too deep under a fixed patch for any live cell to feel them."""
    hole = step.holes[0]
    gap = pack_of(box, hole.left + RESTRICTED - 1) + 1
    rest = pack_of(box, hole.right - RESTRICTED)
    is_deep = (hole.bottom + RESTRICTED <= row) & (row < hole.top - RESTRICTED)
    gap = ti.select(is_deep & (hole.is_fixed != 0) & (gap < rest), gap, 0)
    return Stretch(row=row, first=0, last=step.patch.pitch, gap=gap, rest=rest)


@traced
def cell_centres(box: Box, patch: Patch, row: int, pack: int) -> list[Pack]:
    return [patch.x + patch.spacing * columns(box, pack), patch.y + patch.spacing * row]


@traced
def is_interior(patch: Patch, row: int, column: Pack) -> Mask:
    width = ti.select((row >= GHOSTS) & (row < GHOSTS + patch.ny), patch.nx, 0)
    return (column >= float(GHOSTS)) & (column < ti.cast(GHOSTS + width, float))


@traced
def _is_beside(hole: Record, row: int, column: Pack) -> Mask:
    right = ti.select((row >= hole.bottom) & (row < hole.top), hole.right, 0)
    return (column < ti.cast(hole.left, float)) | (column >= ti.cast(right, float))


@traced
def is_live(step: Step, row: int, column: Pack) -> Mask:
    """Whether this patch is the finest at these cells."""
    live = is_interior(step.patch, row, column)
    for hole in step.holes:
        live = live & _is_beside(hole, row, column)
    return live


@traced
def read_mark(box: Box, step: Step, which: int, row: int, pack: int, shift: int = 0) -> Pack:
    return load(box, scratch_row(box, step.patch, Scratch.MARKS, row) + pack, shift)[which]


@traced
def set_mark(box: Box, step: Step, which: int, row: int, pack: int, mark: Pack) -> None:
    store(box, scratch_row(box, step.patch, Scratch.MARKS, row) + pack, [mark], which)


@traced
def role_of(box: Box, step: Step, row: int, pack: int) -> Pack:
    return read_mark(box, step, Mark.ROLE, row, pack)


@traced
def mark_roles(box: Box, step: Step, stretch: Stretch) -> None:
    """None of the cells has failed yet. Most rows meet no hole and no sink."""
    row, none = stretch.row, splat(box.build.lanes, 0.0)
    for pack in stretch.packs():
        role = GAS * ones_where(is_interior(step.patch, row, columns(box, pack)))
        store(box, scratch_row(box, step.patch, Scratch.MARKS, row) + pack, [none, none, role])
    for hole in step.holes:
        with when((hole.bottom <= row) & (row < hole.top)):
            for pack in stretch.packs():
                is_beside = _is_beside(hole, row, columns(box, pack))
                role = ti.select(is_beside, role_of(box, step, row, pack), IDLE)
                set_mark(box, step, Mark.ROLE, row, pack, role)
    for body in step.bodies:
        emptied = ti.select(box.sink == Sink.ABSORBING, body.sink_radius**2, 0.0)
        half_chord_squared = emptied - square(cell_centres(box, step.patch, row, 0)[1] - body.y)
        with when(half_chord_squared > 0):
            for pack in stretch.packs():
                x, role = cell_centres(box, step.patch, row, pack)[0], role_of(box, step, row, pack)
                role = ti.select(square(x - body.x) < half_chord_squared, least(role, SINK), role)
                set_mark(box, step, Mark.ROLE, row, pack, role)

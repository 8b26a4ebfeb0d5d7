"""What a step knows of its patch: the bodies, the regions under finer patches, the cell mask."""

from collections.abc import Iterable
from typing import Self

import taichi as ti

from bbh.kernels.data.context import Context, Task
from bbh.kernels.data.memory import Patch, Row
from bbh.kernels.data.tables import (
    GHOSTS,
    MAX_BODIES,
    PLANE,
    RESTRICTED_DEPTH,
    Scratch,
    Sink,
)
from bbh.kernels.lang.packs import Mask, Pack, dot, minimum, minus, ones_where, plus, square
from bbh.kernels.lang.tracing import Record, in_range, loop, traced, variable, when
from bbh.scenes.mesh import MAX_CHILDREN

INACTIVE, SINK, FLUID = 0.0, 1.0, 2.0
"""The cell mask: a ghost or under a finer patch; about to be emptied; to be kept physical."""
RIM, RIM_DEPTH = -1.0, 2
"""Inactive cells just under a finer patch's edge. They step too, for viscosity to read after."""


class Region(Record):
    """The cells of a patch from `low` up to `high` along x and y, ghosts counted.

    In 3D they go from the midplane up to `top`. A `row` is its indices along y and any z.
    """

    def has_row(self, row: list[int], depth: int = 0) -> bool:
        is_inside = in_range(self.low[1] + depth, row[0], self.high[1] - depth)
        return is_inside & (row[1] < self.top - depth) if row[1:] else is_inside

    @traced
    def is_outside(self, row: list[int], columns: Pack, depth: int = 0) -> Mask:
        """Or within `depth` of the edge."""
        left = self.low[0] + depth
        right = ti.select(self.has_row(row, depth), self.high[0] - depth, 0)
        return (columns < ti.cast(left, float)) | (columns >= ti.cast(right, float))


class RowRange(Record):
    """Packs `first` up to `last` of a `row`, less those from `skip_from` up to `skip_to`."""

    def packs(self) -> Iterable[int]:
        if self.skip_from is None:  # a GPU's thread has one cell
            return [self.first]
        # LLVM cannot count this loop, and so does not unroll it, which slows rows this short.
        return loop(
            self.first, self.last, lambda k: ti.select(k + 1 == self.skip_from, self.skip_to, k + 1)
        )


class Step(Record):
    """A `task` on a `patch`, the `bodies` at the task's time, and the `covered` regions."""

    def __init__(self, ctx: Context, task: Task, patch: Patch) -> None:
        super().__init__(ctx=ctx, task=task, dt=task.dt, patch=patch)
        self.bodies = [ctx.read_body(body, task.time) for body in range(MAX_BODIES)]
        self.covered = [self._under_child(child) for child in range(MAX_CHILDREN)]

    def _under_child(self, child: int) -> Region:
        """It lies beyond the last row if there is no such child."""
        patch, exists = self.patch, child < self.patch.children
        index = ti.select(exists, patch.first_child + child, 0)
        fine = Patch(self.ctx, index, self.task.child_centred)
        low = [(fine.corner[axis] >> 1) - patch.corner[axis] + GHOSTS for axis in PLANE]
        low[-1] = ti.select(exists, low[-1], patch.rows + 1)
        high = plus(low, [fine.shape[axis] >> 1 for axis in PLANE])
        region = Region(low=low, high=high, register=fine.coarse_register, is_fixed=fine.is_fixed)
        # The box's top is no edge between levels.
        top = ti.select(fine.reaches_top, 2**30, GHOSTS + (fine.layers >> 1))
        return region.replaced(layers=fine.layers >> 1, top=top)

    def on(self, patch: Patch) -> Self:
        """The same step, on a slice of its patch."""
        return self.replaced(patch=patch)

    @traced
    def start(self, row: int) -> Row:
        """The gas before the first sweep."""
        return self.patch.row(self.task.start, row) if self.ctx.build.is_3d else self.source(row)

    @traced
    def source(self, row: int) -> Row:
        return self.patch.row(self.task.source, row)

    @traced
    def target(self, row: int) -> Row:
        return self.patch.row(self.task.target, row)

    @traced
    def whole_row(self, row: int) -> RowRange:
        """It skips the packs that lie deep under a fixed patch, which no active cell reads."""
        covered = self.covered[0]
        skip_from = self.ctx.pack_of(covered.low[0] + RESTRICTED_DEPTH - 1) + 1
        skip_to = self.ctx.pack_of(covered.high[0] - RESTRICTED_DEPTH)
        is_deep = covered.has_row(self.patch.indices(row), RESTRICTED_DEPTH)
        is_deep = is_deep & (covered.is_fixed != 0) & (skip_from < skip_to)
        skip_from = ti.select(is_deep, skip_from, 0)
        return RowRange(
            row=row, first=0, last=self.patch.pitch, skip_from=skip_from, skip_to=skip_to
        )

    @traced
    def is_active(self, row: int, pack: int, depth: int = 0) -> Mask:
        """Whether this patch is the finest at these cells, or within `depth` of them."""
        is_active, columns = self.patch.is_interior(row, pack), self.patch.columns(pack)
        for region in self.covered:
            is_active = is_active & region.is_outside(self.patch.indices(row), columns, depth)
        return is_active

    @traced
    def mask(self, row: int, pack: int) -> Pack:
        return self.patch.scratch(Scratch.FLAGS, row).load(pack)[-1]

    @traced
    def set_masks(self, cells: RowRange) -> None:
        """It also clears the flags of failure. Most rows meet no finer patch and no sink."""
        ctx, patch, row = self.ctx, self.patch, cells.row
        flags, axes = patch.scratch(Scratch.FLAGS, row), ctx.build.dimensions
        indices = patch.indices(row)
        for pack in cells.packs():
            mask = FLUID * ones_where(patch.is_interior(row, pack))
            flags.store(pack, [*[ctx.full(0.0)] * axes, mask])
        for region in self.covered:
            with when(region.has_row(indices)):
                for pack in cells.packs():
                    columns, under = patch.columns(pack), INACTIVE
                    if ctx.build.splits_viscosity:
                        under = RIM * ones_where(region.is_outside(indices, columns, RIM_DEPTH))
                    is_outside = region.is_outside(indices, columns)
                    flags.store(pack, [ti.select(is_outside, self.mask(row, pack), under)], axes)
        for body in self.bodies:
            emptied = ti.select(ctx.sink == Sink.ABSORBING, body.sink_radius**2, 0.0)
            offset = minus(patch.centres(row, 0)[1:], body.position[1:])
            half_chord_squared = variable(emptied - dot(offset, offset))
            with when(half_chord_squared > 0):
                for pack in cells.packs():
                    dx, mask = patch.centres(row, pack)[0] - body.position[0], self.mask(row, pack)
                    mask = ti.select(square(dx) < half_chord_squared, minimum(mask, SINK), mask)
                    flags.store(pack, [mask], axes)

"""The fluxes through the edges of patches, which a step records for `restriction.reflux`."""

from collections.abc import Iterator

import taichi as ti

from bbh.kernels.data.context import Context
from bbh.kernels.data.memory import Row
from bbh.kernels.data.reductions import reduce_gain
from bbh.kernels.data.step import Region, RowRange, Step
from bbh.kernels.data.tables import DIMENSIONS, GHOSTS, Buffer, Reduction, Scratch
from bbh.kernels.lang.packs import plus, scaled
from bbh.kernels.lang.tracing import Record, assign, in_range, loop, traced, when


class FluxRegister(Record):
    """From `start` on: the left, right, bottom and top side of a rectangle with so many `rows`.

    It holds whole packs, `pitch` to a row, in which each face keeps the lane that it has there.
    If viscosity is split off, its own fluxes follow, and `is_viscous` selects those.
    """

    @traced
    def side(self, ctx: Context, axis: int, is_high: int, row: int, pack: int) -> Row:
        """Indexed as the row of fluxes is. `row` counts from the rectangle's bottom."""
        whole = Row(ctx, self.start, ctx.build.variables, 2 * (self.rows + self.pitch))
        beside = is_high * self.rows + row - pack
        if self.is_viscous:
            whole = whole.starting_at(self.start + whole.variables * whole.pitch)
        return whole.advanced(ti.select(axis == 0, beside, 2 * self.rows + is_high * self.pitch))


def _edge_packs(ctx: Context, region: Region, cells: RowRange, axis: int) -> Iterator[list[int]]:
    """Loops over the packs whose low faces lie on a region's edge. Yields `is_high` and each."""
    if axis == 0:
        for is_high, face in enumerate((region.low[0], region.high[0])):
            pack = ctx.pack_of(face)
            with when(region.has_row(cells.row) & in_range(cells.first, pack, cells.last)):
                yield [is_high, pack]
    else:
        with when((cells.row == region.low[1]) | (cells.row == region.high[1])):
            for pack in loop(cells.first, cells.last):
                yield [ti.select(cells.row == region.high[1], 1, 0), pack]


@traced
def record_fluxes(
    ctx: Context, step: Step, cells: RowRange, axis: int, is_viscous: bool = False
) -> None:
    """A parent's one step is compared with the sum of its child's. The root's go to the budgets."""
    patch, row = step.patch, cells.row
    fluxes = patch.scratch(Scratch.FLUX + axis, row)
    own = Region(low=[GHOSTS] * DIMENSIONS, high=[GHOSTS + n for n in patch.shape])
    for is_high, pack in _edge_packs(ctx, own, cells, axis):
        crossed = scaled(step.dt, fluxes.load(pack))
        with when(patch.level > 0):
            register = FluxRegister(
                start=patch.fine_register,
                rows=patch.shape[1],
                pitch=patch.pitch,
                is_viscous=is_viscous,
            )
            side = register.side(ctx, axis, is_high, row - GHOSTS, pack)
            side.store(pack, plus(side.load(pack), crossed))
        with when(patch.level == 0):
            face = ti.cast(GHOSTS + is_high * patch.shape[0], float)
            on_edge = patch.is_interior(GHOSTS, pack) if axis else patch.columns(pack) == face
            inflow = scaled((1 - 2 * is_high) / patch.spacing, crossed)
            reduce_gain(patch, Reduction.EDGES, row, pack, on_edge, inflow)
    for region in step.covered:
        rows = region.high[1] - region.low[1]
        register = FluxRegister(
            start=region.register, rows=rows, pitch=patch.pitch, is_viscous=is_viscous
        )
        for is_high, pack in _edge_packs(ctx, region, cells, axis):
            side = register.side(ctx, axis, is_high, row - region.low[1], pack)
            crossed = scaled(step.dt, fluxes.load(pack))
            if is_viscous:  # its second half step adds to its first
                with when(step.task.target != Buffer.DIFFUSED):
                    assign(crossed, plus(side.load(pack), crossed))
            side.store(pack, crossed)

"""The fluxes through the edges of patches, which a step records for `restriction.reflux`."""

from collections.abc import Iterator

import taichi as ti

from bbh.kernels.data.context import Context
from bbh.kernels.data.memory import Patch, Row
from bbh.kernels.data.reductions import reduce_gain
from bbh.kernels.data.step import Region, RowRange, Step
from bbh.kernels.data.tables import GHOSTS, PLANE, Buffer, Reduction, Scratch, Z
from bbh.kernels.lang.packs import State, plus, scaled
from bbh.kernels.lang.tracing import Record, assign, in_range, loop, traced, when


class FluxRegister(Record):
    """From `start` on: the low and high sides along x and along y, and any top, of a block with
    so many `rows` and `layers`.

    It holds whole packs, `pitch` to a row, in which each face keeps the lane that it has there.
    If viscosity is split off, its own fluxes follow, and `is_viscous` selects those.
    """

    @traced
    def side(self, ctx: Context, axis: int, is_high: int, row: list[int], pack: int) -> Row:
        """Indexed as the row of fluxes is. `row` counts from the block's corner, along y and z."""
        y, z, layers = (*row, self.layers) if ctx.build.is_3d else (*row, 0, 1)
        sides = 2 * layers * (self.rows + self.pitch)
        size = sides + self.rows * self.pitch * ctx.build.is_3d
        start = self.start + ctx.build.variables * size * self.is_viscous
        layer = is_high * layers + z
        along_x, along_y = layer * self.rows + y - pack, 2 * layers * self.rows + layer * self.pitch
        if ctx.build.is_3d:
            along_y = ti.select(axis == Z, sides + y * self.pitch, along_y)
        whole = Row(ctx, start, ctx.build.variables, size)
        return whole.advanced(ti.select(axis == 0, along_x, along_y))


def _edge_packs(patch: Patch, region: Region, cells: RowRange, axis: int) -> Iterator[list[int]]:
    """Loops over the packs whose low faces lie on a region's edge. Yields `is_high` and each."""
    y, *z = row = patch.indices(cells.row)
    if axis == 0:
        for is_high, face in enumerate((region.low[0], region.high[0])):
            pack = patch.ctx.pack_of(face)
            with when(region.has_row(row) & in_range(cells.first, pack, cells.last)):
                yield [is_high, pack]
        return
    if axis == Z:
        is_high, is_edge = 1, (z[0] == region.top) & region.has_row([y])
    else:
        is_high = ti.select(y == region.high[1], 1, 0)
        is_edge = (y == region.low[1]) | (y == region.high[1])
        is_edge = is_edge & (z[0] < region.top) if z else is_edge
    with when(is_edge):
        for pack in loop(cells.first, cells.last):
            yield [is_high, pack]


@traced
def _crossed(step: Step, row: int, pack: int, axis: int, is_viscous: bool) -> State:
    """What crossed the low faces in the step, for each unit of a cell's weight."""
    patch = step.patch
    flux = patch.scratch(Scratch.FLUX + axis, row).load(pack)
    if axis != Z:
        return scaled(step.dt, flux)
    if not is_viscous:  # each level balances the undisturbed pressure with its own gravity
        flux[1 + Z] = flux[1 + Z] - step.ctx.ambient_temperature
    return scaled(step.dt * patch.layer(row).low_area, flux)


@traced
def record_fluxes(
    ctx: Context, step: Step, cells: RowRange, axis: int, is_viscous: bool = False
) -> None:
    """A parent's one step is compared with the sum of its child's. The box's go to the budgets."""
    patch, row = step.patch, cells.row
    y, *z = patch.indices(row)

    def side(start: int, region: Region, is_high: int, pack: int) -> Row:
        rows, layers = region.high[1] - region.low[1], region.layers if z else 1
        register = FluxRegister(
            start=start, rows=rows, layers=layers, pitch=patch.pitch, is_viscous=is_viscous
        )
        place = [y - region.low[1], *(layer - GHOSTS for layer in z)]
        return register.side(ctx, axis, is_high, place, pack)

    def weighted(crossed: State) -> State:
        return scaled(patch.layer(z[0]).weight, crossed) if z else crossed

    high, top = [GHOSTS + patch.shape[k] for k in PLANE], GHOSTS + patch.layers
    own = Region(low=[GHOSTS] * len(PLANE), high=high, top=top, layers=patch.layers)
    is_boundary = patch.reaches_top if axis == Z else patch.level == 0
    for is_high, pack in _edge_packs(patch, own, cells, axis):
        crossed = _crossed(step, row, pack, axis, is_viscous)
        with when(is_boundary == 0):
            fluxes = side(patch.fine_register, own, is_high, pack)
            fluxes.store(pack, plus(fluxes.load(pack), weighted(crossed)))
        with when(is_boundary):
            if axis == 0:
                on_edge = patch.columns(pack) == ti.cast(GHOSTS + is_high * patch.shape[0], float)
            else:
                on_edge = step.is_active(row - is_high, pack)
            inflow = scaled((1 - 2 * is_high) / patch.spacing, crossed)
            reduce_gain(patch, Reduction.EDGES, row, pack, on_edge, inflow)
    for region in step.covered:
        for is_high, pack in _edge_packs(patch, region, cells, axis):
            fluxes = side(region.register, region, is_high, pack)
            crossed = weighted(_crossed(step, row, pack, axis, is_viscous))
            if is_viscous:  # its second half step adds to its first
                with when(step.task.target != Buffer.DIFFUSED):
                    assign(crossed, plus(fluxes.load(pack), crossed))
            fluxes.store(pack, crossed)

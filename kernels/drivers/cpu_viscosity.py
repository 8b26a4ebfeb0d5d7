"""The `VISCOSITY` task on a CPU: one stage of a viscous step, in one pass over a band of rows."""

from collections.abc import Iterator

import taichi as ti

from bbh.kernels.data.context import Context
from bbh.kernels.data.step import RowRange, Step
from bbh.kernels.data.tables import GHOSTS, Scratch, Z
from bbh.kernels.hydro.viscosity import count_floors
from bbh.kernels.integrators import rkl2
from bbh.kernels.lang.packs import State, minus, plus, shifted
from bbh.kernels.lang.tracing import assign, in_range, loop, traced, variable, when
from bbh.kernels.mesh.flux_registers import record_fluxes


def _rows(step: Step, band: int, ghosts: int) -> list[int]:
    """A band's first row and its end, in any layer. The outer bands take so many rows of ghosts."""
    rows, bands = step.patch.shape[1], step.task.bands
    first = ti.select(band == 0, GHOSTS - ghosts, GHOSTS + rows * band // bands)
    last = GHOSTS + ti.select(band + 1 == bands, rows + ghosts, rows * (band + 1) // bands)
    return [variable(first), variable(last)]


@traced
def _take_stage(ctx: Context, step: Step, band: int, is_last: bool) -> None:
    for layer in _layers(step, GHOSTS if is_last else 1):
        _diffuse_layer(ctx, layer, band, is_last)


def _layers(step: Step, ghosts: int) -> Iterator[Step]:
    return map(step.on, step.patch.layers_in(*step.patch.span(Z, ghosts)))


@traced
def _diffuse_layer(ctx: Context, step: Step, band: int, is_last: bool) -> None:
    """One loop does it all, as the rows are short. It finds the fluxes at a pack's high faces.

    Those at the low faces are left from the row below and the pack before, which for a row's first
    pack is the last of the row below. So the loop begins a row early.
    """
    patch, shares, floored = step.patch, rkl2.weights(step), ctx.full(0.0)
    kept = slice(None) if is_last else slice(1, 1 + ctx.build.dimensions)  # no more is computed

    def update(row: int, pack: int, net: State) -> None:
        if is_last:
            assign(floored, floored + rkl2.finish(ctx, step, row, pack, net))
        else:
            rkl2.next_mean(step, row, pack, net, shares)

    def record(row: int, axis: int, view: Step = step) -> None:
        if is_last:
            record_fluxes(ctx, view, RowRange(row=row, first=0, last=patch.pitch), axis, True)

    def along_z(row: int, pack: int) -> State:
        upright = step.on(patch.slice(Z, row))
        low, high = (rkl2.flux(ctx, upright, patch.at + k, pack, Z)[kept] for k in (0, 1))
        if is_last:
            upright.patch.scratch(Scratch.FLUX + Z, patch.at + 1).store(pack, high)
        return rkl2.net_along_z(step, low, high)

    (first, last), top = _rows(step, band, 0), GHOSTS + patch.shape[1]
    assign(last, ti.select(patch.has_row(GHOSTS), last, first))  # a layer of ghosts has no fluxes
    nothing = [ctx.full(0.0) for _ in range(ctx.build.variables)]
    left = [ctx.full(0.0) for _ in nothing[kept]]
    for row in loop(first - 1, last):
        along_x = patch.scratch(Scratch.FLUX, row)
        along_y, next_row = (patch.scratch(Scratch.FLUX + 1, k) for k in (row, row + 1))
        for pack in RowRange(first=0, last=patch.pitch, skip_from=0, skip_to=0).packs():
            ahead = rkl2.flux(ctx, step, row, pack + 1, 0)[kept]
            above = rkl2.flux(ctx, step, row + 1, pack, 1)[kept]
            below = along_y.load(pack)[: len(above)]
            right = [shifted(*pair, 1) for pair in zip(left, ahead, strict=True)]
            net = plus(minus(left, right), minus(below, above))
            next_row.store(pack, above)
            if is_last:
                along_x.store(pack, left)
            assign(left, ahead)
            with when(row >= first):
                update(row, pack, plus(net, along_z(row, pack)) if ctx.build.is_3d else net)
        with when(row >= first):
            record(row, 0)
            if ctx.build.is_3d:
                record(patch.at + 1, Z, step.on(patch.slice(Z, row)))
        with when((row + 1 < last) | (last == top)):
            record(row + 1, 1)
    # The stress reads one row of ghosts. The last stage moves them all on.
    low, high = _rows(step, band, GHOSTS if is_last else 1)
    start = ti.select(low == first, last, low)
    for row in loop(start, high, lambda k: ti.select(k + 1 == first, last, k + 1)):
        for pack in loop(0, patch.pitch):
            update(row, pack, nothing[kept])
    count_floors(ctx, floored)


@traced
def viscous_band(ctx: Context, step: Step, band: int) -> None:
    stage, stages = step.task.stage, step.task.stages
    with when(stage == 0):
        first, last = _rows(step, band, GHOSTS)
        for layer in _layers(step, GHOSTS):
            for row in loop(first, last):
                for pack in loop(0, step.patch.pitch):
                    rkl2.begin(ctx, layer, row, pack)
    with when(in_range(1, stage, stages)):
        _take_stage(ctx, step, band, False)
    with when(stage == stages):
        _take_stage(ctx, step, band, True)

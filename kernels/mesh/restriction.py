"""From a patch to its parent: restriction, and Berger and Colella's (1989) flux correction."""

import taichi as ti

from bbh.kernels.data.context import Context
from bbh.kernels.data.memory import Row
from bbh.kernels.data.reductions import count_event, reduce_sum
from bbh.kernels.data.tables import AXES, DIMENSIONS, GHOSTS, Event, Reduction
from bbh.kernels.hydro import eos
from bbh.kernels.hydro.viscosity import count_floors, keep_warm
from bbh.kernels.lang.packs import (
    Cell,
    Vector,
    broadcast,
    clamp,
    lane,
    maximum,
    minus,
    packed,
    plus,
    square,
    transposed,
    unpacked,
)
from bbh.kernels.lang.tracing import assign, in_range, loop, traced, variable, when
from bbh.kernels.mesh.coarse_fine import CHILDREN, CoarseFine, mean_of
from bbh.kernels.mesh.flux_registers import FluxRegister


@traced
def _subgrid_shear(ctx: Context, pair: CoarseFine) -> float:
    """The variance of the wind's velocity among the children of a parent's cell."""
    return square(0.5 * ctx.shear_rate * pair.fine.spacing)


@traced
def restrict(ctx: Context, pair: CoarseFine, index: Vector) -> None:
    mean = mean_of([pair.fine.load_cell(pair.task.source, k) for k in pair.children(index)])
    if not ctx.build.isothermal:
        energy = lane(mean, mean.n - 1)
        energy._assign(energy - 0.5 * lane(mean, 0) * _subgrid_shear(ctx, pair))
    pair.store_coarse(index, mean)


@traced
def _flux_excess(
    ctx: Context, pair: CoarseFine, index: Vector, axis: int, is_high: int, is_viscous: bool = False
) -> Cell:
    """What crossed a parent's face on the patch, less on the parent. Clears the patch's part."""
    fine, coarse, (column, row) = pair.fine, pair.coarse, index
    column = maximum(column, 0)

    def side(start: int, rows: int, pitch: int, row: int, column: int) -> Row:
        register = FluxRegister(start=start, rows=rows, pitch=pitch, is_viscous=is_viscous)
        return register.side(ctx, axis, is_high, row, ctx.pack_of(column))

    at = variable(pair.offset[0] + column)
    excess = 0 - side(fine.coarse_register, fine.shape[1] >> 1, coarse.pitch, row, at).load_cell(at)
    for half in (0, 1):
        face = variable(GHOSTS + 2 * column + axis * half)
        fluxes = side(fine.fine_register, fine.shape[1], fine.pitch, 2 * row + half, face)
        excess = excess + 0.5 * fluxes.load_cell(face)
        fluxes.store_cell(face, broadcast(ctx.build.variables, 0.0))
    if is_viscous:
        return excess / coarse.spacing
    # The wind's share of the excess would pile up beside the edge, and cool what flows in.
    wind = ctx.wind[1] - ctx.shear_rate * (coarse.origin[0] + coarse.spacing * at)
    subgrid = variable(ti.select(axis == 1, pair.task.dt * _subgrid_shear(ctx, pair), 0.0))
    excess = excess - packed(eos.state_of(ctx, 0.0, [0.0, subgrid], 1.5 * subgrid * wind))
    return excess / coarse.spacing


@traced
def reflux(ctx: Context, pair: CoarseFine, index: Vector, axis: int) -> None:
    """For a parent's cell just outside the patch along `axis`."""
    fine, task = pair.fine, pair.task
    is_high = variable(sum(ti.select(2 * index[k] == fine.shape[k], 1, 0) for k in AXES))
    before = pair.load_coarse(task.parent_target, index)
    cell = variable(before + (2 * is_high - 1) * _flux_excess(ctx, pair, index, axis, is_high))
    state, before = unpacked(cell), unpacked(before)
    limit = variable(eos.MIN_DENSITY_RATIO * before[0])
    with when(ctx.gamma < eos.NEAR_ISOTHERMAL):
        inside = [GHOSTS + clamp(2 * index[k], 0, fine.shape[k] - 1) for k in AXES]
        beside = unpacked(fine.load_cell(task.source, inside))
        with when(eos.overshoots(ctx, state, maximum(*map(eos.max_speed, (before, beside))))):
            assign(limit, maximum(limit, state[0]))
    with when(ti.select(eos.is_physical(ctx, state, limit), 0, 1)):
        raised = eos.apply_floors(ctx, state, before, limit)
        # It is summed with the patch, whose cells are smaller, from all the lanes of a pack.
        added = minus(raised, state)[: 1 + DIMENSIONS]
        shares = [ctx.full(len(CHILDREN) / ctx.build.lanes * part) for part in added]
        column, row = plus(index, [1] * DIMENSIONS)
        reduce_sum(fine, Reduction.FLOORS, row, column, shares)
        count_event(ctx, Event.FLOOR, 1.0)
        assign(cell, packed(raised))
    pair.store_coarse(index, cell)


@traced
def reflux_viscosity(ctx: Context, pair: CoarseFine, index: Vector) -> None:
    """For a parent's cell just inside the patch, and its neighbours outside.

    A long viscous step would overshoot if the cell outside took the whole correction, the more so
    the thinner it is. So the gas on both sides of the face shares it by mass.
    """
    fine, task, children = pair.fine, pair.task, pair.children(index)
    for side in loop(0, 2 * DIMENSIONS):
        axis, is_high = variable(side >> 1), variable(side & 1)
        outside = [variable(index[k] + ti.select(axis == k, 2 * is_high - 1, 0)) for k in AXES]
        with when(sum(_beyond_edges(pair, outside)) > 0):
            excess = _flux_excess(ctx, pair, outside, axis, is_high, True)
            beside = pair.load_coarse(task.parent_target, outside)
            cells = [fine.load_cell(task.source, child) for child in children]
            mass = lane(beside, 0) + lane(mean_of(cells), 0)
            per_mass = variable(excess * ((2 * is_high - 1) / mass))
            pair.store_coarse(outside, beside + lane(beside, 0) * per_mass)
            state = transposed([cell + lane(cell, 0) * per_mass for cell in cells])
            count_floors(ctx, keep_warm(ctx, state))
            pair.store_children(task.source, index, transposed(state))


@traced
def _beyond_edges(pair: CoarseFine, index: Vector) -> Vector:
    """1 for each axis along which a parent's cell lies outside the patch."""
    return [ti.select(in_range(0, 2 * index[k], pair.fine.shape[k]), 0, 1) for k in AXES]


@traced
def restrict_and_reflux(ctx: Context, pair: CoarseFine, index: Vector) -> None:
    """Once the patch has caught up with its parent."""
    outside = _beyond_edges(pair, index)
    with when(sum(outside) == 0):
        restrict(ctx, pair, index)
    with when(sum(outside) == 1):
        reflux(ctx, pair, index, sum(axis * outside[axis] for axis in AXES))

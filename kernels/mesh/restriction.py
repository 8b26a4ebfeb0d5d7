"""From a patch to its parent: restriction, and Berger and Colella's (1989) flux correction."""

from itertools import product

import taichi as ti

from bbh.kernels.data.context import Context
from bbh.kernels.data.memory import Row
from bbh.kernels.data.reductions import count_event, reduce_sum
from bbh.kernels.data.tables import GHOSTS, PLANE, Event, Reduction, Z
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
    scaled,
    square,
    transposed,
    unpacked,
)
from bbh.kernels.lang.tracing import assign, in_range, loop, traced, variable, when
from bbh.kernels.mesh.coarse_fine import CoarseFine
from bbh.kernels.mesh.flux_registers import FluxRegister


@traced
def _subgrid_shear(ctx: Context, pair: CoarseFine) -> float:
    """The variance of the wind's velocity among the children of a parent's cell."""
    return square(0.5 * ctx.shear_rate * pair.fine.spacing)


@traced
def restrict(ctx: Context, pair: CoarseFine, index: Vector) -> None:
    cells = [pair.fine.load_cell(pair.task.source, child) for child in pair.children(index)]
    mean = pair.mean_of(index, cells)
    if not ctx.build.isothermal:
        energy = lane(mean, mean.n - 1)
        energy._assign(energy - 0.5 * lane(mean, 0) * _subgrid_shear(ctx, pair))
    pair.store_coarse(index, mean)


@traced
def _weight(pair: CoarseFine, index: Vector) -> float:
    """Of a parent's cell."""
    return pair.coarse.layer(GHOSTS + index[Z]).weight if index[Z:] else 1.0


@traced
def _flux_excess(
    ctx: Context, pair: CoarseFine, index: Vector, axis: int, is_high: int, is_viscous: bool = False
) -> Cell:
    """What crossed a parent's face on the patch, less on the parent. Clears the patch's part."""
    fine, coarse, (column, *row) = pair.fine, pair.coarse, index
    column = maximum(column, 0)

    def side(start: int, halvings: int, pitch: int, row: list[int], column: int) -> Row:
        rows, layers = fine.shape[1] >> halvings, fine.layers >> halvings
        register = FluxRegister(
            start=start, rows=rows, layers=layers, pitch=pitch, is_viscous=is_viscous
        )
        return register.side(ctx, axis, is_high, row, ctx.pack_of(column))

    at = variable(pair.offset[0] + column)
    excess = 0 - side(fine.coarse_register, 1, coarse.pitch, row, at).load_cell(at)
    parts = [*product((0, 1), repeat=len(row))]
    for first, *second in parts:  # along the face's two directions
        face = variable(GHOSTS + 2 * column + ti.select(axis == 0, 0, first))
        within = [ti.select(axis == 0, first, second[0]), *second] if second else [first]
        fluxes = side(fine.fine_register, 0, fine.pitch, plus(scaled(2, row), within), face)
        excess = excess + (1 / len(parts)) * fluxes.load_cell(face)
        fluxes.store_cell(face, broadcast(ctx.build.variables, 0.0))
    if ctx.build.is_3d:
        excess = excess / _weight(pair, index)
    if is_viscous:
        return excess / coarse.spacing
    # The wind's share of the excess would pile up beside the edge, and cool what flows in.
    wind = ctx.wind[1] - ctx.shear_rate * (coarse.origin[0] + coarse.spacing * at)
    subgrid = variable(ti.select(axis == 1, pair.task.dt * _subgrid_shear(ctx, pair), 0.0))
    excess = excess - packed(
        eos.state_of(ctx, 0.0, [0.0, subgrid, 0.0][: len(index)], 1.5 * subgrid * wind)
    )
    return excess / coarse.spacing


@traced
def reflux(ctx: Context, pair: CoarseFine, index: Vector, axis: int) -> None:
    """For a parent's cell just outside the patch along `axis`."""
    fine, task = pair.fine, pair.task
    is_high = variable(sum(ti.select(2 * index[k] == fine.shape[k], 1, 0) for k in ctx.build.axes))
    before = pair.load_coarse(task.parent_target, index)
    cell = variable(before + (2 * is_high - 1) * _flux_excess(ctx, pair, index, axis, is_high))
    state, before = unpacked(cell), unpacked(before)
    limit = variable(eos.MIN_DENSITY_RATIO * before[0])
    with when(eos.is_near_isothermal(ctx)):
        inside = [GHOSTS + clamp(2 * index[k], 0, fine.shape[k] - 1) for k in ctx.build.axes]
        beside = unpacked(fine.load_cell(task.source, inside))
        fastest = maximum(eos.max_speed(ctx, before), eos.max_speed(ctx, beside))
        with when(eos.overshoots(ctx, state, fastest)):
            assign(limit, maximum(limit, state[0]))
    with when(ti.select(eos.is_physical(ctx, state, limit), 0, 1)):
        raised = eos.apply_floors(ctx, state, before, limit)
        # It is summed with the patch, whose cells are smaller, from all the lanes of a pack.
        column, row, layer = index[0] + 1, index[1] + 1, GHOSTS + index[-1]
        volume = pair.coarse.slice(1, layer).volume(0) / fine.slice(1, layer).volume(0)
        added = scaled(volume / ctx.build.lanes, minus(raised, state)[: 1 + len(PLANE)])
        reduce_sum(fine.slice(1, layer), Reduction.FLOORS, row, column, [*map(ctx.full, added)])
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
    for side in loop(0, 2 * ctx.build.dimensions):
        axis, is_high = variable(side >> 1), variable(side & 1)
        outside = plus(index, [ti.select(axis == k, 2 * is_high - 1, 0) for k in ctx.build.axes])
        has_edge = (axis != Z) | ((is_high == 1) & (fine.reaches_top == 0))
        with when(has_edge & (sum(_beyond_edges(pair, outside)) > 0)):
            excess = _flux_excess(ctx, pair, outside, axis, is_high, True)
            beside = pair.load_coarse(task.parent_target, outside)
            cells = [fine.load_cell(task.source, child) for child in children]
            inside = lane(pair.mean_of(index, cells), 0)
            mass = lane(beside, 0) + inside * (_weight(pair, index) / _weight(pair, outside))
            per_mass = variable(excess * ((2 * is_high - 1) / mass))
            pair.store_coarse(outside, beside + lane(beside, 0) * per_mass)
            state = transposed([cell + lane(cell, 0) * per_mass for cell in cells])
            count_floors(ctx, keep_warm(ctx, state))
            pair.store_children(task.source, index, transposed(state))


@traced
def _beyond_edges(pair: CoarseFine, index: Vector) -> Vector:
    """1 for each axis along which a parent's cell lies outside the patch."""
    return [
        ti.select(in_range(0, 2 * k, n), 0, 1) for k, n in zip(index, pair.fine.shape, strict=True)
    ]


@traced
def restrict_and_reflux(ctx: Context, pair: CoarseFine, index: Vector) -> None:
    """Once the patch has caught up with its parent."""
    outside = _beyond_edges(pair, index)
    with when(sum(outside) == 0):
        restrict(ctx, pair, index)
    with when(sum(outside) == 1):
        reflux(ctx, pair, index, sum(axis * outside[axis] for axis in ctx.build.axes))

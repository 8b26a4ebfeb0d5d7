"""From a parent to its patch: ghost cells, and the cells that a moving patch newly covers."""

import taichi as ti

from bbh.kernels.data.context import Context
from bbh.kernels.data.step import Step
from bbh.kernels.data.tables import PLANE, Buffer
from bbh.kernels.hydro import eos
from bbh.kernels.hydro.reconstruction import half_slope
from bbh.kernels.lang.packs import (
    Cell,
    State,
    Vector,
    absolute,
    count,
    dot,
    lane,
    maximum,
    minus,
    packed,
    plus,
    scaled,
    transposed,
    unpacked,
    where,
)
from bbh.kernels.lang.tracing import all_of, assign, in_range, traced, variable, when
from bbh.kernels.mesh.coarse_fine import CoarseFine, child_offsets


@traced
def _with_pressure(ctx: Context, state: State) -> State:
    pressure = eos.to_floored_primitive(ctx, state)[-1]
    return eos.state_of(ctx, state[0], eos.vector_of(ctx, state), pressure)


@traced
def _with_energy(ctx: Context, state: State) -> State:
    velocity = scaled(1 / state[0], eos.vector_of(ctx, state))
    return eos.to_conserved(ctx, eos.state_of(ctx, state[0], velocity, state[-1]))


@traced
def prolong(ctx: Context, pair: CoarseFine, index: Vector) -> list[Cell]:
    """A cell's children, on the parent's limited slopes of density, momentum and pressure.

    In fast gas, slopes of momentum and energy that are limited each on its own would disagree by
    more than the whole pressure. Slopes of velocity would upset the mass flux in shocks.
    """
    buffer, axes = pair.task.parent_source, ctx.build.axes
    here = packed(_with_pressure(ctx, unpacked(pair.load_coarse(buffer, index))))
    around = transposed([pair.load_beside(buffer, index, k, s) for k in axes for s in (-1, 1)])
    sides = transposed(_with_pressure(ctx, around))
    slopes = scaled(0.5, [half_slope(here - sides[2 * k], sides[2 * k + 1] - here) for k in axes])
    changes = [dot([2 * side - 1 for side in child], slopes) for child in child_offsets(ctx)]
    # The limiter alone would let a corner's density or pressure fall to 0.
    spare = unpacked((1 - eos.MIN_DENSITY_RATIO) * here - sum(map(absolute, slopes)))
    is_steep = (spare[0] < 0) | (eos.pressure_of(ctx, spare) < 0)
    # A thin cell between dense ones has no slope of density, but may take their slope of momentum.
    fastest = maximum(*unpacked(eos.max_speed(ctx, around)), eos.max_speed(ctx, unpacked(here)))
    overshoots = eos.overshoots(ctx, transposed([here + change for change in changes]), fastest)
    weight = variable(ti.select(is_steep | (count(overshoots) > 0), 0.0, 1.0))
    cells = [here + weight * change for change in changes]
    return transposed(_with_energy(ctx, transposed(cells)))


@traced
def _count_physical(ctx: Context, cells: list[Cell], min_density: float) -> float:
    return count(eos.is_physical(ctx, transposed(cells), min_density))


@traced
def _prolong_conservatively(ctx: Context, pair: CoarseFine, index: Vector) -> list[Cell]:
    """With exactly the parent's mean; with no slopes if a child would not be physical."""
    mean, cells = pair.load_coarse(pair.task.parent_source, index), prolong(ctx, pair, index)
    cells = plus(cells, [variable(mean - pair.mean_of(index, cells))] * len(cells))
    with when(_count_physical(ctx, cells, 0.1 * lane(mean, 0)) < len(cells)):
        assign(cells, [mean] * len(cells))
    return cells


@traced
def fill_ghosts(ctx: Context, pair: CoarseFine, index: Vector) -> None:
    """Once the parent has stepped: the ghosts at its step's start, and their rate of change."""
    task, cells = pair.task, prolong(ctx, pair, index)
    pair.store_children(task.source, index, cells)
    after = pair.load_coarse(task.parent_target, index)
    change = variable(after - pair.load_coarse(task.parent_source, index))
    changes = [variable(change) for _ in cells]
    ends = plus(cells, changes)
    # All that lies between two physical states is physical.
    is_bad = _count_physical(ctx, ends, eos.MIN_DENSITY_RATIO * lane(after, 0)) < len(ends)
    fastest = maximum(eos.max_speed(ctx, transposed(cells)), eos.max_speed(ctx, unpacked(after)))
    with when(is_bad | (count(eos.overshoots(ctx, transposed(ends), fastest)) > 0)):
        assign(changes, [after - cell for cell in cells])
    if ctx.build.splits_viscosity:
        # Twice the parent's first half step, shared out by mass so that thin cells do not race.
        before = pair.load_coarse(task.parent_source, index)
        per_mass = variable((pair.load_coarse(Buffer.DIFFUSED, index) - before) / lane(before, 0))
        viscous = [variable(2 * lane(cell, 0) * per_mass) for cell in cells]
        pair.store_children(Buffer.VISCOUS_RATE, index, scaled(1 / task.dt, viscous))
        changes = minus(changes, viscous)
    pair.store_children(Buffer.GHOST_RATE, index, scaled(1 / task.dt, changes))


@traced
def advance_ghosts(step: Step, row: int, pack: int) -> None:
    """Interpolates them in time, over one of the patch's own steps."""
    rate, target = step.patch.row(Buffer.GHOST_RATE, row).load(pack), step.target(row)
    advanced = plus(step.start(row).load(pack), scaled(step.dt, rate))
    target.store(pack, where(step.patch.is_interior(row, pack), target.load(pack), advanced))


@traced
def shift(ctx: Context, pair: CoarseFine, index: Vector) -> None:
    """Writes a patch that has moved; what it newly covers comes from the parent."""
    patch, task = pair.fine, pair.task
    old = plus(index, [cells >> 1 for cells in pair.moved])
    was_covered = ti.select(all_of(in_range(0, 2 * old[k], patch.shape[k]) for k in PLANE), 1, 0)
    with when(was_covered == 1):
        kept = [patch.load_cell(task.source, child) for child in pair.children(old)]
        pair.store_children(task.target, index, kept)
    with when(was_covered == 0):
        pair.store_children(task.target, index, _prolong_conservatively(ctx, pair, index))

"""From a parent to its patch: ghost cells, and the cells that a moving patch newly covers.

It works on a pack of the parent's cells at a time. They lie round the patch, so they are read and
written one by one.
"""

from collections.abc import Iterator

import taichi as ti

from bbh.kernels.data.context import Context
from bbh.kernels.data.step import Step
from bbh.kernels.data.tables import GHOSTS, PLANE, Buffer
from bbh.kernels.hydro import eos
from bbh.kernels.hydro.reconstruction import half_slope
from bbh.kernels.lang.packs import (
    Mask,
    State,
    Vector,
    absolute,
    first_lanes,
    lane,
    maximum,
    minus,
    ones_where,
    packed,
    plus,
    scaled,
    set_lane,
    unpacked,
    where,
)
from bbh.kernels.lang.tracing import Record, all_of, in_range, traced, variable, when
from bbh.kernels.mesh.coarse_fine import CoarseFine


class Parents(Record):
    """So many cells of the parent as are `used`, whose `indices` are packs of reals.

    `here` is their gas, `around` that of their neighbours, and `others` theirs in other buffers.
    """

    def __init__(self, pair: CoarseFine, indices: Vector, used: int, buffers: list[int]) -> None:
        super().__init__(pair=pair, indices=indices, used=used)
        ctx, source = pair.ctx, pair.task.parent_source
        places = [(source, axis, side) for axis in ctx.build.axes for side in (-1, 1)]
        places += [(buffer, 0, 0) for buffer in (source, *buffers)]
        found = [[ctx.full(1.0) for _ in range(ctx.build.variables)] for _ in places]
        for k, index in self._each():
            for state, (buffer, axis, side) in zip(found, places, strict=True):
                set_lane(state, k, unpacked(pair.load_beside(buffer, index, axis, side)))
        sides = 2 * ctx.build.dimensions
        super().__init__(around=found[:sides], here=found[sides], others=found[sides + 1 :])

    def _each(self) -> Iterator[tuple[int, Vector]]:
        for k in first_lanes(self.pair.ctx.build.lanes, self.used):
            yield k, [variable(ti.cast(lane(index, k), ti.i32)) for index in self.indices]

    @traced
    def store_children(self, buffer: int, children: list[State]) -> None:
        copies = [[*map(variable, child)] for child in children]  # which a lane's number can index
        for k, index in self._each():
            cells = [packed([lane(pack, k) for pack in child]) for child in copies]
            self.pair.store_children(buffer, index, cells)


@traced
def _with_pressure(ctx: Context, state: State) -> State:
    pressure = eos.to_floored_primitive(ctx, state)[-1]
    return eos.state_of(ctx, state[0], eos.vector_of(ctx, state), pressure)


@traced
def _with_energy(ctx: Context, state: State) -> State:
    velocity = scaled(1 / state[0], eos.vector_of(ctx, state))
    return eos.to_conserved(ctx, eos.state_of(ctx, state[0], velocity, state[-1]))


@traced
def prolong(ctx: Context, parents: Parents) -> list[State]:
    """The children, on the parent's limited slopes of density, momentum and pressure.

    In fast gas, slopes of momentum and energy that are limited each on its own would disagree by
    more than the whole pressure. Slopes of velocity would upset the mass flux in shocks.
    """
    here, *sides = (_with_pressure(ctx, state) for state in (parents.here, *parents.around))
    slopes = [
        scaled(0.5, [*map(half_slope, minus(here, low), minus(high, here))])
        for low, high in zip(sides[::2], sides[1::2], strict=True)
    ]
    children = [here]
    for slope in slopes:
        children = [side(child, slope) for side in (minus, plus) for child in children]
    # The limiter alone would let a corner's density or pressure fall to 0.
    spare = scaled(1 - eos.MIN_DENSITY_RATIO, here)
    for slope in slopes:
        spare = minus(spare, [*map(absolute, slope)])
    is_flat = (spare[0] < 0) | (eos.pressure_of(ctx, spare) < 0)
    # A thin cell between dense ones has no slope of density, but may take their slope of momentum.
    fastest = maximum(*(eos.max_speed(ctx, state) for state in (here, *parents.around)))
    for child in children:
        is_flat = variable(is_flat | eos.overshoots(ctx, child, fastest))
    return [_with_energy(ctx, where(is_flat, here, child)) for child in children]


@traced
def _are_physical(ctx: Context, states: list[State], min_density: float) -> Mask:
    return all_of(eos.is_physical(ctx, state, min_density) for state in states)


@traced
def fill_ghosts(ctx: Context, pair: CoarseFine, items: Vector, used: int) -> None:
    """Once the parent has stepped: the ghosts at its step's start, and their rate of change.

    The `items` are packs of indices, which count from the first ghosts along x and y.
    """
    task = pair.task
    indices = [index - GHOSTS / 2 * (axis in PLANE) for axis, index in enumerate(items)]
    buffers = [task.parent_target, *[int(Buffer.DIFFUSED)] * ctx.build.splits_viscosity]
    parents = Parents(pair, indices, used, buffers)
    children, (after, *diffused) = prolong(ctx, parents), parents.others
    parents.store_children(task.source, children)
    change = minus(after, parents.here)
    ends = [plus(child, change) for child in children]
    # All that lies between two physical states is physical.
    is_good = _are_physical(ctx, ends, eos.MIN_DENSITY_RATIO * after[0])
    fastest, is_fast = eos.max_speed(ctx, after), ctx.full(0.0) > 0
    for child, end in zip(children, ends, strict=True):
        limit = maximum(fastest, eos.max_speed(ctx, child))
        is_fast = variable(is_fast | eos.overshoots(ctx, end, limit))
    is_good = variable(ti.select(is_fast, 0.0, ones_where(is_good)) > 0)
    changes = [where(is_good, change, minus(after, child)) for child in children]
    if diffused:
        # Twice the parent's first half step, shared out by mass so that thin cells do not race.
        per_mass = scaled(2 / parents.here[0], minus(diffused[0], parents.here))
        viscous = [scaled(child[0], per_mass) for child in children]
        parents.store_children(Buffer.VISCOUS_RATE, [scaled(1 / task.dt, x) for x in viscous])
        changes = [*map(minus, changes, viscous)]
    parents.store_children(Buffer.GHOST_RATE, [scaled(1 / task.dt, x) for x in changes])


@traced
def advance_ghosts(step: Step, row: int, pack: int) -> None:
    """Interpolates them in time, over one of the patch's own steps."""
    rate, target = step.patch.row(Buffer.GHOST_RATE, row).load(pack), step.target(row)
    advanced = plus(step.start(row).load(pack), scaled(step.dt, rate))
    target.store(pack, where(step.patch.is_interior(row, pack), target.load(pack), advanced))


@traced
def _prolong_conservatively(ctx: Context, parents: Parents, index: Vector) -> list[State]:
    """With exactly the parent's mean; with no slopes if a child would not be physical."""
    children = prolong(ctx, parents)
    means = [parents.pair.mean_of(index, list(part)) for part in zip(*children, strict=True)]
    children = [plus(child, minus(parents.here, means)) for child in children]
    is_good = _are_physical(ctx, children, 0.1 * parents.here[0])
    return [where(is_good, child, parents.here) for child in children]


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
        parents = Parents(pair, [ctx.full(ti.cast(k, float)) for k in index], 1, [])
        parents.store_children(task.target, _prolong_conservatively(ctx, parents, index))

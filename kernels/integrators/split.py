"""The split step: a sweep along x, the forces, a sweep along y, and in 3D one along z.

Every other step takes them in reverse, which makes it second order (Strang 1968; Toro 2009,
section 16.2). A sweep solves one Riemann problem at each face, and is stable until a wave crosses
a whole cell. The first of x and y goes from the task's source buffer to `Scratch.SWEPT`, and the
second from there to its target buffer. The sweep along z is a task of its own.
"""

import taichi as ti

from bbh.kernels.data.context import Context
from bbh.kernels.data.memory import Row
from bbh.kernels.data.reductions import StepSums
from bbh.kernels.data.step import FLUID, INACTIVE, RIM, SINK, RowRange, Step
from bbh.kernels.data.tables import Scratch, Speed, Z
from bbh.kernels.diagnostics.rings import sum_gravity_inside_ring
from bbh.kernels.hydro import eos, fofc
from bbh.kernels.hydro.fluxes import store_speed
from bbh.kernels.lang.packs import (
    Mask,
    Pack,
    State,
    absolute,
    dot,
    maximum,
    minus,
    plus,
    scaled,
    where,
)
from bbh.kernels.lang.tracing import assign, traced, variable, when
from bbh.kernels.sources.forces import add_gravity, coriolis, frame_force, init_acceleration


@traced
def is_second(step: Step, axis: int) -> bool:
    """Of the sweeps along x and y."""
    return step.task.first_axis != axis


@traced
def is_last(step: Step, axis: int) -> bool:
    if not step.ctx.build.is_3d:
        return is_second(step, axis)
    return step.task.first_axis == {0: 1, Z: 0}.get(axis, -1)


@traced
def _input(step: Step, row: int, axis: int) -> Row:
    if axis == Z:
        return step.source(row)
    swept = step.patch.scratch(Scratch.SWEPT, row)
    return swept.starting_at(ti.select(is_second(step, axis), swept.start, step.source(row).start))


@traced
def _output(step: Step, row: int, axis: int) -> Row:
    if axis == Z:
        return step.target(row)
    swept = step.patch.scratch(Scratch.SWEPT, row)
    return swept.starting_at(ti.select(is_second(step, axis), step.target(row).start, swept.start))


@traced
def _signal(step: Step, row: int, pack: int, sound: Pack, velocity: Pack) -> Pack:
    """Halved, since a sweep is stable to a Courant number of 1, and the host keeps to 0.5."""
    return ti.select(step.mask(row, pack) == FLUID, 0.5 * (sound + absolute(velocity)), 0.0)


@traced
def _store_primitives(ctx: Context, step: Step, row: int, pack: int, state: State) -> list[State]:
    """A sink holds a vacuum, as what it has swallowed takes no further part."""
    gas = eos.to_floored_primitive(ctx, state)
    visible = where(
        step.mask(row, pack) == SINK, eos.at_rest(ctx, ctx.full(ctx.density_floor)), gas
    )
    step.patch.scratch(Scratch.PRIMITIVE, row).store(pack, visible)
    return [visible, eos.sound_speed(ctx, gas)]


@traced
def _kick(ctx: Context, step: Step, row: int, pack: int, axis: int, sums: StepSums) -> None:
    """Applies the forces for the whole step, and leaves the pressure alone."""
    patch, dt = step.patch, step.dt
    swept, primitives = patch.scratch(Scratch.SWEPT, row), patch.scratch(Scratch.PRIMITIVE, row)
    state, gas = swept.load(pack), primitives.load(pack)
    *acceleration, active_density, x = patch.scratch(Scratch.ACCELERATION, row).load(pack)
    sound, before = (
        patch.scratch(Scratch.SPEEDS, row).load(pack)[Speed.START],
        eos.vector_of(ctx, gas),
    )

    # The Coriolis force is taken at the mean of the two velocities, so that it does no work.
    (ax, ay), angle = plus(acceleration[:Z], coriolis(ctx, before)), ctx.omega * dt
    change = scaled(dt / (1 + angle * angle), [ax + angle * ay, ay - angle * ax])
    change += scaled(dt, acceleration[Z:])
    mean, after = plus(before, scaled(0.5, change)), plus(before, change)
    gained = scaled(gas[0], eos.state_of(ctx, 0.0, change, dot(change, mean)))
    sums.add_signal(_signal(step, row, pack, sound, after[axis]))
    sums.add_force(-1, frame_force(ctx, active_density, x, mean))
    swept.store(pack, plus(state, gained)[1:], first_variable=1)
    primitives.store(pack, after, first_variable=1)


@traced
def begin(ctx: Context, step: Step, cells: RowRange, axis: int, is_own: bool) -> StepSums:
    """Finds the primitives for a sweep. The forces act before the second one."""
    sums, patch, row = StepSums(ctx), step.patch, cells.row
    if axis == Z:
        step.set_masks(cells)
        source, sign = patch.image(step.task.source, patch.at, row, True)
        for pack in cells.packs():
            state = source.load(pack)
            state[1 + Z] = sign * state[1 + Z]
            gas, sound = _store_primitives(ctx, step, row, pack, state)
            sums.add_signal(_signal(step, row, pack, sound, gas[1 + Z]))
        return sums
    with when(step.task.first_axis == axis):
        step.set_masks(cells)
        for pack in cells.packs():
            gas, sound = _store_primitives(ctx, step, row, pack, step.source(row).load(pack))
            sums.add_signal(_signal(step, row, pack, sound, gas[1 + axis]))
    with when(is_second(step, axis)):
        for pack in cells.packs():
            state = patch.scratch(Scratch.SWEPT, row).load(pack)
            gas, sound = _store_primitives(ctx, step, row, pack, state)
            active_density = ti.select(step.mask(row, pack) > INACTIVE, gas[0], 0.0)
            init_acceleration(ctx, patch, row, pack, active_density)
            store_speed(step, row, pack, Speed.START, sound)
        with when(is_own):
            sum_gravity_inside_ring(ctx, step, cells)
        add_gravity(ctx, step, cells, sums)
        for pack in cells.packs():
            _kick(ctx, step, row, pack, axis, sums)
    return sums


@traced
def _swept(step: Step, row: int, pack: int, axis: int) -> list[State]:
    """The state before the sweep's fluxes and after them."""
    patch, before = step.patch, _input(step, row, axis).load(pack)
    low, high = (patch.neighbour(Scratch.FLUX + axis, row, pack, axis, side) for side in (0, 1))
    if axis == Z:
        return [before, _swept_vertically(step, row, before, low, high)]
    return [before, minus(before, scaled(step.dt / patch.spacing, minus(high, low)))]


@traced
def _swept_vertically(step: Step, row: int, before: State, low: State, high: State) -> State:
    """With the central mass's gravity, taken as that which the undisturbed pressure balances.

    So an atmosphere at rest stays so to rounding, however coarse its cells are.
    """
    ctx, layer, rate = step.ctx, step.patch.layer(row), step.dt / step.patch.spacing
    inflow, outflow = scaled(rate * layer.low_area, low), scaled(rate * layer.high_area, high)
    after = plus(before, minus(inflow, outflow))
    half_kick = 0.5 * rate * ctx.ambient_temperature * (layer.high_area - layer.low_area)
    assign(after[1 + Z], after[1 + Z] + half_kick * (before[0] + after[0]))
    if not ctx.build.isothermal:
        assign(after[-1], after[-1] + half_kick * (before[1 + Z] + after[1 + Z]))
    return after


@traced
def _min_density(step: Step, row: int, pack: int, axis: int, after: State, usual: Pack) -> Pack:
    """An update fails at or under this density. An overshoot fails by raising it to its own."""
    ctx, limit = step.ctx, variable(usual)
    with when(eos.is_near_isothermal(ctx)):
        nearby = [step.patch.neighbour(Scratch.PRIMITIVE, row, pack, axis, k) for k in (-1, 0, 1)]
        fastest = maximum(*(eos.max_component(eos.vector_of(ctx, gas)) for gas in nearby))
        assign(
            limit, ti.select(eos.overshoots(ctx, after, fastest), maximum(after[0], usual), usual)
        )
    return limit


@traced
def _store(
    step: Step, row: int, pack: int, axis: int, state: State, is_good: Mask, keep: bool
) -> None:
    """An inactive cell ends as it began, but each sweep needs what the earlier ones did to it."""
    # Before the last sweep, a physical update of an inactive cell is kept, as a sink's cell's is.
    promotion = step.ctx.full(ti.select(is_last(step, axis), 0.0, SINK - INACTIVE))
    changes = step.mask(row, pack) + ti.select(is_good, promotion, 0.0) >= SINK
    if step.ctx.build.viscous:
        changes = changes | (is_good & (step.mask(row, pack) == RIM))
    output = step.patch.discarding(_output(step, row, axis), keep)
    output.store(pack, where(changes, state, step.start(row).load(pack)))


@traced
def update(ctx: Context, step: Step, row: int, pack: int, axis: int, keep: bool) -> Pack:
    """Finishes a sweep, or only tries it. Returns 1 in the cells for which it failed."""
    before, after = _swept(step, row, pack, axis)
    limit = _min_density(step, row, pack, axis, after, eos.MIN_DENSITY_RATIO * before[0])
    is_good = eos.is_physical(ctx, after, limit)
    _store(step, row, pack, axis, after, is_good, keep)
    return fofc.flag_failures(step, row, pack, axis, is_good)


@traced
def update_again(ctx: Context, step: Step, row: int, pack: int, axis: int, is_own: bool) -> None:
    """With the fixed fluxes."""
    before, after = _swept(step, row, pack, axis)
    failed = fofc.failures(step, row, pack, axis)
    limit = _min_density(step, row, pack, axis, after, fofc.second_min_density(ctx, failed, before))
    state = fofc.floor_and_count(step, row, pack, [before, after], failed, limit, is_own)
    _store(step, row, pack, axis, state, eos.is_physical(ctx, after, limit), True)

"""The van Leer step (Stone & Gardiner 2009): to its middle, and on the fluxes there to its end.

It is 2D. It treats both axes at once, and so ignores the `axis` that a split step's functions need.
"""

import taichi as ti

from bbh.kernels.data.context import Context
from bbh.kernels.data.reductions import StepSums, reduce_forces
from bbh.kernels.data.step import INACTIVE, RowRange, Step
from bbh.kernels.data.tables import PLANE, Scratch, Speed
from bbh.kernels.diagnostics.rings import sum_gravity_inside_ring
from bbh.kernels.hydro import eos, fofc
from bbh.kernels.hydro.fluxes import first_order_flux, start_stencil, store_speed
from bbh.kernels.lang.packs import (
    Mask,
    Pack,
    State,
    absolute,
    dot,
    lane_sum,
    maximum,
    minus,
    plus,
    scaled,
    where,
)
from bbh.kernels.lang.tracing import assign, traced, variable, when
from bbh.kernels.sources import forces


@traced
def _transported(ctx: Context, step: Step, scratch: int, row: int, pack: int, dt: float) -> list:
    """The state after the fluxes in `scratch`, and twice the mass flux through the cell."""

    def flux(axis: int, side: int) -> State:
        if ctx.build.gpu and scratch == Scratch.FIRST_ORDER_FLUX:
            return first_order_flux(ctx, step, row + side * axis, pack + side * (1 - axis), axis)
        return step.patch.neighbour(scratch + axis, row, pack, axis, side)

    faces = [(flux(axis, 0), flux(axis, 1)) for axis in PLANE]
    outflow = plus(*(minus(high, low) for low, high in faces))
    state = minus(step.source(row).load(pack), scaled(dt / step.patch.spacing, outflow))
    return [state, [low[0] + high[0] for low, high in faces]]


@traced
def _predict(ctx: Context, step: Step, row: int, pack: int) -> Pack:
    """Finds the middle of the step, but for the forces. Returns the signal speed."""
    near, sound = start_stencil(ctx, step, row, pack, 0)
    start, is_active = near(0), step.mask(row, pack) > INACTIVE
    signal = sound(0) + 0.5 * sum(map(absolute, eos.vector_of(ctx, start)))
    state, _ = _transported(ctx, step, Scratch.FIRST_ORDER_FLUX, row, pack, 0.5 * step.dt)
    half = eos.to_primitive(ctx, state)
    is_good = (half[0] > 0.5 * ctx.density_floor) & (eos.pressure_of(ctx, half) > 0)
    middle = where(is_good, half, start)
    step.patch.scratch(Scratch.PRIMITIVE, row).store(pack, middle)
    forces.init_acceleration(ctx, step.patch, row, pack, ti.select(is_active, middle[0], 0.0))
    if ctx.build.riemann == "roe":
        store_speed(step, row, pack, Speed.MIDDLE, eos.sound_speed(ctx, middle))
    return ti.select(is_active, signal, 0.0)


@traced
def begin(ctx: Context, step: Step, cells: RowRange, axis: int, is_own: bool) -> StepSums:
    """Finds the primitives at the middle of the step, and the forces there."""
    sums, row = StepSums(ctx), cells.row
    step.set_masks(cells)
    for pack in cells.packs():
        sums.add_signal(_predict(ctx, step, row, pack))
    with when((ctx.bodies > 0) | (ctx.omega != 0)):
        with when(is_own):
            sum_gravity_inside_ring(ctx, step, cells)
        forces.add_gravity(ctx, step, cells, sums)
        for pack in cells.packs():
            middle = step.patch.scratch(Scratch.PRIMITIVE, row)
            *acceleration, active_density, x = step.patch.scratch(Scratch.ACCELERATION, row).load(
                pack
            )
            velocity = eos.vector_of(ctx, middle.load(pack))
            velocity = forces.kicked(ctx, velocity, acceleration, 0.5 * step.dt)
            middle.store(pack, velocity, first_variable=1)
            sums.add_force(-1, forces.frame_force(ctx, active_density, x, velocity))
    return sums


@traced
def _fastest_nearby(step: Step, row: int, pack: int) -> Pack:
    """Of a cell at the step's start, and of it and its neighbours at the middle."""
    offsets = [(0, 0), *((axis, side) for axis in PLANE for side in (-1, 1))]
    nearby = [step.patch.neighbour(Scratch.PRIMITIVE, row, pack, *offset) for offset in offsets]
    speeds = [eos.max_component(eos.vector_of(step.ctx, gas)) for gas in nearby]
    return maximum(eos.max_speed(step.ctx, step.source(row).load(pack)), *speeds)


@traced
def _corrected(ctx: Context, step: Step, row: int, pack: int) -> list:
    """The end of the step with and without the forces; the middle, and the acceleration there."""
    transported, mass_flux = _transported(ctx, step, Scratch.FLUX, row, pack, step.dt)
    middle = step.patch.scratch(Scratch.PRIMITIVE, row).load(pack)
    *acceleration, _, _ = step.patch.scratch(Scratch.ACCELERATION, row).load(pack)
    total = plus(acceleration, forces.coriolis(ctx, eos.vector_of(ctx, middle)))
    work = (0.5 * step.dt) * dot(mass_flux, acceleration)
    gained = eos.state_of(ctx, 0.0, scaled(step.dt * middle[0], total), work)
    return [plus(transported, gained), transported, middle, acceleration]


@traced
def _store(step: Step, row: int, pack: int, state: State, keep: bool = True) -> None:
    """Inactive cells keep their values, so that what is unstable under a patch cannot grow."""
    state = where(step.mask(row, pack) > INACTIVE, state, step.source(row).load(pack))
    step.patch.discarding(step.target(row), keep).store(pack, state)


@traced
def update(ctx: Context, step: Step, row: int, pack: int, axis: int, keep: bool) -> Pack:
    """Finishes the step, or only tries it. Returns 1 in the cells for which it failed."""
    state, _, middle, acceleration = _corrected(ctx, step, row, pack)
    limit = variable(eos.MIN_DENSITY_RATIO * middle[0])
    with when(eos.is_near_isothermal(ctx)):
        fastest = _fastest_nearby(step, row, pack) + step.dt * eos.max_component(acceleration)
        assign(limit, ti.select(eos.overshoots(ctx, state, fastest), state[0], limit))
    _store(step, row, pack, state, keep)
    return fofc.flag_failures(step, row, pack, 0, eos.is_physical(ctx, state, limit))


@traced
def _correct_force_sums(
    ctx: Context, step: Step, row: int, pack: int, failed: Mask, left: State, middle: State
) -> None:
    """In a failed cell the forces act on the gas that is `left`, not on that of the `middle`."""
    summed = [middle[0], *scaled(middle[0], eos.vector_of(ctx, middle))]
    mass, *momentum = (
        ti.select(failed, ti.select(left[0] > 0, now, 0.0) - then, 0.0)
        for now, then in zip(left, summed, strict=False)
    )
    position, spacing = step.patch.centres(row, pack), step.patch.spacing
    pulls = [forces.pull_on_body(b, minus(position, b.position), spacing) for b in step.bodies]
    frame = scaled(mass, forces.frame_acceleration(ctx, position[0]))
    frame = plus(frame, forces.coriolis(ctx, momentum))
    reduce_forces(step, row, pack, [*(scaled(mass, pull) for pull in pulls), frame])


@traced
def update_again(ctx: Context, step: Step, row: int, pack: int, axis: int, is_own: bool) -> None:
    """With the fixed fluxes. A failed cell gets a kick that leaves its pressure alone."""
    state, transported, middle, acceleration = _corrected(ctx, step, row, pack)
    failed, gas = fofc.failures(step, row, pack, 0), eos.to_primitive(ctx, transported)
    velocity = forces.kicked(ctx, eos.vector_of(ctx, gas), acceleration, step.dt)
    kicked = eos.to_conserved(ctx, eos.state_of(ctx, gas[0], velocity, gas[-1]))
    state = where(failed > 0, where(transported[0] > 0, kicked, transported), state)

    start = step.source(row).load(pack)
    limit = fofc.second_min_density(ctx, failed, start)
    state = fofc.floor_and_count(step, row, pack, [start, state], failed, limit, is_own)
    _store(step, row, pack, state)
    with when(lane_sum(failed) > 0):
        _correct_force_sums(ctx, step, row, pack, failed > 0, transported, middle)

"""The split step: a sweep along one axis, the forces, and a sweep along the other.

The axes change places from step to step, which makes it second order (Strang 1968; Toro 2009,
section 16.2). A sweep solves one Riemann problem at each face, and is stable until a wave crosses
a whole cell. The first goes from the patch's source plane to `Scratch.BETWEEN`, and the second
from there to its target plane.
"""

import functools

import taichi as ti

from bbh.kernels.eos import (
    DRAINED,
    ambient_pressure,
    floored,
    is_flung,
    is_physical,
    is_soft,
    safe_primitive,
    sound_speed,
)
from bbh.kernels.fluxes import keep_speed, without_heat_if_isothermal
from bbh.kernels.forces import coriolis, frame_force, weigh
from bbh.kernels.memory import Box, kept_row, load, note, plane_row, scratch_row, store
from bbh.kernels.packs import (
    Mask,
    Pack,
    Quad,
    Static,
    count,
    either,
    inline,
    lane_sum,
    magnitude,
    most,
    ones_where,
    splat,
    square,
    traced,
)
from bbh.kernels.repair import HUGE
from bbh.kernels.riemann import face_flux, larger_sound_speed
from bbh.kernels.roles import GAS, IDLE, SINK, Step, read_mark, role_of, set_mark
from bbh.kernels.tables import Event, Mark, Scratch, Speed, Tally
from bbh.kernels.tallies import tally_where


@traced
def is_second(step: Step, axis: int) -> bool:
    return step.order.first_axis != axis


@traced
def _input(box: Box, step: Step, row: int, axis: int) -> int:
    between = scratch_row(box, step.patch, Scratch.BETWEEN, row)
    return ti.select(is_second(step, axis), between, plane_row(step.patch, step.order.source, row))


@traced
def _output(box: Box, step: Step, row: int, axis: int) -> int:
    between = scratch_row(box, step.patch, Scratch.BETWEEN, row)
    return ti.select(is_second(step, axis), plane_row(step.patch, step.order.target, row), between)


@traced
def _signal(box: Box, step: Step, row: int, pack: int, sound: Pack, velocity: Pack) -> Pack:
    return ti.select(role_of(box, step, row, pack) == GAS, sound + magnitude(velocity), 0.0)


@traced
def begin(box: Box, step: Step, row: int, pack: int, axis: int, is_second: bool) -> Pack:
    """Finds the primitives, but a void in a sink: what it has swallowed takes no further part.

    Returns the signal speed, which `kick` will change if this sweep `is_second`.
    """
    patch, role = step.patch, role_of(box, step, row, pack)
    gas = safe_primitive(box, load(box, _input(box, step, row, axis) + pack))
    sound = sound_speed(box, gas)
    signal = _signal(box, step, row, pack, sound, gas[1 + axis])
    void, still = splat(box.build.lanes, box.density_floor), splat(box.build.lanes, 0.0)
    visible = either(role == SINK, [void, still, still, ambient_pressure(box, void)], gas)
    store(box, scratch_row(box, patch, Scratch.HALF, row) + pack, visible)
    if is_second:
        weigh(box, patch, row, pack, ti.select(role > IDLE, visible[0], 0.0))
        keep_speed(box, patch, row, pack, Speed.START, sound)
    return signal


@traced
def kick(box: Box, step: Step, row: int, pack: int, axis: int) -> list[Pack]:
    """Applies the forces, and leaves the pressure alone.

    Returns the signal speed, and the frame's force.
    """
    patch, dt = step.patch, step.order.dt
    between = scratch_row(box, patch, Scratch.BETWEEN, row) + pack
    half = scratch_row(box, patch, Scratch.HALF, row) + pack
    state, gas = load(box, between), load(box, half)
    density, u, v, _ = gas
    pull_x, pull_y, weight, x = load(box, scratch_row(box, patch, Scratch.PULL, row) + pack)
    sound = load(box, scratch_row(box, patch, Scratch.SPEEDS, row) + pack)[Speed.START]

    # The Coriolis force is taken at the mean of the two velocities, so that it does no work.
    turn_x, turn_y = coriolis(box, u, v)
    ax, ay, angle = pull_x + turn_x, pull_y + turn_y, box.omega * dt
    span = dt / (1 + angle * angle)
    du, dv = span * (ax + angle * ay), span * (ay - angle * ax)
    mean_u, mean_v, velocity = u + 0.5 * du, v + 0.5 * dv, [u + du, v + dv]
    work = 0 * du if box.build.isothermal else du * mean_u + dv * mean_v
    gained = [state[1] + density * du, state[2] + density * dv, state[3] + density * work]
    signal = _signal(box, step, row, pack, sound, velocity[axis])
    store(box, between, gained, first_variable=1)
    store(box, half, velocity, first_variable=1)
    return [signal, frame_force(box, weight, x, mean_u, mean_v)]


@traced
def _swept(box: Box, step: Step, row: int, pack: int, axis: int) -> list[Quad]:
    """The state before the sweep's fluxes and after them."""
    before = load(box, _input(box, step, row, axis) + pack)
    low = load(box, scratch_row(box, step.patch, Scratch.FLUX_X + axis, row) + pack)
    high = load(
        box, scratch_row(box, step.patch, Scratch.FLUX_X + axis, row + axis) + pack, 1 - axis
    )
    rate = step.order.dt / step.patch.spacing
    return [before, [before[k] - rate * (high[k] - low[k]) for k in range(4)]]


@traced
def _neighbour(box: Box, step: Step, row: int, pack: int, axis: int, side: int) -> Quad:
    start = scratch_row(box, step.patch, Scratch.HALF, row + side * axis)
    return load(box, start + pack, side * (1 - axis))


@traced
def _fastest_nearby(box: Box, step: Step, row: int, pack: int, axis: int) -> Pack:
    nearby = [_neighbour(box, step, row, pack, axis, side) for side in (-1, 0, 1)]
    return functools.reduce(most, [magnitude(gas[k]) for gas in nearby for k in (1, 2)])


@inline
def _thinnest(
    box: Box, step: Step, row: int, pack: int, axis: Static, after: Quad, usual: Pack
) -> Pack:
    """The density that a sweep must pass. For gas that it has flung, none will do."""
    least_density = usual
    if is_soft(box):
        flung = is_flung(box, after, _fastest_nearby(box, step, row, pack, axis))
        least_density = ti.select(flung, most(after[0], usual), usual)
    return least_density


@traced
def _commit(
    box: Box, step: Step, row: int, pack: int, axis: int, state: Quad, is_sound: Mask, keep: bool
) -> None:
    """An idle cell ends as it began, but the second sweep needs what the first did to it."""
    promotion = splat(box.build.lanes, ti.select(is_second(step, axis), 0.0, SINK - IDLE))
    start = load(box, plane_row(step.patch, step.order.source, row) + pack)
    moves = role_of(box, step, row, pack) + ti.select(is_sound, promotion, 0.0) >= SINK
    target = kept_row(box, step.patch, _output(box, step, row, axis), keep)
    store(box, target + pack, either(moves, state, start))


@traced
def update(box: Box, step: Step, row: int, pack: int, axis: int, keep: bool) -> Pack:
    """Finishes a sweep, or only tries it. Returns 1 in the cells for which it failed."""
    before, after = _swept(box, step, row, pack, axis)
    thinnest = _thinnest(box, step, row, pack, axis, after, DRAINED * before[0])
    is_sound = is_physical(box, after, thinnest)
    failed = ti.select(is_sound, 0.0, ones_where(role_of(box, step, row, pack) == GAS))
    _commit(box, step, row, pack, axis, after, is_sound, keep)
    set_mark(box, step, Mark.FAILED + axis, row, pack, failed)
    return failed


@traced
def failures(box: Box, step: Step, row: int, pack: int, axis: int, side: int = 0) -> Pack:
    return read_mark(box, step, Mark.FAILED + axis, row + side * axis, pack, side * (1 - axis))


@inline
def mend_face(box: Box, step: Step, row: int, pack: int, axis: Static) -> None:
    """Gives a failed cell's faces first-order HLLE fluxes, as `repair` does."""
    touched = failures(box, step, row, pack, axis) + failures(box, step, row, pack, axis, -1) > 0
    if count(touched) > 0:
        left = _neighbour(box, step, row, pack, axis, -1)
        right = _neighbour(box, step, row, pack, axis, 0)
        flux = face_flux(box, left, right, axis, "hlle", larger_sound_speed(box, left, right))
        face = scratch_row(box, step.patch, Scratch.FLUX_X + axis, row) + pack
        store(box, face, either(touched, without_heat_if_isothermal(box, flux), load(box, face)))


@inline
def update_again(box: Box, step: Step, row: int, pack: int, axis: Static, is_own: bool) -> None:
    """With the mended fluxes. A row that is another band's is not booked here."""
    before, after = _swept(box, step, row, pack, axis)
    failed, role = failures(box, step, row, pack, axis), role_of(box, step, row, pack)
    thinnest = most(ti.select(failed > 0, 0.0, 0.5 * DRAINED * before[0]), 0.5 * box.density_floor)
    thinnest = _thinnest(box, step, row, pack, axis, after, thinnest)
    is_sound = is_physical(box, after, thinnest)
    needs_floor = ti.select(is_sound, 0.0, ones_where(role == GAS))
    raised = floored(box, after, before, thinnest)
    state = either(needs_floor > 0, raised, after)
    _commit(box, step, row, pack, axis, state, is_sound, True)

    if is_own and lane_sum(failed + needs_floor) > 0:
        added = [raised[k] - after[k] for k in ti.static(range(3))]
        tally_where(box, step.patch, Tally.FLOORS, row, pack, needs_floor > 0, added)
        is_finite = (state[0] + state[3] + square(state[1]) + square(state[2]) < HUGE) | (
            role < GAS
        )
        note(box, Event.FIRST_ORDER, lane_sum(failed))
        note(box, Event.FLOOR, lane_sum(needs_floor))
        note(box, Event.NOT_FINITE, box.build.lanes - count(is_finite))

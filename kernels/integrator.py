"""The van Leer step (Stone & Gardiner 2009): to its middle, and on the fluxes there to its end."""

import taichi as ti

from bbh.kernels.eos import DRAINED, is_flung, is_physical, is_soft, pace, primitive, sound_speed
from bbh.kernels.fluxes import first_flux, keep_speed, starting_gas
from bbh.kernels.forces import coriolis, frame_force, kicked, weigh
from bbh.kernels.memory import (
    Box,
    kept_row,
    load,
    plane_row,
    scratch_row,
    store,
)
from bbh.kernels.packs import (
    Pack,
    Quad,
    either,
    inline,
    magnitude,
    most,
    splat,
    traced,
)
from bbh.kernels.roles import GAS, IDLE, Step, role_of, set_mark
from bbh.kernels.tables import Mark, Scratch, Speed


@traced
def face_fluxes(box: Box, step: Step, scratch: int, row: int, pack: int) -> list[Quad]:
    """Through a pack's left, right, bottom and top faces."""
    if box.build.gpu and scratch == Scratch.FIRST_X:
        faces = ((row, pack, 0), (row, pack + 1, 0), (row, pack, 1), (row + 1, pack, 1))
        return [first_flux(box, step.order, step.patch, *face) for face in faces]
    along = scratch_row(box, step.patch, scratch, row) + pack
    bottom, top = (scratch_row(box, step.patch, scratch + 1, row + up) + pack for up in (0, 1))
    return [load(box, along), load(box, along, 1), load(box, bottom), load(box, top)]


@traced
def transported(box: Box, step: Step, scratch: int, row: int, pack: int, dt: float) -> Quad:
    """The state after the fluxes in `scratch`, and then twice the mass flux through the cell."""
    start = load(box, plane_row(step.patch, step.order.source, row) + pack)
    left, right, bottom, top = face_fluxes(box, step, scratch, row, pack)
    rate = dt / step.patch.spacing
    state = [start[k] - rate * ((right[k] - left[k]) + (top[k] - bottom[k])) for k in range(4)]
    return [state, [left[0] + right[0], bottom[0] + top[0]]]


@traced
def predict(box: Box, step: Step, row: int, pack: int) -> Pack:
    """Finds the middle of the step, but for the forces. Returns the signal speed."""
    patch, live = step.patch, role_of(box, step, row, pack) > IDLE
    start, sound = starting_gas(box, step.order, patch, row, pack)
    signal = sound + 0.5 * (magnitude(start[1]) + magnitude(start[2]))
    state, _ = transported(box, step, Scratch.FIRST_X, row, pack, 0.5 * step.order.dt)
    half = primitive(box, state)
    middle = either((half[0] > 0.5 * box.density_floor) & (half[3] > 0), half, start)
    store(box, scratch_row(box, patch, Scratch.HALF, row) + pack, middle)
    weigh(box, patch, row, pack, ti.select(live, middle[0], 0.0))
    if box.build.riemann == "roe":
        keep_speed(box, patch, row, pack, Speed.MIDDLE, sound_speed(box, middle))
    return ti.select(live, signal, 0.0)


@traced
def kick(box: Box, step: Step, row: int, pack: int) -> list[Pack]:
    """Pushes the middle by half a step. Returns the frame's force over the whole of it."""
    here = scratch_row(box, step.patch, Scratch.HALF, row) + pack
    ax, ay, weight, x = load(box, scratch_row(box, step.patch, Scratch.PULL, row) + pack)
    _, u, v, _ = kicked(box, load(box, here), [ax, ay], 0.5 * step.order.dt)
    store(box, here, [u, v], first_variable=1)
    return frame_force(box, weight, x, u, v)


@traced
def _fastest_nearby(box: Box, step: Step, row: int, pack: int) -> Pack:
    """The pace of a cell at the step's start, or of it and its four neighbours at the middle."""
    fastest = pace(load(box, plane_row(step.patch, step.order.source, row) + pack))
    for up, over in ((0, 0), (0, -1), (0, 1), (-1, 0), (1, 0)):
        _, u, v, _ = load(box, scratch_row(box, step.patch, Scratch.HALF, row + up) + pack, over)
        fastest = most(fastest, most(magnitude(u), magnitude(v)))
    return fastest


@inline
def corrected(box: Box, step: Step, row: int, pack: int) -> list[Quad]:
    """The state at the end of the step, and the mask of the cells for which it will do."""
    dt = step.order.dt
    state, flow = transported(box, step, Scratch.FLUX_X, row, pack, dt)
    density, u, v, _ = load(box, scratch_row(box, step.patch, Scratch.HALF, row) + pack)
    ax, ay, _, _ = load(box, scratch_row(box, step.patch, Scratch.PULL, row) + pack)
    turn_x, turn_y = coriolis(box, u, v)
    state[1] += dt * density * (ax + turn_x)
    state[2] += dt * density * (ay + turn_y)
    if ti.static(not box.build.isothermal):
        state[3] += (0.5 * dt) * (flow[0] * ax + flow[1] * ay)
    thinnest = DRAINED * density
    if is_soft(box):
        fastest = _fastest_nearby(box, step, row, pack) + dt * most(magnitude(ax), magnitude(ay))
        thinnest = ti.select(is_flung(box, state, fastest), state[0], thinnest)
    return [state, is_physical(box, state, thinnest) | (role_of(box, step, row, pack) < GAS)]


@traced
def commit(box: Box, step: Step, row: int, pack: int, state: Quad, keep: bool = True) -> None:
    """Idle cells keep their values, so that what is unstable under a finer patch cannot grow."""
    start = load(box, plane_row(step.patch, step.order.source, row) + pack)
    target = kept_row(box, step.patch, plane_row(step.patch, step.order.target, row), keep)
    store(box, target + pack, either(role_of(box, step, row, pack) > IDLE, state, start))


@traced
def correct(box: Box, step: Step, row: int, pack: int, keep: bool) -> Pack:
    """Finishes the step, or only tries it. Returns 1 in the cells for which it failed."""
    state, is_sound = corrected(box, step, row, pack)
    failed = ti.select(is_sound, splat(box.build.lanes, 0.0), 1.0)
    commit(box, step, row, pack, state, keep)
    set_mark(box, step, Mark.FAILED, row, pack, failed)
    return failed

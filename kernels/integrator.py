"""The van Leer step (Stone & Gardiner 2009): to its middle, and on the fluxes there to its end."""

import taichi as ti

from bbh.kernels.eos import DRAINED, is_flung, is_physical, is_soft, pace, primitive, sound_speed
from bbh.kernels.fluxes import first_flux, keep_speed, starting_gas
from bbh.kernels.forces import coriolis, frame_pull, kicked, pull_on
from bbh.kernels.memory import (
    Box,
    Order,
    Patch,
    columns,
    load,
    plane_row,
    read_body,
    read_patch,
    scratch_row,
    store,
)
from bbh.kernels.packs import (
    Mask,
    Pack,
    Quad,
    Record,
    Static,
    assign,
    either,
    inline,
    least,
    magnitude,
    most,
    ones_where,
    splat,
    square,
    traced,
)
from bbh.kernels.tables import DENSITY_FLOOR, GHOSTS, MAX_BODIES, Scratch, Side, Sink, Speed

Step = Record
"""A patch's step: its `order` and `patch`, the `bodies` at its middle, and the `holes`."""

FORCES = 2 * MAX_BODIES + 2

IDLE, SINK, GAS = 0.0, 1.0, 2.0
"""A cell's role: a ghost or under a finer patch; about to be emptied; to be kept physical."""


@traced
def footprint(box: Box, order: Order, patch: Patch, child: int) -> Record:
    """The columns and rows of `patch` under one of its children; empty if there is none."""
    exists = child < patch.children
    fine = read_patch(box, ti.select(exists, patch.first_child + child, 0), order.child_centred)
    left = (fine.left >> 1) - patch.left + GHOSTS
    bottom = ti.select(exists, (fine.bottom >> 1) - patch.bottom + GHOSTS, patch.rows + 1)
    right, top = left + (fine.nx >> 1), bottom + (fine.ny >> 1)
    sides = {"left": left, "right": right, "bottom": bottom, "top": top}
    return Record(**sides, fluxes=fine.coarse_fluxes, is_own=False)


@traced
def begin_step(box: Box, order: Order, patch: Patch) -> Step:
    bodies = [read_body(box, body, order.middle) for body in range(MAX_BODIES)]
    holes = [footprint(box, order, patch, child) for child in range(2)]
    return Record(order=order, patch=patch, bodies=bodies, holes=holes)


@traced
def is_interior(patch: Patch, row: int, column: Pack) -> Mask:
    width = ti.select((row >= GHOSTS) & (row < GHOSTS + patch.ny), patch.nx, 0)
    return (column >= float(GHOSTS)) & (column < ti.cast(GHOSTS + width, float))


@traced
def is_live(step: Step, row: int, column: Pack) -> Mask:
    """Whether this patch is the finest at these cells."""
    live = is_interior(step.patch, row, column)
    for hole in step.holes:
        right = ti.select((row >= hole.bottom) & (row < hole.top), hole.right, 0)
        live = live & ((column < ti.cast(hole.left, float)) | (column >= ti.cast(right, float)))
    return live


@traced
def face_fluxes(box: Box, step: Step, scratch: int, row: int, pack: int) -> list[Quad]:
    """Through a pack's left, right, bottom and top faces."""
    if box.build.gpu and scratch == Scratch.FIRST_X:
        faces = ((row, pack, 0), (row, pack + 1, 0), (row, pack, 1), (row + 1, pack, 1))
        return [first_flux(box, step.order, step.patch, *face) for face in faces]
    along = scratch_row(box, step.patch, scratch, row) + pack
    bottom, top = (scratch_row(box, step.patch, scratch + 1, row + up) + pack for up in (0, 1))
    return [load(box, along), load(box, along, 1), load(box, bottom), load(box, top)]


@inline
def transported(box: Box, step: Step, scratch: Static, row: int, pack: int, dt: float) -> Quad:
    """The state after the fluxes in `scratch`, and then twice the mass flux through the cell."""
    start = load(box, plane_row(step.patch, step.order.source, row) + pack)
    left, right, bottom, top = face_fluxes(box, step, scratch, row, pack)
    rate = dt / step.patch.spacing
    state = [
        start[k] - rate * ((right[k] - left[k]) + (top[k] - bottom[k])) for k in ti.static(range(4))
    ]
    return [state, [left[0] + right[0], bottom[0] + top[0]]]


@traced
def _to_image(index: Pack, cells: int, side: int) -> Pack:
    """Cells from a periodic ghost to the one it copies, whose gravity it must feel to conserve."""
    period = ti.cast(ti.select(side == Side.PERIODIC, cells, 0), float)
    inward = ti.select(index < float(GHOSTS), period, 0 * index)
    return ti.select(index >= ti.cast(GHOSTS + cells, float), 0 - period, inward)


@traced
def cell_centres(box: Box, patch: Patch, row: int, pack: int) -> list[Pack]:
    return [patch.x + patch.spacing * columns(box, pack), patch.y + patch.spacing * row]


@traced
def find_role(box: Box, step: Step, row: int, pack: int) -> Pack:
    x, y = cell_centres(box, step.patch, row, pack)
    role = GAS * ones_where(is_live(step, row, columns(box, pack)))
    for body in step.bodies:
        emptied = ti.select(box.sink == Sink.ABSORBING, body.sink_radius**2, 0.0)
        is_inside = square(x - body.x) < emptied - square(y - body.y)
        role = ti.select(is_inside, least(role, SINK), role)
    return role


@inline
def find_pull(box: Box, step: Step, row: int, pack: int, weight: Pack) -> list[Pack]:
    """x, the acceleration but for Coriolis's, and the forces of `weight` on the bodies."""
    patch = step.patch
    x, y = cell_centres(box, patch, row, pack)
    if patch.level == 0:
        x = x + patch.spacing * _to_image(columns(box, pack), patch.nx, box.left)
        y = y + patch.spacing * _to_image(ti.cast(row, float), patch.ny, box.bottom)
    pull, forces = frame_pull(box, x), [0 * weight for _ in ti.static(range(FORCES))]
    for k in ti.static(range(MAX_BODIES)):
        if k < box.bodies:
            ax, ay, _ = pull_on(step.bodies[k], x, y, patch.spacing)
            assign(pull, [pull[0] - ax, pull[1] - ay])
            forces[2 * k], forces[2 * k + 1] = weight * ax, weight * ay
    return [x, pull, forces]


@inline
def predict(box: Box, step: Step, row: int, pack: int) -> list[Pack]:
    """Finds the middle of the step.

    Returns the signal speed, and the forces that the whole step will exert: see `tally_forces`.
    """
    patch, role = step.patch, find_role(box, step, row, pack)
    live = role > IDLE
    start, sound = starting_gas(box, step.order, patch, row, pack)
    signal = sound + 0.5 * (magnitude(start[1]) + magnitude(start[2]))
    state, _ = transported(box, step, Scratch.FIRST_X, row, pack, 0.5 * step.order.dt)
    half = primitive(box, state)
    middle = either((half[0] > 0.5 * DENSITY_FLOOR) & (half[3] > 0), half, start)

    weight, nothing = ti.select(live, middle[0], 0.0), splat(box.build.lanes, 0.0)
    x, pull, forces = find_pull(box, step, row, pack, weight)
    tide = frame_pull(box, x)
    store(box, scratch_row(box, patch, Scratch.PULL, row) + pack, [pull[0], pull[1], role, nothing])
    pushed = kicked(box, middle, pull, 0.5 * step.order.dt)
    store(box, scratch_row(box, patch, Scratch.HALF, row) + pack, pushed)
    turn_x, turn_y = coriolis(box, pushed[1], pushed[2])
    forces[-2], forces[-1] = weight * (tide[0] + turn_x), weight * (tide[1] + turn_y)
    if ti.static(box.build.riemann == "roe"):
        keep_speed(box, patch, row, pack, Speed.MIDDLE, sound_speed(box, middle))
    return [ti.select(live, signal, 0.0), forces]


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
    ax, ay, role, _ = load(box, scratch_row(box, step.patch, Scratch.PULL, row) + pack)
    turn_x, turn_y = coriolis(box, u, v)
    state[1] += dt * density * (ax + turn_x)
    state[2] += dt * density * (ay + turn_y)
    if ti.static(not box.build.isothermal):
        state[3] += (0.5 * dt) * (flow[0] * ax + flow[1] * ay)
    thinnest = DRAINED * density
    if is_soft(box):
        fastest = _fastest_nearby(box, step, row, pack) + dt * most(magnitude(ax), magnitude(ay))
        thinnest = ti.select(is_flung(box, state, fastest), state[0], thinnest)
    return [state, is_physical(box, state, thinnest) | (role < GAS)]


@traced
def commit(box: Box, step: Step, row: int, pack: int, state: Quad) -> None:
    """Idle cells keep their values, so that what is unstable under a finer patch cannot grow."""
    role = load(box, scratch_row(box, step.patch, Scratch.PULL, row) + pack)[2]
    start = load(box, plane_row(step.patch, step.order.source, row) + pack)
    target = plane_row(step.patch, step.order.target, row) + pack
    store(box, target, either(role > IDLE, state, start))


@inline
def correct(box: Box, step: Step, row: int, pack: int, keep: bool) -> Pack:
    """Finishes the step, or only tries it. Returns 1 in the cells for which it failed."""
    state, is_sound = corrected(box, step, row, pack)
    if keep:
        commit(box, step, row, pack, state)
    failed = ti.select(is_sound, splat(box.build.lanes, 0.0), 1.0)
    store(box, scratch_row(box, step.patch, Scratch.PULL, row) + pack, [failed], first_variable=3)
    return failed

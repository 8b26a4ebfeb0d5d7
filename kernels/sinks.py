"""The sinks: what they take off the grid, and what they do to the bodies by taking it."""

import taichi as ti

from bbh.kernels.eos import ambient_pressure, conserved, conserved_change, primitive
from bbh.kernels.memory import (
    Body,
    Box,
    Order,
    Patch,
    book,
    book_impulse,
    book_mass,
    columns,
    load,
    note,
    plane_row,
    store,
)
from bbh.kernels.packs import (
    Pack,
    Quad,
    assign,
    clamp,
    count,
    either,
    exponential,
    inline,
    lane_sum,
    least,
    magnitude,
    most,
    splat,
    square,
    traced,
)
from bbh.kernels.rounding import add_unbiased
from bbh.kernels.tables import Column, Event, Sink

EMPTY = 100
"""In density floors. A cell that a sink has uncovered stays at rest until it holds this much; the
velocity and the temperature of less are rounding noise, and would set the time step."""

GAUSSIAN_REACH = 2.0
"""In sink radii; the rate has fallen to 10⁻⁷ there."""

THINNEST = 1000
"""Gas goes on flowing inside a gradual sink, so that leaves this many density floors, and takes
at most half of it in a step."""


@traced
def window(box: Box, patch: Patch, body: Body, radius: float) -> list[int]:
    """The first and last rows and packs, the last excluded, that a circle round a body touches."""
    column, row = (body.x - patch.x) / patch.spacing, (body.y - patch.y) / patch.spacing
    reach, lanes = radius / patch.spacing, box.build.lanes
    ends = (row - reach, row + reach + 1, (column - reach) / lanes, (column + reach) / lanes + 1)
    limits = (patch.rows, patch.rows, patch.pitch, patch.pitch)
    return [
        ti.min(ti.max(ti.cast(end, ti.i32), 0), top) for end, top in zip(ends, limits, strict=True)
    ]


@traced
def at_rest(box: Box, density: Pack) -> Quad:
    still = splat(box.build.lanes, 0.0)
    return conserved(box, [density, still, still, ambient_pressure(box, density)])


@inline
def drained(box: Box, order: Order, body: Body, state: Quad, dx: Pack, dy: Pack) -> Quad:
    """Gradual removal at the rate s (1 − r²/r_s²)² or s exp(−r⁴/r_s⁴). It keeps the temperature.

    The torque-free sink (Dittmann & Ryan 2021) takes only the radial part of the gas's velocity
    about the body, and so none of its angular momentum. That spins up and heats what is left, so
    its spin and sound speed are held to twice what it takes to escape.
    """
    distance_squared = dx * dx + dy * dy
    profile = square(most(1 - distance_squared / body.sink_radius**2, 0.0))
    if box.is_gaussian:
        profile = exponential(0 - square(distance_squared / body.sink_radius**2))
    decay = box.sink_rate * order.dt * profile
    growth, thinnest = decay * (1 + 0.5 * decay), THINNEST * box.density_floor
    taken = least(least(growth / (1 + growth), 0.5), 1 - thinnest / most(state[0], thinnest))
    density, u, v, pressure = primitive(box, state)
    du, dv, excess = 0 * u, 0 * u, 0 * u
    if box.sink == Sink.TORQUE_FREE:
        spin = (dx * (v - body.vy) - dy * (u - body.vx)) / most(distance_squared, 1e-30)
        fastest = 2 * (ti.sqrt(2 * body.mass / body.sink_radius) + ti.sqrt(box.sound_squared))
        taken = clamp(1 - magnitude(spin) * ti.sqrt(distance_squared) / fastest, 0.0, taken)
        excess = most(pressure - density * (fastest**2 / box.gamma), 0.0)
        spin_up = spin * taken / (1 - taken)
        du, dv = (0 - spin_up) * dy, spin_up * dx
    change = [(0 - taken) * density, du, dv, (taken - 1) * excess - taken * pressure]
    return add_unbiased(box, order, state, conserved_change(box, [density, u, v, pressure], change))


@inline
def accrete(box: Box, order: Order, patch: Patch, body: Body, sector: int, slot: int) -> None:
    """Applies a sink to every `box.sectors`-th of its rows."""
    is_absorbing = box.sink == Sink.ABSORBING
    radius = body.sink_radius * ti.select(box.is_gaussian, GAUSSIAN_REACH, 1.0)
    reach = radius + ti.select(is_absorbing, 2 * patch.spacing, 0.0)
    first_row, last_row, first_pack, last_pack = window(box, patch, body, reach)
    mass, px, py, spin = [splat(box.build.lanes, 0.0) for _ in ti.static(range(4))]
    area, row = patch.spacing**2, first_row + sector
    while row < last_row:
        for pack in range(first_pack, last_pack):
            dx = patch.x + patch.spacing * columns(box, pack) - body.x
            dy = splat(box.build.lanes, patch.y + patch.spacing * row - body.y)
            distance_squared = dx * dx + dy * dy
            is_near = distance_squared < reach**2
            if count(is_near) > 0:
                here = plane_row(patch, order.target, row) + pack
                state = load(box, here)
                inside = distance_squared < radius**2
                left = at_rest(box, splat(box.build.lanes, box.density_floor))
                if not is_absorbing:
                    assign(left, drained(box, order, body, state, dx, dy))
                assign(left, either(inside, left, state))

                taken = state[0] - left[0]
                taken_x = state[1] - left[1] - taken * body.vx
                taken_y = state[2] - left[2] - taken * body.vy
                mass, px, py = mass + taken, px + taken_x, py + taken_y
                spin += dx * taken_y - dy * taken_x

                is_empty = (
                    is_near
                    & (distance_squared >= radius**2)
                    & (left[0] < EMPTY * box.density_floor)
                )
                if count(is_empty) > 0:
                    calmed = either(is_empty, at_rest(box, most(left[0], box.density_floor)), left)
                    for k in ti.static(range(3)):
                        book(box, slot, Column.FLOORS + k, area * lane_sum(calmed[k] - left[k]))
                    assign(left, calmed)
                    note(box, Event.EMPTY, count(is_empty))
                store(box, here, left)
        row += box.sectors
    book_mass(box, slot, 0, body, area * lane_sum(mass))
    book_impulse(box, slot, Column.ACCRETION, body, area * lane_sum(px), area * lane_sum(py))
    book(box, slot, Column.SPIN, area * lane_sum(spin))
    book(box, slot, Column.CARRIED, area * lane_sum(mass) * body.vx)
    book(box, slot, Column.CARRIED + 1, area * lane_sum(mass) * body.vy)

"""The accretion rate and the forces on a ring round a body (the paper's section 2.2)."""

import math

import taichi as ti

from bbh.kernels.eos import primitive
from bbh.kernels.forces import attraction, beyond_cut
from bbh.kernels.memory import (
    Body,
    Box,
    Order,
    Patch,
    book_impulse,
    book_mass,
    columns,
    load,
    load_cell,
    plane_row,
)
from bbh.kernels.packs import (
    Cell,
    Pack,
    elements,
    inline,
    lane_sum,
    least,
    magnitude,
    most,
    splat,
    traced,
)
from bbh.kernels.sinks import accrete, window
from bbh.kernels.tables import RADII_START, Column, Sink
from bbh.kernels.viscosity import stress


@inline
def interpolated(box: Box, patch: Patch, plane: int, x: float, y: float) -> list[Cell]:
    """The conserved variables at a point, bilinearly, and their slopes per cell in x and y."""
    across, up = (x - patch.x) / patch.spacing, (y - patch.y) / patch.spacing
    column, row = ti.cast(across, ti.i32), ti.cast(up, ti.i32)
    across, up = across - column, up - row
    lower, upper = plane_row(patch, plane, row), plane_row(patch, plane, row + 1)
    low, high = load_cell(box, lower, column), load_cell(box, upper, column)
    low_rise = load_cell(box, lower, column + 1) - low
    high_rise = load_cell(box, upper, column + 1) - high
    rise = low_rise + up * (high_rise - low_rise)
    climb = high - low + across * (high_rise - low_rise)
    return [low + across * low_rise + up * climb, rise, climb]


@inline
def sum_ring(
    box: Box, order: Order, patch: Patch, body: Body, radius: float, sector: int, slot: int
) -> None:
    """Integrates over every `box.sectors`-th point of a ring with about one point to a cell."""
    points = 8 * ti.cast(2 * math.pi * radius / patch.spacing / 8 + 1, ti.i32)
    angle = 2 * math.pi / points
    nx, ny = ti.cos(angle * (sector + 0.5)), ti.sin(angle * (sector + 0.5))
    turn_cos, turn_sin = ti.cos(angle * box.sectors), ti.sin(angle * box.sectors)
    inflows = [ti.Vector([0.0, 0.0, 0.0]) for _ in ti.static(range(2))]
    squeeze, drag = ti.Vector([0.0, 0.0]), ti.Vector([0.0, 0.0])
    for _ in range((points - sector + box.sectors - 1) // box.sectors):
        x, y = body.x + radius * nx, body.y + radius * ny
        cell, rise, climb = interpolated(box, patch, order.target, x, y)
        density, u, v, pressure = primitive(box, elements(cell))
        carried = ti.Vector([1.0, u - body.vx, v - body.vy])
        inflows[0] += -density * (u * nx + v * ny) * carried
        inflows[1] += -density * (carried[1] * nx + carried[2] * ny) * carried
        squeeze += -pressure * ti.Vector([nx, ny])
        if ti.static(box.build.viscous):
            # ρ ∇u = ∇(ρu) − u ∇ρ
            xx, xy, yy = stress(
                box.viscosity / patch.spacing,
                rise[1] - u * rise[0],
                climb[1] - u * climb[0],
                rise[2] - v * rise[0],
                climb[2] - v * climb[0],
            )
            drag += ti.Vector([xx * nx + xy * ny, xy * nx + yy * ny])
        nx, ny = nx * turn_cos - ny * turn_sin, ny * turn_cos + nx * turn_sin

    scale = order.dt * radius * angle
    for estimator in ti.static(range(2)):
        mass, px, py = scale * inflows[estimator]
        book_mass(box, slot, estimator, body, mass)
        book_impulse(box, slot, Column.ACCRETION + 4 * estimator, body, px, py)
    book_impulse(box, slot, Column.PRESSURE, body, scale * squeeze[0], scale * squeeze[1])
    if ti.static(box.build.viscous):
        book_impulse(box, slot, Column.VISCOUS, body, scale * drag[0], scale * drag[1])


@inline
def share_outside(dx: Pack, dy: Pack, radius: float, spacing: float) -> Pack:
    """The part of a cell's area outside a circle, whose arc in it is taken as straight."""
    distance = ti.sqrt(most(dx * dx + dy * dy, 0.01 * spacing**2))
    x, y = magnitude(dx) * (1 / distance), magnitude(dy) * (1 / distance)
    long, short = most(most(x, y), 0.5), most(least(x, y), 1e-3)
    # The arc lies on average this little inside its tangent.
    depth = (distance - radius) * (1 / spacing) + spacing / (24 * radius)
    far = magnitude(depth)
    corner = most(0.5 * (long + short) - far, 0.0)
    cuts_sides, area = far + far < long - short, long * short
    beyond_half = ti.select(cuts_sides, far * short, 0.5 * (area - corner * corner)) / area
    return 0.5 + ti.select(depth > 0, beyond_half, 0 - beyond_half)


@inline
def sum_near_gravity(
    box: Box, order: Order, patch: Patch, body: Body, radius: float, sector: int, slot: int
) -> None:
    """What turns the steps' sum of gravity, cut softly at the first ring, into this ring's."""
    reach = ti.max(radius, body.cut_radius) + patch.spacing
    first_row, last_row, first_pack, last_pack = window(box, patch, body, reach)
    px, py = splat(box.build.lanes, 0.0), splat(box.build.lanes, 0.0)
    row = first_row + sector
    while row < last_row:
        for pack in range(first_pack, last_pack):
            dx = patch.x + patch.spacing * columns(box, pack) - body.x
            dy = splat(box.build.lanes, patch.y + patch.spacing * row - body.y)
            distance_squared = dx * dx + dy * dy
            share = share_outside(dx, dy, radius, patch.spacing)
            share = share - beyond_cut(body, distance_squared, patch)
            density = load(box, plane_row(patch, order.target, row) + pack)[0]
            felt = share * density * attraction(body, distance_squared, patch.spacing)
            felt = ti.select(distance_squared > body.sink_radius**2, felt, 0.0)
            px, py = px + felt * dx, py + felt * dy
        row += box.sectors
    scale = order.dt * patch.spacing**2
    book_impulse(box, slot, Column.GRAVITY, body, scale * lane_sum(px), scale * lane_sum(py))


@traced
def body_slot(box: Box, index: int, ring: int, sector: int) -> int:
    return box.body_slots + (index * (box.radii + 1) + ring) * box.sectors + sector


@inline
def tend_body(
    box: Box, order: Order, patch: Patch, body: Body, index: int, ring: int, sector: int
) -> None:
    """One sector of one ring; the sink counts as a last ring. No ring reads a sink's cells."""
    slot = body_slot(box, index, ring, sector)
    if ring == box.radii:
        accrete(box, order, patch, body, sector, slot)
    elif box.sink == Sink.ABSORBING:
        radius = box.reals[RADII_START + index * box.radii + ring]
        sum_ring(box, order, patch, body, radius, sector, slot)
        sum_near_gravity(box, order, patch, body, radius, sector, slot)

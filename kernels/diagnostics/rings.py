"""The accretion rate and the forces on a ring round a body in 2D (the paper's section 2.2)."""

import math
from collections.abc import Iterator
from itertools import product

import taichi as ti

from bbh.kernels.data.context import Body, Context, Task
from bbh.kernels.data.memory import Patch
from bbh.kernels.data.reductions import (
    accumulate_impulse,
    accumulate_mass,
    reduce_sum,
    with_torque_and_work,
)
from bbh.kernels.data.step import RowRange, Step
from bbh.kernels.data.tables import PLANE, REDUCTION_WIDTH, BodySum, Reduction, Scratch
from bbh.kernels.hydro.eos import pressure_of, to_primitive, vector_of
from bbh.kernels.hydro.viscosity import stress
from bbh.kernels.lang.packs import (
    Pack,
    State,
    Vector,
    absolute,
    clamp,
    dot,
    first_lanes,
    lane,
    lane_numbers,
    lane_sum,
    maximum,
    minimum,
    minus,
    ones_where,
    packed,
    plus,
    scaled,
    set_lane,
    unpacked,
    where,
)
from bbh.kernels.lang.tracing import assign, inline, loop, traced, variable, when
from bbh.kernels.sources.forces import pull_on_body
from bbh.kernels.sources.sinks import packs_near


@traced
def _interpolate(patch: Patch, buffer: int, position: Vector) -> list[State]:
    """The conserved variables at a pack of points, bilinearly, and their slopes per cell."""
    ctx, place = patch.ctx, patch.index_at(position)
    corners = [[ctx.full(0.0) for _ in range(ctx.build.variables)] for _ in range(4)]
    for k in first_lanes(ctx.build.lanes, ctx.build.lanes):
        column, row = (variable(ti.cast(lane(x, k), ti.i32)) for x in place)
        set_lane(place, k, minus([lane(x, k) for x in place], [column, row]))
        for state, (dy, dx) in zip(corners, product((0, 1), repeat=2), strict=True):
            set_lane(state, k, unpacked(patch.row(buffer, row + dy).load_cell(column + dx)))
    (x, y), low, high = place, corners[0], corners[2]
    low_slope, high_slope = minus(corners[1], low), minus(corners[3], high)
    twist = minus(high_slope, low_slope)
    x_slope, y_slope = plus(low_slope, scaled(y, twist)), plus(minus(high, low), scaled(x, twist))
    return [plus(plus(low, scaled(x, low_slope)), scaled(y, y_slope)), x_slope, y_slope]


@traced
def _traction(ctx: Context, slopes: list[State], velocity: Vector, normal: Vector) -> Vector:
    """The viscous force on a unit of length, times the cell's size: ρ ∇u = ∇(ρu) − u ∇ρ."""
    gradient = [minus(vector_of(ctx, slope), scaled(slope[0], velocity)) for slope in slopes]
    return [dot(stress(ctx.viscosity, gradient, axis), normal) for axis in PLANE]


@traced
def _turned(vector: Vector, by: Vector) -> Vector:
    """Through the angle whose cosine and sine are given."""
    return [vector[0] * by[0] - vector[1] * by[1], vector[1] * by[0] + vector[0] * by[1]]


def _normals(ctx: Context, points: int, angle: float, sector: int) -> Iterator[list[Vector]]:
    """Loops over packs of a sector's points: their directions, and those with spare lanes at 0."""
    lanes = ctx.build.lanes
    normal = [ctx.full(part(angle * (sector + 0.5))) for part in (ti.cos, ti.sin)]
    turn = [variable(part(angle * ctx.sectors)) for part in (ti.cos, ti.sin)]
    for bit in range(lanes.bit_length() - 1):  # each lane turns as often as its number says
        turns = packed([float(k >> bit & 1) for k in range(lanes)]) > 0
        normal, turn = where(turns, _turned(normal, turn), normal), _turned(turn, turn)
    numbers = lane_numbers(lanes) * ti.cast(ctx.sectors, float)
    for first in loop(sector, points, lambda point: point + lanes * ctx.sectors):
        yield [normal, scaled(ones_where(numbers < ti.cast(points - first, float)), normal)]
        assign(normal, _turned(normal, turn))


@traced
def integrate_ring(
    ctx: Context, task: Task, patch: Patch, body: Body, radius: float, sector: int, sum_row: int
) -> None:
    """Over every `ctx.sectors`-th point of a ring with about one point to a cell."""
    points = variable(8 * ti.cast(2 * math.pi * radius / patch.spacing / 8 + 1, ti.i32))
    angle = variable(2 * math.pi / points)
    inflows = [[ctx.full(0.0) for _ in range(1 + len(PLANE))] for _ in ("paper", "comoving")]
    pressure_force, viscous_force = ([ctx.full(0.0) for _ in PLANE] for _ in range(2))
    for direction, normal in _normals(ctx, points, angle, sector):
        position = plus(body.position, scaled(radius, direction))
        state, *slopes = _interpolate(patch, task.target, position)
        gas = to_primitive(ctx, state)
        velocity = vector_of(ctx, gas)
        relative = minus(velocity, body.velocity)
        for inflow, flow in zip(inflows, (velocity, relative), strict=True):
            assign(inflow, minus(inflow, scaled(gas[0] * dot(flow, normal), [1.0, *relative])))
        assign(pressure_force, minus(pressure_force, scaled(pressure_of(ctx, gas), normal)))
        if ctx.build.viscous:
            assign(viscous_force, plus(viscous_force, _traction(ctx, slopes, velocity, normal)))

    def total(packs: list[Pack]) -> list[float]:
        return scaled(task.dt * radius * angle, [*map(lane_sum, packs)])

    for estimator, inflow in enumerate(inflows):
        mass, *impulse = total(inflow)
        accumulate_mass(ctx, sum_row, estimator, body, mass)
        column = BodySum.ACCRETION + REDUCTION_WIDTH * estimator
        accumulate_impulse(ctx, sum_row, column, body, impulse)
    accumulate_impulse(ctx, sum_row, BodySum.PRESSURE, body, total(pressure_force))
    if ctx.build.viscous:
        impulse = scaled(1 / patch.spacing, total(viscous_force))
        accumulate_impulse(ctx, sum_row, BodySum.VISCOUS, body, impulse)


@inline
def share_outside(offset: Vector, radius: float, spacing: float) -> Pack:
    """The part of a cell's area outside a circle, whose arc in it is taken as straight."""
    distance = ti.sqrt(maximum(dot(offset, offset), 0.01 * spacing**2))
    x, y = absolute(offset[0]) * (1 / distance), absolute(offset[1]) * (1 / distance)
    long, short = maximum(x, y, 0.5), maximum(minimum(x, y), 1e-3)
    # The arc lies on average this little inside its tangent.
    depth = (distance - radius) * (1 / spacing) + spacing / (24 * radius)
    far = absolute(depth)
    corner = maximum(0.5 * (long + short) - far, 0.0)
    cuts_sides, area = far + far < long - short, long * short
    beyond_half = ti.select(cuts_sides, far * short, 0.5 * (area - corner * corner)) / area
    return 0.5 + ti.select(depth > 0, beyond_half, 0 - beyond_half)


@traced
def _beyond_ring(body: Body, offset: Vector, spacing: float) -> Pack:
    """Rises from 0 to 1 over a cell at the body's first ring; it is 1 if that radius is 0."""
    steepness = 0.5 / (maximum(body.ring_radius, 1e-6 * spacing) * spacing)
    middle = ti.select(body.ring_radius > 0, 0.5, 1.0) - steepness * body.ring_radius**2
    return clamp(steepness * dot(offset, offset) + middle, 0.0, 1.0)


@traced
def sum_gravity_inside_ring(ctx: Context, step: Step, cells: RowRange) -> None:
    """The part of a step's pull on the bodies that the estimators with rings leave out."""
    patch, row = step.patch, cells.row
    for k, body in enumerate([] if ctx.build.is_3d else step.bodies):
        reach = variable(ti.select(body.ring_radius > 0, body.ring_radius / patch.spacing + 1, 0.0))
        centre = patch.index_at(body.position)
        with when(((patch.bodies >> k) & 1 != 0) & (absolute(row - centre[1]) < reach)):
            left, right = (ctx.pack_of(ti.cast(centre[0] + n * reach, ti.i32)) for n in (-1, 1))
            for pack in loop(maximum(cells.first, left), minimum(cells.last, right + 1)):
                offset = minus(patch.centres(row, pack), body.position)
                density = patch.scratch(Scratch.PRIMITIVE, row).load(pack)[0]
                inside = step.dt * density * (1 - _beyond_ring(body, offset, patch.spacing))
                impulse = scaled(inside, pull_on_body(body, offset, patch.spacing))
                which = Reduction.GRAVITY_INSIDE_RING + k
                reduce_sum(patch, which, row, pack, with_torque_and_work(body, impulse))


@traced
def sum_gravity_near_ring(
    ctx: Context, task: Task, patch: Patch, body: Body, radius: float, sector: int, sum_row: int
) -> None:
    """The steps sum the gravity outside the first ring. This adds the difference for this ring."""
    spacing, force = patch.spacing, [ctx.full(0.0) for _ in PLANE]
    reach = maximum(radius, body.ring_radius) + spacing
    for row, pack, offset in packs_near(ctx, patch, body, reach, sector):
        share = share_outside(offset, radius, spacing) - _beyond_ring(body, offset, spacing)
        felt = share * patch.row(task.target, row).load(pack)[0]
        felt = ti.select(dot(offset, offset) > body.sink_radius**2, felt, 0.0)
        assign(force, plus(force, scaled(felt, pull_on_body(body, offset, spacing))))
    impulse = scaled(task.dt * spacing**2, [*map(lane_sum, force)])
    accumulate_impulse(ctx, sum_row, BodySum.GRAVITY, body, impulse)

"""The sinks: what they take off the grid, and what they do to the bodies by taking it."""

from collections.abc import Iterator

import taichi as ti

from bbh.kernels.data.context import Body, Context, Task
from bbh.kernels.data.memory import Patch
from bbh.kernels.data.reductions import accumulate, accumulate_impulse, accumulate_mass, count_event
from bbh.kernels.data.tables import GHOSTS, PLANE, BodySum, Event, Sink
from bbh.kernels.hydro import eos
from bbh.kernels.lang.packs import (
    Mask,
    State,
    Vector,
    any_lane,
    clamp,
    count,
    cross,
    dot,
    exp,
    lane_sum,
    maximum,
    minimum,
    minus,
    plus,
    scaled,
    square,
    where,
)
from bbh.kernels.lang.tracing import assign, loop, traced, variable, when
from bbh.kernels.sources.rounding import add_unbiased

EMPTY = 100
"""In density floors. A cell that a sink has uncovered stays at rest until it holds this much; the
velocity and the temperature of less are rounding noise, and would set the time step."""

GAUSSIAN_REACH = 2.0
"""In sink radii; the rate has fallen to 10⁻⁷ there."""

GRADUAL_FLOOR = 1000
"""In density floors. Gas goes on flowing inside a gradual sink, which therefore leaves this much,
and takes at most half of it in a step."""


def packs_near(
    ctx: Context, patch: Patch, body: Body, radius: float, sector: int
) -> Iterator[tuple[int, int, Vector]]:
    """Loops over every `ctx.sectors`-th row of a square round a body: row, pack, and offset."""
    centre, reach = patch.index_at(body.position), radius / patch.spacing

    def span(axis: int, cells: int, end: int) -> list[int]:
        low, high = (centre[axis] - reach) / cells, (centre[axis] + reach) / cells + 1
        return [clamp(ti.cast(bound, ti.i32), 0, end) for bound in (low, high)]

    packs, rows = span(0, ctx.build.lanes, patch.pitch), span(1, 1, patch.rows)
    # A row belongs to one sector for both bodies, whose sinks may overlap.
    first = rows[0] + (sector - rows[0]) % ctx.sectors
    for row in loop(first, rows[1], lambda row: row + ctx.sectors):
        for pack in loop(packs[0], packs[1]):
            dx, *others = minus(patch.centres(row, pack), body.position)
            yield row, pack, [dx, *map(ctx.full, others)]


@traced
def gradual_change(ctx: Context, body: Body, state: State, offset: Vector, dt: float) -> State:
    """Removal at the rate s (1 − r²/r_s²)² or s exp(−r⁴/r_s⁴). It keeps the temperature.

    The torque-free sink (Dittmann & Ryan 2021) takes only the radial part of the gas's velocity
    about the body, and so none of its angular momentum. That spins up and heats what is left, so
    its spin and sound speed are held to twice what it takes to escape.
    """
    distance_squared = dot(offset, offset)
    profile = square(maximum(1 - distance_squared / body.sink_radius**2, 0.0))
    with when(ctx.is_gaussian):
        assign(profile, exp(0 - square(distance_squared / body.sink_radius**2)))
    decay, floor = variable(ctx.sink_rate * dt * profile), GRADUAL_FLOOR * ctx.density_floor
    growth = variable(decay * (1 + 0.5 * decay))
    taken = minimum(growth / (1 + growth), 0.5, 1 - floor / maximum(state[0], floor))
    gas = eos.to_primitive(ctx, state)
    pressure, excess = eos.pressure_of(ctx, gas), ctx.full(0.0)
    kick = [ctx.full(0.0) for _ in offset]
    with when(ctx.sink == Sink.TORQUE_FREE):
        relative = minus(eos.vector_of(ctx, gas), body.velocity)
        turning = minus(scaled(distance_squared, relative), scaled(dot(offset, relative), offset))
        turning = scaled(1 / maximum(distance_squared, 1e-30), turning)
        fastest = 2 * (ti.sqrt(2 * body.mass / body.sink_radius) + ti.sqrt(ctx.sound_squared))
        assign(taken, clamp(1 - ti.sqrt(dot(turning, turning)) / fastest, 0.0, taken))
        assign(excess, maximum(pressure - gas[0] * (square(fastest) / ctx.gamma), 0.0))
        assign(kick, scaled(taken / (1 - taken), turning))
    cooling = (taken - 1) * excess
    return eos.conserved_change(ctx, gas, [(0 - taken) * gas[0], *kick, cooling - taken * pressure])


@traced
def _reset_empty_cells(ctx: Context, state: State, is_near: Mask, size: float, row: int) -> None:
    """`row` is of the sums."""
    is_empty = is_near & (state[0] < EMPTY * ctx.density_floor)
    with when(any_lane(is_empty)):
        still = eos.to_conserved(ctx, eos.at_rest(ctx, maximum(state[0], ctx.density_floor)))
        still = where(is_empty, still, state)
        added = minus(still, state)[: 1 + len(PLANE)]
        accumulate(ctx, row, BodySum.FLOORS, [size * lane_sum(part) for part in added])
        count_event(ctx, Event.EMPTY, count(is_empty))
        assign(state, still)


@traced
def accrete(ctx: Context, task: Task, patch: Patch, body: Body, sector: int, sum_row: int) -> None:
    radius = variable(body.sink_radius * ti.select(ctx.is_gaussian, GAUSSIAN_REACH, 1.0))
    reach = variable(radius + ti.select(ctx.sink == Sink.ABSORBING, 2 * patch.spacing, 0.0))
    layers = minimum(ti.cast(reach / patch.spacing + 0.5, ti.i32), patch.layers)
    for layer in patch.layers_in(GHOSTS, GHOSTS + layers):
        _accrete_layer(ctx, task, layer, body, [radius, reach], sector, sum_row)


@traced
def _accrete_layer(
    ctx: Context, task: Task, patch: Patch, body: Body, radii: list, sector: int, sum_row: int
) -> None:
    """`radii` are the sink's, and that within which it may have left empty cells behind."""
    (radius, reach), size = radii, patch.volume(0)
    totals = [ctx.full(0.0) for _ in range(2 + len(PLANE))]
    for row, pack, offset in packs_near(ctx, patch, body, reach, sector):
        distance_squared = dot(offset, offset)
        is_near = distance_squared < square(reach)
        with when(any_lane(is_near)):
            cells = patch.row(task.target, row)
            state = cells.load(pack)
            left = eos.to_conserved(ctx, eos.at_rest(ctx, ctx.full(ctx.density_floor)))
            with when(ctx.sink != Sink.ABSORBING):
                change = gradual_change(ctx, body, state, offset, task.dt)
                phase = ti.sqrt(distance_squared / square(patch.spacing))
                assign(left, add_unbiased(ctx, task, state, change, phase))
            left = where(distance_squared < square(radius), left, state)

            taken = minus(state, left)
            impulse = minus(eos.vector_of(ctx, taken), scaled(taken[0], body.velocity))[
                : len(PLANE)
            ]
            assign(totals, plus(totals, [taken[0], *impulse, cross(offset, impulse)]))
            is_beside = is_near & (distance_squared >= square(radius))
            _reset_empty_cells(ctx, left, is_beside, size, sum_row)
            cells.store(pack, left)
    mass, *impulse, spin = scaled(size, [*map(lane_sum, totals)])
    accumulate_mass(ctx, sum_row, 0, body, mass)
    accumulate_impulse(ctx, sum_row, BodySum.ACCRETION, body, impulse)
    accumulate(ctx, sum_row, BodySum.SPIN, [spin])
    accumulate(ctx, sum_row, BodySum.ADVECTED, scaled(mass, body.velocity[: len(PLANE)]))

"""The shearing box and the bodies' gravity (the paper's equations 2 to 4)."""

import taichi as ti

from bbh.kernels.data.context import Body, Context
from bbh.kernels.data.memory import Patch
from bbh.kernels.data.reductions import StepSums
from bbh.kernels.data.step import RowRange, Step
from bbh.kernels.data.tables import GHOSTS, Scratch, Side
from bbh.kernels.lang.packs import Pack, Vector, dot, maximum, minus, plus, scaled
from bbh.kernels.lang.tracing import assign, traced, variable, when

MIN_DISTANCE = 0.5
"""Gravity stops growing this many cells from a body: inside its sink, or under a finer patch."""


@traced
def coriolis(ctx: Context, velocity: Vector) -> Vector:
    """Along x and y, like the frame's other forces."""
    return [(2 * ctx.omega) * velocity[1], (-2 * ctx.omega) * velocity[0]]


@traced
def frame_acceleration(ctx: Context, x: Pack) -> Vector:
    """The tide and the disc's pressure gradient, which balance the wind's Coriolis force."""
    tide = [(2 * ctx.omega * ctx.shear_rate) * x, ctx.full(0.0)]
    return minus(tide, coriolis(ctx, ctx.wind))


@traced
def frame_force(ctx: Context, density: Pack, x: Pack, velocity: Vector) -> Vector:
    return scaled(density, plus(frame_acceleration(ctx, x), coriolis(ctx, velocity)))


@traced
def pull_on_body(body: Body, offset: Vector, spacing: float) -> Vector:
    """Of a unit of mass that lies `offset` from it."""
    softened = maximum(dot(offset, offset) + body.softening**2, (MIN_DISTANCE * spacing) ** 2)
    return scaled(body.mass / (softened * ti.sqrt(softened)), offset)


@traced
def kicked(ctx: Context, velocity: Vector, acceleration: Vector, dt: float) -> Vector:
    """To first order, with the Coriolis force."""
    return plus(velocity, scaled(dt, plus(acceleration, coriolis(ctx, velocity))))


@traced
def _coordinate(ctx: Context, patch: Patch, axis: int, index: Pack) -> Pack:
    """Where cells feel the forces. To conserve, a periodic ghost feels those of its original."""
    position = variable(patch.origin[axis] + patch.spacing * index)
    with when((patch.level == 0) & (ctx.low_sides[axis] == Side.PERIODIC)):
        period = variable(ti.cast(patch.shape[axis], float))
        inward = ti.select(index < float(GHOSTS), period, 0 * index)
        inward = ti.select(index >= GHOSTS + period, 0 - period, inward)
        assign(position, position + patch.spacing * inward)
    return position


@traced
def init_acceleration(ctx: Context, patch: Patch, row: int, pack: int, density: Pack) -> None:
    """With the frame's part. `density` is that which pulls on the bodies."""
    x = _coordinate(ctx, patch, 0, patch.columns(pack))
    acceleration = frame_acceleration(ctx, x) + [ctx.full(0.0)] * ctx.build.is_3d
    patch.scratch(Scratch.ACCELERATION, row).store(pack, [*acceleration, density, x])


@traced
def add_gravity(ctx: Context, step: Step, cells: RowRange, sums: StepSums) -> None:
    """To the gas's acceleration, and its reaction to the forces on the bodies."""
    patch, stored = step.patch, step.patch.scratch(Scratch.ACCELERATION, cells.row)
    y, z = _coordinate(ctx, patch, 1, ti.cast(cells.row, float)), patch.centres(cells.row, 0)[2:]
    with when(ctx.bodies > 0):
        for pack in cells.packs():
            *acceleration, density, x = stored.load(pack)
            for k, body in enumerate(step.bodies):
                pull = pull_on_body(body, minus([x, y, *z], body.position), patch.spacing)
                acceleration = minus(acceleration, pull)
                sums.add_force(k, scaled(density, pull))
            stored.store(pack, acceleration)

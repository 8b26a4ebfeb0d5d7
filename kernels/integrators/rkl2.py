"""Viscosity apart from the split step, by super-time-stepping (Meyer, Balsara & Aslam 2014).

The density is fixed meanwhile, so the stress is linear in the velocity. An RKL2 step then equals
one Euler step with the stress of a weighted mean of its stages' velocities. The stages here build
up that mean, and only the last touches the gas, so that one set of fluxes conserves, heats and is
refluxed. With one stage this is Euler's method.

Stage 0 is `begin`. The others give the `net` of each cell's fluxes to `next_mean` or `finish`.
"""

import functools
from collections.abc import Callable
from typing import Any

import taichi as ti

from bbh.kernels.data.context import Context
from bbh.kernels.data.memory import Row
from bbh.kernels.data.step import Step
from bbh.kernels.data.tables import Buffer, Sink, Z
from bbh.kernels.hydro import eos
from bbh.kernels.hydro.viscosity import keep_warm, viscous_flux
from bbh.kernels.lang.packs import (
    Pack,
    State,
    Vector,
    dot,
    maximum,
    minus,
    ones_where,
    plus,
    scaled,
    where,
)
from bbh.kernels.lang.tracing import assign, traced

DEPTH = 3
"""Cells this far under a finer patch diffuse too. The next are the last that are always current."""


@traced
def _mean(step: Step, row: int, stage: int) -> Row:
    """The density, and the mean velocity whose stress a stage takes."""
    return step.patch.row(Buffer.MEAN_VELOCITY + (stage & 1), row)


@traced
def weights(step: Step) -> list[float]:
    """Of the last two means and of the last one's acceleration in the next mean.

    They are the paper's μ, ν and μ̃ of the next stage, each times a ratio of two stages' times.
    """
    j, s = ti.cast(step.task.stage + 1, float), ti.cast(step.task.stages, float)
    last, older = (2 * j - 1) * (j - 1), (j - 1) * (j - 1) * (2 - j) / j
    return scaled(1 / (j * (j + 1)), [last, older, last * step.dt * 4 / (s * (s + 1) - 2)])


@traced
def begin(ctx: Context, step: Step, row: int, pack: int) -> None:
    """What an absorbing sink has swallowed counts as a vacuum."""
    patch, state = step.patch, step.source(row).load(pack)
    density = maximum(state[0], ctx.density_floor)
    velocity = scaled(1 / density, eos.vector_of(ctx, state))
    for body in step.bodies:
        offset = minus(patch.centres(row, pack), body.position)
        emptied = ti.select(ctx.sink == Sink.ABSORBING, body.sink_radius**2, 0.0)
        density = ti.select(dot(offset, offset) < emptied, ctx.full(ctx.density_floor), density)
    diffuses = ones_where(step.is_active(row, pack, DEPTH))
    patch.row(Buffer.START_VELOCITY, row).store(pack, [diffuses, *velocity])
    _mean(step, row, 1).store(pack, [density, *velocity])


def _near(step: Step, row: int, pack: int) -> Callable[..., State]:
    """Reads the last mean at offsets along each axis, and each only once."""
    patch, buffer = step.patch, Buffer.MEAN_VELOCITY + (step.task.stage & 1)

    @functools.cache
    def image(dy: int, *dz: int) -> list[Any]:
        y, *z = patch.indices(row)
        return patch.image(buffer, y + dy, z[0] + dz[0]) if z else [patch.row(buffer, y + dy), 1]

    @functools.cache
    def read(dx: int, *others: int) -> State:
        cells, sign = image(*others)
        state = cells.load(pack, dx)[: 1 + step.ctx.build.dimensions]
        return state[: 1 + Z] + scaled(sign, state[1 + Z :])

    return read


@traced
def flux(ctx: Context, step: Step, row: int, pack: int, axis: int) -> State:
    """Through the low faces of a pack."""
    read = _near(step, row, pack)

    def near(cell: int, other: int = -1, side: int = 0) -> State:
        return read(*(cell * (k == axis) + side * (k == other) for k in ctx.build.axes))

    def difference(other: int) -> Vector:
        if other == axis:
            return minus(near(0)[1:], near(-1)[1:])
        # Weighted by density, so that an empty cell's velocity beside the face counts for nothing.
        sides = [(cell, side) for cell in (-1, 0) for side in (-1, 1)]
        masses = [near(cell, other, side)[0] for cell, side in sides]
        steps = [minus(near(c, other, max(s, 0)), near(c, other, min(s, 0)))[1:] for c, s in sides]
        along = [dot(masses, list(component)) for component in zip(*steps, strict=True)]
        return scaled(1 / sum(masses[1:], masses[0]), along)

    differences = [*map(difference, ctx.build.axes)]
    return viscous_flux(ctx, near(-1), near(0), differences, axis, step.patch.spacing)


@traced
def net_along_z(step: Step, low: State, high: State) -> State:
    layer = step.patch.layer(step.patch.at)
    return minus(scaled(layer.low_area, low), scaled(layer.high_area, high))


@traced
def _given_rate(step: Step, row: int, pack: int) -> State:
    """Where cells do not diffuse. Ghosts change as their parent does, and others not at all."""
    return step.patch.row(Buffer.VISCOUS_RATE, row).load(pack)


@traced
def next_mean(step: Step, row: int, pack: int, net: Vector, shares: list[float]) -> None:
    """It overwrites the mean before the last, which the first stage does not yet have."""
    ctx, stage = step.ctx, step.task.stage
    diffuses, *start = step.patch.row(Buffer.START_VELOCITY, row).load(pack)[: 1 + len(net)]
    last, older = (_mean(step, row, k).load(pack) for k in (stage, maximum(stage - 1, 1)))
    given = eos.vector_of(ctx, _given_rate(step, row, pack))
    rate = where(diffuses > 0, scaled(1 / step.patch.spacing, net), given)
    terms = minus(eos.vector_of(ctx, last), start), minus(eos.vector_of(ctx, older), start)
    changes = zip(*terms, scaled(1 / last[0], rate), strict=True)
    mean = plus(start, [dot(shares, list(change)) for change in changes])
    _mean(step, row, stage + 1).store(pack, [last[0], *mean])


@traced
def finish(ctx: Context, step: Step, row: int, pack: int, net: State) -> Pack:
    """Returns 1 in the cells that needed a floor, other than a sink's."""
    diffuses = step.patch.row(Buffer.START_VELOCITY, row).load(pack)[0]
    rate = where(diffuses > 0, scaled(1 / step.patch.spacing, net), _given_rate(step, row, pack))
    state = step.source(row).load(pack)
    assign(state[1:], plus(state[1:], scaled(step.dt, rate[1:])))
    floored = keep_warm(ctx, state)
    step.target(row).store(pack, state)
    is_gas = _mean(step, row, step.task.stage).load(pack)[0] > ctx.density_floor
    return ti.select(is_gas, diffuses * floored, 0.0)

"""What acts on the gas between steps: the damping zone, and the terms in `scenes/sources`.

The budgets count the mass and momentum of both as the damping zone's.
"""

from types import SimpleNamespace

import taichi as ti

from bbh.kernels.data.context import Context, read_reals
from bbh.kernels.data.memory import Patch
from bbh.kernels.data.reductions import reduce_gain
from bbh.kernels.data.step import Step
from bbh.kernels.data.tables import Buffer, FarWindow, Reduction, width
from bbh.kernels.hydro import eos
from bbh.kernels.lang.packs import (
    State,
    any_lane,
    dot,
    expm1,
    maximum,
    minimum,
    minus,
    packed,
    plus,
    scaled,
    where,
)
from bbh.kernels.lang.tracing import Record, assign, traced, when
from bbh.kernels.sources.rounding import add_unbiased
from bbh.scenes.sources import SOURCE_TERMS, Primitives, Surroundings, any_gradual

MATHS = SimpleNamespace(
    expm1=expm1, sqrt=ti.sqrt, minimum=minimum, maximum=maximum, where=ti.select
)


@traced
def _replace(step: Step, row: int, pack: int, before: State, after: State) -> None:
    step.target(row).store(pack, after)
    is_active = step.is_active(row, pack)
    reduce_gain(step.patch, Reduction.DAMPING, row, pack, is_active, minus(after, before))


@traced
def damp(ctx: Context, step: Step, row: int, pack: int) -> None:
    """Relaxes the gas towards the far flow. The decay is exact, so a step may be long beside it."""
    rate = step.patch.row(Buffer.DAMPING_RATE, row).load(pack)[0]
    with when(any_lane(rate > 0)):
        state, far = step.target(row).load(pack), step.patch.row(Buffer.FAR, row).load(pack)
        change = scaled(expm1((0 - step.dt) * rate), minus(state, far))
        _replace(step, row, pack, state, add_unbiased(ctx, step.task, state, change))


def _named(ctx: Context, primitive: State) -> Primitives:
    vx, vy, *vz = eos.vector_of(ctx, primitive)
    return Primitives(primitive[0], vx, vy, eos.pressure_of(ctx, primitive), *vz)


@traced
def _far_flow(ctx: Context, patch: Patch, row: int, pack: int) -> State:
    """A fixed patch stores it. One that follows a body finds it in the table of reals."""
    far = eos.to_floored_primitive(ctx, patch.row(Buffer.FAR, row).load(pack))
    with when(patch.is_fixed == 0):
        lanes, start = ctx.build.lanes, ctx.far_windows + patch.index * width(FarWindow)
        window = Record(**read_reals(ctx.reals, start, FarWindow))
        left, bottom = minus(patch.corner, window.corner)
        y, *z = patch.indices(row)
        number = bottom + y + sum(window.rows * layer for layer in z)
        first = window.start + len(far) * window.width * number + left + pack * lanes
        for k, part in enumerate(far):
            assign(part, packed([ctx.reals[first + k * window.width + n] for n in range(lanes)]))
    return far


@traced
def _load_floored(ctx: Context, step: Step, row: int, pack: int) -> State:
    """Cooling can empty a wide region, and gas that stays under the density floor is unstable."""
    state = step.target(row).load(pack)
    gas = eos.to_floored_primitive(ctx, state)
    is_low = (gas[0] > state[0]) | (gas[-1] > eos.to_primitive(ctx, state)[-1])
    with when(any_lane(is_low)):
        raised = where(is_low, eos.to_conserved(ctx, gas), state)
        is_active = step.is_active(row, pack)
        reduce_gain(step.patch, Reduction.FLOORS, row, pack, is_active, minus(raised, state))
        assign(state, raised)
    return state


@traced
def apply_sources(ctx: Context, step: Step, row: int, pack: int) -> None:
    patch, names = step.patch, ctx.build.sources
    far = _named(ctx, _far_flow(ctx, patch, row, pack)) if any_gradual(names) else None
    depth = 0
    for body in step.bodies:
        offset = minus(patch.centres(row, pack), body.position)
        # A body that is not there has no mass, and the floor keeps it from giving 0 / 0.
        depth = depth + body.mass / ti.sqrt(maximum(dot(offset, offset) + body.softening**2, 1e-20))
    state = before = _load_floored(ctx, step, row, pack)
    for k, name in enumerate(names):
        gas, value = eos.to_primitive(ctx, state), ctx.reals[ctx.times_start + (k - len(names))]
        term = SOURCE_TERMS[name]
        change = term.apply(_named(ctx, gas), Surroundings(far, depth), value, step.dt, MATHS)
        kick = [change.vx, change.vy, change.vz][: ctx.build.dimensions]
        change = eos.conserved_change(ctx, gas, [change.density, *kick, change.pressure])
        state = (
            plus(state, change) if term.IS_INSTANT else add_unbiased(ctx, step.task, state, change)
        )
    _replace(step, row, pack, before, state)

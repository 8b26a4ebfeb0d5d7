"""The viscous stress τ = ρ ν (∇u + ∇uᵀ − ⅔ ∇·u), as a flux, so that it conserves and heats."""

import taichi as ti

from bbh.kernels.data.context import Context
from bbh.kernels.data.reductions import count_event
from bbh.kernels.data.tables import Event
from bbh.kernels.hydro.eos import (
    pressure_floor,
    state_of,
    vector_of,
)
from bbh.kernels.lang.packs import Pack, State, Vector, dot, lane_sum, ones_where, plus
from bbh.kernels.lang.tracing import assign, traced, variable, when


@traced
def stress(dynamic_viscosity: Pack, gradient: list[Vector], axis: int) -> Vector:
    """On a face across `axis`. `gradient[j]` is the derivative of the velocity along axis j."""
    axes = range(len(gradient))
    strain = [gradient[axis][k] + gradient[k][axis] for k in axes]
    strain[axis] = strain[axis] - (2 / 3) * sum(gradient[k][k] for k in axes)
    return [dynamic_viscosity * part for part in strain]


@traced
def viscous_flux(
    ctx: Context, left: State, right: State, differences: list[Vector], axis: int, spacing: float
) -> State:
    """`differences` are those of the velocity over one cell along each axis."""
    # The harmonic mean keeps a nearly empty cell from being dragged by a full one.
    density = 2 * left[0] * right[0] / (left[0] + right[0])
    traction = stress((0 - ctx.viscosity / spacing) * density, differences, axis)
    work = 0.5 * dot(traction, plus(vector_of(ctx, left), vector_of(ctx, right)))
    return state_of(ctx, ctx.full(0.0), traction, work)


@traced
def keep_warm(ctx: Context, state: State) -> Pack:
    """Floors the pressure, and returns 1 where it did.

    The heating is positive only to the scheme's accuracy, which very cold gas may notice.
    """
    if ctx.build.isothermal:
        return 0 * state[0]
    kinetic = 0.5 * dot(vector_of(ctx, state), vector_of(ctx, state)) / state[0]
    is_cold = variable(state[-1] <= kinetic)
    floor = pressure_floor(ctx, state[0]) * (1 / (ctx.gamma - 1))
    assign(state[-1], ti.select(is_cold, kinetic + floor, state[-1]))
    return ones_where(is_cold)


@traced
def count_floors(ctx: Context, floored: Pack) -> None:
    with when(lane_sum(floored) > 0):
        count_event(ctx, Event.FLOOR, lane_sum(floored))

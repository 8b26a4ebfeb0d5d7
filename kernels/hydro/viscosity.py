"""The viscous stress τ = ρ ν (∇u + ∇uᵀ − ⅔ ∇·u), as a flux, so that it conserves and heats."""

from bbh.kernels.data.context import Context
from bbh.kernels.data.tables import AXES
from bbh.kernels.hydro.eos import state_of, vector_of
from bbh.kernels.lang.packs import Pack, State, Vector, dot, plus
from bbh.kernels.lang.tracing import traced


@traced
def stress(dynamic_viscosity: Pack, gradient: list[Vector], axis: int) -> Vector:
    """On a face across `axis`. `gradient[j]` is the derivative of the velocity along axis j."""
    strain = [gradient[axis][k] + gradient[k][axis] for k in AXES]
    strain[axis] = strain[axis] - (2 / 3) * sum(gradient[k][k] for k in AXES)
    return [dynamic_viscosity * part for part in strain]


@traced
def viscous_flux(
    ctx: Context, left: State, right: State, differences: list[Vector], axis: int, spacing: float
) -> State:
    """To be subtracted. `differences` are those of the velocity over one cell along each axis."""
    # The harmonic mean keeps a nearly empty cell from being dragged by a full one.
    density = 2 * left[0] * right[0] / (left[0] + right[0])
    traction = stress((ctx.viscosity / spacing) * density, differences, axis)
    work = 0.5 * dot(traction, plus(vector_of(left), vector_of(right)))
    return state_of(ctx, ctx.full(0.0), traction, work)

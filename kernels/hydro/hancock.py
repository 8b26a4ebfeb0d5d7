"""A cell's edge values, averaged over a sweep: Hancock's predictor (Toro 2009, section 14.4).

In primitive variables W_t + A W_x = 0, so an edge's mean over Δt is W − ½ Δt A W′ + ⅙ Δt² A² W″.
For a parabola that is Colella and Woodward's characteristic tracing, with every wave kept.

Along z the density and the pressure are relative to the undisturbed disc's. That adds the terms of
flow in a duct, and a gravity that cancels the pressure's part in undisturbed gas.
"""

from bbh.kernels.data.context import Context
from bbh.kernels.hydro.eos import pressure_of
from bbh.kernels.lang.packs import State, minimum, minus, plus, scaled, where
from bbh.kernels.lang.tracing import traced, variable


@traced
def evolved_interface_states(
    ctx: Context,
    mean: State,
    below: State,
    above: State,
    axis: int,
    dt_over_dx: float,
    widening: float | None = None,
) -> list[State]:
    """`below` is the difference from the low edge to the mean, and `above` on to the high edge.

    `widening` is the difference of the cell's two areas along z.
    """
    is_parabola, normal = ctx.build.reconstruction == "ppm", 1 + axis
    scale = 0.5 * dt_over_dx if is_parabola else dt_over_dx
    advection, compression, push = scale * mean[normal], scale * mean[0], scale / mean[0]

    def times_a(change: State) -> State:
        """`scale` A times a change of W."""
        result = scaled(advection, change)
        result[0] = result[0] + compression * change[normal]
        result[normal] = result[normal] + push * pressure_of(ctx, change)
        if not ctx.build.isothermal:
            result[-1] = result[-1] + ((scale * ctx.gamma) * mean[-1]) * change[normal]
        return result

    if is_parabola:
        curvature = times_a(scaled(3.0, minus(below, above)))
        drift = times_a(plus(plus(below, above), scaled(4 / 3, curvature)))
        below, above = plus(below, curvature), plus(above, curvature)
    else:
        drift = times_a(above)
    middle = minus(mean, drift)
    if widening is not None:
        rate = (0.5 * dt_over_dx) * widening
        thinning = variable(rate * mean[normal])
        middle[0] = middle[0] - thinning * mean[0]
        if not ctx.build.isothermal:
            excess = mean[-1] * (1 / mean[0]) - ctx.ambient_temperature
            middle[normal] = middle[normal] - rate * excess
            middle[-1] = middle[-1] - thinning * mean[-1]
    low, high = minus(middle, below), plus(middle, above)

    positive = (0,) if ctx.build.isothermal else (0, -1)
    is_positive = minimum(*(minimum(low[k], high[k]) for k in positive)) > 0
    return [where(is_positive, edge, mean) for edge in (low, high)]

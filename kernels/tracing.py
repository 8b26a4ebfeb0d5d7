"""A cell's edge values, averaged over a sweep: Hancock's predictor (Toro 2009, section 14.4).

In primitive variables W_t + A W_x = 0, so an edge's mean over Δt is W − ½ Δt A W′ + ⅙ Δt² A² W″.
For a parabola that is Colella and Woodward's tracing, with every wave kept.
"""

from bbh.kernels.memory import Box
from bbh.kernels.packs import Quad, either, least, traced
from bbh.kernels.riemann import turned


@traced
def evolved_edges(box: Box, mean: Quad, rises: list[Quad], axis: int, rate: float) -> list[Quad]:
    """`rises` are to the mean from the low edge and on to the high one, and `rate` is Δt / Δx."""
    cell, below, above = (turned(state, axis) for state in (mean, *rises))
    density, u, _, pressure = cell
    is_parabola = box.build.reconstruction == "ppm"
    scale = 0.5 * rate if is_parabola else rate
    drift, squeeze, push = scale * u, scale * density, scale / density
    stiffness = (scale * box.gamma) * pressure

    def times_a(change: Quad) -> Quad:
        """`scale` A times a change of W."""
        return [
            drift * change[0] + squeeze * change[1],
            drift * change[1] + push * change[3],
            drift * change[2],
            drift * change[3] + stiffness * change[1],
        ]

    if is_parabola:
        bend = times_a([3.0 * (below[k] - above[k]) for k in range(4)])
        both = times_a([(below[k] + above[k]) + (4 / 3) * bend[k] for k in range(4)])
        below, above = ([rise[k] + bend[k] for k in range(4)] for rise in (below, above))
    else:
        both = times_a(above)
    middle = [cell[k] - both[k] for k in range(4)]
    low, high = [middle[k] - below[k] for k in range(4)], [middle[k] + above[k] for k in range(4)]

    is_positive = least(least(low[0], high[0]), least(low[3], high[3])) > 0
    return [turned(either(is_positive, edge, cell), axis) for edge in (low, high)]

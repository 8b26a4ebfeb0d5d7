"""A cell's edge values, averaged over a sweep: Hancock's predictor (Toro 2009, section 14.4).

In primitive variables W_t + A W_x = 0, so an edge's mean over Δt is W − ½ Δt A W′ + ⅙ Δt² A² W″.
For a parabola that is Colella and Woodward's tracing, with every wave kept.
"""

from bbh.kernels.memory import Box
from bbh.kernels.packs import Quad, either, least, traced
from bbh.kernels.riemann import turned


@traced
def evolved_edges(box: Box, mean: Quad, edges: list[Quad], axis: int, rate: float) -> list[Quad]:
    """`edges` are the low and the high one, and `rate` is Δt / Δx."""
    cell, low, high = (turned(state, axis) for state in (mean, *edges))
    density, u, _, pressure = cell
    drift, squeeze, push = rate * u, rate * density, rate / density
    stiffness = (rate * box.gamma) * pressure

    def times_a(change: Quad) -> Quad:
        """Δt/Δx A times a change of W."""
        return [
            drift * change[0] + squeeze * change[1],
            drift * change[1] + push * change[3],
            drift * change[2],
            drift * change[3] + stiffness * change[1],
        ]

    slope = [0.5 * (high[k] - low[k]) for k in range(4)]
    if box.build.reconstruction == "ppm":
        bend = times_a([(cell[k] + cell[k]) - (low[k] + high[k]) for k in range(4)])
        both = times_a([slope[k] + bend[k] for k in range(4)])
        low = [low[k] - both[k] - 1.5 * bend[k] for k in range(4)]
        high = [high[k] - both[k] + 1.5 * bend[k] for k in range(4)]
    else:
        both = times_a(slope)
        low, high = ([edge[k] - both[k] for k in range(4)] for edge in (low, high))

    is_positive = least(least(low[0], high[0]), least(low[3], high[3])) > 0
    return [turned(either(is_positive, edge, cell), axis) for edge in (low, high)]

"""A cell's values at its two edges, from the means of its neighbours."""

from bbh.kernels.packs import Pack, clamp, least, most, traced


@traced
def half_slope(below: Pack, above: Pack) -> Pack:
    """Half the monotonised central slope, from the differences to either side."""
    lowest = least(most(below, above), 0.0)
    highest = most(least(below, above), 0.0)
    return clamp(0.25 * (below + above), lowest, highest)


@traced
def minmod(a: Pack, b: Pack) -> Pack:
    return clamp(a, least(b, 0.0), most(b, 0.0))


@traced
def linear_edges(before: Pack, here: Pack, after: Pack) -> list[Pack]:
    rise = half_slope(here - before, after - here)
    return [here - rise, here + rise]


@traced
def parabolic_edges(*means: Pack) -> list[Pack]:
    """PPM: fourth-order edges, kept between their neighbours, on a parabola with no extremum."""
    return _parabola(means[2], *(means[k + 1] - means[k] for k in range(4)))


@traced
def _parabola(here: Pack, far_below: Pack, below: Pack, above: Pack, far_above: Pack) -> list[Pack]:
    drop = minmod(0.5 * below + (1 / 12) * (above - far_below), below)
    rise = minmod(0.5 * above + (1 / 12) * (below - far_above), above)
    return [here - minmod(drop, rise + rise), here + minmod(rise, drop + drop)]


EDGES = {"plm": linear_edges, "ppm": parabolic_edges}

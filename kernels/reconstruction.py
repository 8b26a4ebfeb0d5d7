"""A cell's values at its two edges: PLM (van Leer 1977), or PPM (Colella & Woodward 1984)."""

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
def linear_rises(before: Pack, here: Pack, after: Pack) -> list[Pack]:
    """From the low edge to the mean, and from the mean to the high edge."""
    rise = half_slope(here - before, after - here)
    return [rise, rise]


@traced
def face_value(far_below: Pack, below: Pack, above: Pack, far_above: Pack) -> Pack:
    """To fourth order, but kept between the two cells that share the face."""
    smooth = (7 / 12) * (below + above) - (1 / 12) * (far_below + far_above)
    return clamp(smooth, least(below, above), most(below, above))


@traced
def parabolic_rises(low_face: Pack, here: Pack, high_face: Pack) -> list[Pack]:
    """PPM: to the values at the faces, drawn in until the parabola through them has no extremum."""
    below, above = here - low_face, high_face - here
    return [minmod(below, above + above), minmod(above, below + below)]

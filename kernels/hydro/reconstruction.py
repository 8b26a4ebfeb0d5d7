"""A cell's values at its two edges: PLM (van Leer 1977), or PPM (Colella & Woodward 1984).

The limiters' minima and maxima bound the speed: they share two of a core's pipes with additions.
"""

from bbh.kernels.lang.packs import Pack, clamp, maximum, minimum
from bbh.kernels.lang.tracing import traced


@traced
def half_slope(below: Pack, above: Pack) -> Pack:
    """Half the monotonised central slope, from the differences to either side."""
    lowest = minimum(maximum(below, above), 0.0)
    highest = maximum(minimum(below, above), 0.0)
    return clamp(0.25 * (below + above), lowest, highest)


@traced
def minmod(a: Pack, b: Pack) -> Pack:
    return clamp(a, minimum(b, 0.0), maximum(b, 0.0))


@traced
def plm_differences(before: Pack, here: Pack, after: Pack) -> list[Pack]:
    """From the low edge to the mean, and from the mean to the high edge."""
    return [half_slope(here - before, after - here)] * 2


@traced
def ppm_face_value(far_below: Pack, below: Pack, above: Pack, far_above: Pack) -> Pack:
    """To fourth order, but kept between the two cells that share the face."""
    smooth = (7 / 12) * (below + above) - (1 / 12) * (far_below + far_above)
    return clamp(smooth, minimum(below, above), maximum(below, above))


@traced
def ppm_differences(low_face: Pack, here: Pack, high_face: Pack) -> list[Pack]:
    """To the values at the faces, limited until the parabola through them has no extremum."""
    below, above = here - low_face, high_face - here
    return [minmod(below, above + above), minmod(above, below + below)]

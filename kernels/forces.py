"""The shearing box and the bodies' gravity (the paper's equations 2 to 4)."""

import taichi as ti

from bbh.kernels.memory import Body, Box, Patch
from bbh.kernels.packs import Pack, Quad, clamp, most, traced

CORE = 0.5
"""Gravity stops growing this many cells from a body: inside its sink, or under a finer patch."""


@traced
def coriolis(box: Box, u: Pack, v: Pack) -> list[Pack]:
    return [(2 * box.omega) * v, (-2 * box.omega) * u]


@traced
def frame_pull(box: Box, x: Pack) -> list[Pack]:
    """The tide and the disc's pressure gradient, which balance the wind's Coriolis force."""
    return coriolis(box, 0 * x - box.wind_x, box.shear_rate * x - box.wind_y)


@traced
def attraction(body: Body, distance_squared: Pack, spacing: float) -> Pack:
    """G m / r³, softened."""
    softened = most(distance_squared + body.softening**2, (CORE * spacing) ** 2)
    return body.mass / (softened * ti.sqrt(softened))


@traced
def pull_on(body: Body, x: Pack, y: Pack, spacing: float) -> list[Pack]:
    """The force on a body of a unit of mass at (x, y), and their distance squared."""
    dx, dy = x - body.x, y - body.y
    distance_squared = dx * dx + dy * dy
    strength = attraction(body, distance_squared, spacing)
    return [strength * dx, strength * dy, distance_squared]


@traced
def beyond_cut(body: Body, distance_squared: Pack, patch: Patch) -> Pack:
    """Rises from 0 to 1 over a cell at the body's cut radius; it is 1 if that radius is 0."""
    steepness = 0.5 / (most(body.cut_radius, 1e-6 * patch.spacing) * patch.spacing)
    middle = ti.select(body.cut_radius > 0, 0.5, 1.0) - steepness * body.cut_radius**2
    return clamp(steepness * distance_squared + middle, 0.0, 1.0)


@traced
def kicked(box: Box, primitive: Quad, pull: list[Pack], dt: float) -> Quad:
    """A first-order push that leaves the pressure alone, and so cannot make it negative."""
    density, u, v, pressure = primitive
    turn_x, turn_y = coriolis(box, u, v)
    return [density, u + dt * (pull[0] + turn_x), v + dt * (pull[1] + turn_y), pressure]

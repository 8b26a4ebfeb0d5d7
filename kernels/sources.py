"""The shearing box and the bodies' gravity (the paper's equations 2 to 4)."""

import taichi as ti

from bbh.kernels.eos import ambient_pressure
from bbh.kernels.memory import Body, Box
from bbh.kernels.packs import Pack, Quad, clamp, most, traced

CORE = 0.5
"""Gravity stops growing this many cells from a body: inside its sink, or under a finer patch."""


@traced
def wind(box: Box, x: Pack) -> Quad:
    """The undisturbed gas, in primitive form."""
    one = 1 + 0 * x
    return [one, box.wind_x * one, box.wind_y - box.shear_rate * x, ambient_pressure(box, one)]


@traced
def coriolis(box: Box, u: Pack, v: Pack) -> list[Pack]:
    return [(2 * box.omega) * v, (-2 * box.omega) * u]


@traced
def frame_pull(box: Box, x: Pack) -> list[Pack]:
    """The tide and the disc's pressure gradient, which balance the wind's Coriolis force."""
    _, u, v, _ = wind(box, x)
    return [0 - part for part in coriolis(box, u, v)]


@traced
def attraction(body: Body, distance_squared: Pack, spacing: float) -> Pack:
    """G m / r³, softened."""
    softened = most(distance_squared + body.softening**2, (CORE * spacing) ** 2)
    return body.mass / (softened * ti.sqrt(softened))


@traced
def beyond_cut(body: Body, distance_squared: Pack, spacing: float) -> Pack:
    """Rises from 0 to 1 over a cell at the body's cut radius; it is 1 if that radius is 0."""
    steepness = 0.5 / (most(body.cut_radius, 1e-6 * spacing) * spacing)
    middle = ti.select(body.cut_radius > 0, 0.5, 1.0) - steepness * body.cut_radius**2
    return clamp(steepness * distance_squared + middle, 0.0, 1.0)


@traced
def kicked(box: Box, primitive: Quad, pull: list[Pack], dt: float) -> Quad:
    """A first-order push that leaves the pressure alone, and so cannot make it negative."""
    density, u, v, pressure = primitive
    turn_x, turn_y = coriolis(box, u, v)
    return [density, u + dt * (pull[0] + turn_x), v + dt * (pull[1] + turn_y), pressure]

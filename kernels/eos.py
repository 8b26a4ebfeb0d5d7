"""The γ-law and the isothermal equation of state. Each function takes packs or single cells.

Isothermal gas has no energy equation; its fourth conserved variable stays 0.
"""

import taichi as ti

from bbh.kernels.memory import Box
from bbh.kernels.packs import Mask, Pack, Quad, either, inline, magnitude, most, splat, traced

COLDEST = 1e-3
"""The floor on the squared sound speed, as a share of the ambient one."""

DRAINED = 0.25
"""An update fails if it leaves less than this share of a cell's gas. The velocity of what remains
would be the small difference of large momenta, and the sources would fling it."""

SOFT = 1.3
"""Stiffer gas pays for a wrong velocity with all its heat, so a failing pressure is the alarm.
As γ nears 1 the heat, P / (γ − 1), pays for any velocity, and `is_flung` has to be asked."""


@inline
def primitive(box: Box, conserved: Quad) -> Quad:
    """Density, velocity and pressure, with no floor."""
    density, mx, my, energy = conserved
    volume = 1 / density
    u, v = mx * volume, my * volume
    pressure = box.sound_squared * density
    if ti.static(not box.build.isothermal):
        pressure = (box.gamma - 1) * (energy - 0.5 * (mx * u + my * v))
    return [density, u, v, pressure]


@traced
def safe_primitive(box: Box, conserved: Quad) -> Quad:
    """Interpolation may leave a ghost cell just short of physical."""
    density, u, v, pressure = primitive(
        box, [most(conserved[0], box.density_floor), *conserved[1:]]
    )
    return [density, u, v, most(pressure, least_pressure(box, density))]


@traced
def conserved(box: Box, primitive: Quad) -> Quad:
    density, u, v, _ = primitive
    if box.build.isothermal:
        return [density, density * u, density * v, density * 0.0]
    return [density, density * u, density * v, total_energy(box, primitive)]


@traced
def conserved_change(box: Box, primitive: Quad, change: Quad) -> Quad:
    """For a change of the primitives, with no difference of large numbers."""
    density, u, v, _ = primitive
    added, du, dv, heat = (part + 0 * density for part in change)
    mass = density + added
    kinetic = 0.5 * (added * (u * u + v * v) + mass * (du * (2 * u + du) + dv * (2 * v + dv)))
    energy = 0 * mass if box.build.isothermal else heat * (1 / (box.gamma - 1)) + kinetic
    return [added, added * u + mass * du, added * v + mass * dv, energy]


@traced
def total_energy(box: Box, primitive: Quad) -> Pack:
    density, u, v, pressure = primitive
    return pressure * (1 / (box.gamma - 1)) + 0.5 * density * (u * u + v * v)


@traced
def sound_speed(box: Box, primitive: Quad) -> Pack:
    if box.build.isothermal:
        return splat(box.build.lanes, ti.sqrt(box.sound_squared))
    return ti.sqrt(box.gamma * primitive[3] * (1 / primitive[0]))


@traced
def ambient_pressure(box: Box, density: Pack) -> Pack:
    """The pressure of gas that is as warm as the wind."""
    return density * (box.sound_squared / box.gamma)


@traced
def least_pressure(box: Box, density: Pack) -> Pack:
    return density * (COLDEST * box.sound_squared / box.gamma)


@traced
def is_physical(box: Box, conserved: Quad, thinnest: Pack) -> Mask:
    """Denser than `thinnest`, with a positive pressure; false for NaN."""
    density, mx, my, energy = conserved
    if box.build.isothermal:
        return (density > thinnest) & (mx * mx + my * my >= 0)
    return (density > thinnest) & (2 * density * energy > mx * mx + my * my)


@traced
def pace(conserved: Quad) -> Pack:
    """The larger component of the velocity."""
    return most(magnitude(conserved[1]), magnitude(conserved[2])) / conserved[0]


@traced
def is_soft(box: Box) -> bool:
    return box.gamma < SOFT


@traced
def is_flung(box: Box, conserved: Quad, fastest_source: Pack) -> Mask:
    """Whether gas outruns, by more than the wind's sound speed, all the gas that it came from.

    A thin cell that is left with the wrong momentum does, and goes faster at every step.
    """
    return pace(conserved) > fastest_source + ti.sqrt(box.sound_squared)


@inline
def floored(box: Box, state: Quad, before: Quad, thinnest: Pack) -> Quad:
    """The last resort for a cell that is not physical. NaN stays NaN, to be found.

    Gas thinner than `thinnest` gets the velocity and the temperature that it had `before`.
    """
    share = most(state[0], box.density_floor) / before[0]
    kept = either(state[0] <= thinnest, [share * part for part in ti.static(before)], state)
    density, u, v, pressure = primitive(box, kept)
    floor = least_pressure(box, density)
    return conserved(box, [density, u, v, ti.select(pressure < floor, floor, pressure)])

"""A cold ring round a point mass, spreading as Lynden-Bell and Pringle (1974) found."""

import math

import numpy as np
from scipy.special import ive

from bbh.checks.common import AT_REST, SolverConfig, cells_of, evolve, square_mesh
from bbh.scenes.setup import Body, Floats, Gas, Setup

GAS = Gas(gamma=1.0, sound_speed=0.02, isothermal=True, viscosity=2e-3)
START_AGE, END_AGE = 0.04, 0.12
"""The ring's age, 12 ν t / R², at the start and at the end."""
BACKGROUND, SOFTENING = 1e-3, 0.1


def ring_density(radius: Floats, age: float) -> Floats:
    spread = np.exp(-((1 - radius) ** 2) / age)
    return BACKGROUND + ive(0.25, 2 * radius / age) * spread / (math.pi * age * radius**0.25)


def _orbiting(x: Floats, y: Floats) -> list[Floats]:
    radius = np.hypot(x, y)
    density = ring_density(radius, START_AGE)
    slope = np.log(ring_density(1.001 * radius, START_AGE) / density) / math.log(1.001)
    omega = np.sqrt((radius**2 + SOFTENING**2) ** -1.5 + (GAS.sound_speed / radius) ** 2 * slope)
    vr_over_r = -3 * GAS.viscosity * (slope + 0.5) / (radius**2 + SOFTENING**2)
    u, v = vr_over_r * x - omega * y, vr_over_r * y + omega * x
    return [density, u, v, GAS.ambient_pressure * density]


def viscous_ring_error(config: SolverConfig) -> float:
    """The error of the density, over the change that it should undergo."""
    bodies = (Body(1.0, SOFTENING, (0.2,), SOFTENING),)
    setup = Setup(square_mesh(5, 160), GAS, bodies=bodies, motion=AT_REST, sink_kind="gradual")
    evolve(solver := config.start(setup, _orbiting), (END_AGE - START_AGE) / (12 * GAS.viscosity))
    cells = cells_of(solver)
    radius = np.hypot(cells.x, cells.y)
    exact = ring_density(radius, END_AGE)
    change = exact - ring_density(radius, START_AGE)
    in_ring = abs(radius - 1) < 0.7
    return cells.mean(in_ring * abs(cells.density - exact)) / cells.mean(in_ring * abs(change))

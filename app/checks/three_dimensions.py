"""Exact solutions in 3D: an oblique wave, Sedov's blast, Bondi's inflow, and a disc at rest."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from bbh.checks.common import AT_REST, SolverConfig, cells_of, cube_mesh, evolve, periodic
from bbh.scenes.setup import Body, Boundaries, Fields, Floats, Frame, Gas, Setup

AMPLITUDE = 0.003
SEDOV_CONSTANT = 1.0328
"""The shock's radius over (E t²/ρ)^(1/5), for γ = 1.4 (Sedov 1959)."""


def oblique_wave_error(config: SolverConfig, gas: Gas, cells: int) -> float:
    """Sound along (1, 1, 1) and its mirror image, on two levels: the density's mean error.

    Half the difference of two opposite waves leaves out what goes as the amplitude squared.
    """
    frequency = math.tau * math.sqrt(3) * gas.sound_speed

    def wave(amplitude: float, x: Floats, y: Floats, z: Floats) -> Fields:
        phase, speed = math.tau * (x + y), amplitude * gas.sound_speed / math.sqrt(3)
        shape = np.sin(phase) * np.cos(math.tau * z)
        vz, change = speed * np.cos(phase) * np.sin(math.tau * z), amplitude * shape
        pressure = gas.ambient_pressure * (1 + gas.adiabatic_index * change)
        return 1 + change, speed * shape, speed * shape, vz, pressure

    setup, errors = periodic(cube_mesh(1, cells, 1), gas), []
    for amplitude in (AMPLITUDE, -AMPLITUDE):
        start = cells_of(solver := config.start(setup, partial(wave, amplitude)))
        for end in np.linspace(0, math.tau / frequency, cells + 1):  # steps in equal pairs
            evolve(solver, end)
        errors.append(cells_of(solver).density - start.density)
    return start.mean(abs(errors[0] - errors[1])) / (2 * AMPLITUDE)


def oblique_wave_convergence(config: SolverConfig, gas: Gas) -> float:
    """The share of the error that is left with twice the cells; a quarter at second order."""
    return oblique_wave_error(config, gas, 64) / oblique_wave_error(config, gas, 32)


def blast_error(config: SolverConfig, gas: Gas) -> float:
    """Of the shock's radius, where the mean density is halfway down from its peak."""
    setup, radius = Setup(cube_mesh(2, 64, 1), gas), 0.85

    def flow(x: Floats, y: Floats, z: Floats) -> Fields:
        return 1.0, 0.0, 0.0, 1e-5 + np.exp(-(x * x + y * y + z * z) / 0.04**2) * 1e3

    start = cells_of(solver := config.start(setup, flow))
    energy = start.total(start.pressure - 1e-5) / (gas.gamma - 1)
    evolve(solver, math.sqrt((radius / SEDOV_CONSTANT) ** 5 / energy))
    cells, width = cells_of(solver), setup.mesh.root_spacing / 4
    distance = np.sqrt(cells.x**2 + cells.y**2 + cells.z**2)
    is_near = abs(distance - radius) < 0.14
    shell = np.unique((distance[is_near] / width).astype(int), return_inverse=True)[1]
    radii, density = (
        np.bincount(shell, part[is_near]) / np.bincount(shell) for part in (distance, cells.density)
    )
    ahead = slice(None, density.argmax(), -1)
    return float(abs(np.interp((1 + density.max()) / 2, density[ahead], radii[ahead]) / radius - 1))


def bondi_rate(gamma: float) -> float:
    """Where G m, and the density and the sound speed at infinity, are 1."""
    return math.pi * (2 / (5 - 3 * gamma)) ** ((5 - 3 * gamma) / (2 * gamma - 2))


def bondi_error(config: SolverConfig, gas: Gas) -> float:
    """Of the rate that a sink settles at. Only the gas at the box's sides starts as Bondi's."""
    gamma, rate = gas.gamma, bondi_rate(gas.gamma)

    def far(x: Floats, y: Floats, z: Floats) -> Fields:
        r = np.maximum(np.sqrt(x * x + y * y + z * z), 1)
        speed = 0 * r
        for _ in range(30):  # Bernoulli's constant and the inflow, on the subsonic branch
            density = (1 + (gamma - 1) * (1 / r - speed**2 / 2)) ** (1 / (gamma - 1))
            speed = rate / (4 * math.pi * r * r * density)
        return density, *(-speed * part / r for part in (x, y, z)), density**gamma / gamma

    sides = Boundaries(("inflow", "inflow"), ("inflow", "inflow"), top="inflow")
    setup = Setup(cube_mesh(4, 32, 3), gas, boundaries=sides, far=far, motion=AT_REST)
    setup = replace(setup, bodies=(Body(1.0, 0.08, (0.08,)),))
    evolve(solver := config.start(setup, lambda x, y: (1.0, 0.0, 0.0, 1 / gamma)), 14.0)
    return float(abs(evolve(solver, 15.0)["mdot_removed"].sum() / rate - 1))


def atmosphere_speed(config: SolverConfig, gas: Gas, side: float = 16) -> float:
    """The greatest speed within two scale heights after ten orbits, over the sound speed.

    The box is `side` scale heights wide, and has three levels and a Keplerian shear.
    """
    frame = Frame(math.sqrt(gas.ambient_pressure), 1.5)
    sides = Boundaries(damping_time=0.02, damping_width=0.1, top="inflow")
    setup = Setup(cube_mesh(side, 24, 2, layers=6), gas, frame, sides)
    evolve(solver := config.start(setup, setup.wind), 10 * math.tau / frame.omega)
    cells = cells_of(solver)
    velocity = cells.vx, cells.vy - setup.wind(cells.x, cells.y)[2], cells.vz
    return float(np.linalg.norm(velocity, axis=0)[cells.z < 2].max() / gas.sound_speed)

"""Waves with exact solutions: smooth ones along a periodic square's diagonal, and Sod's tube."""

import math

import numpy as np
from scipy.optimize import brentq

from bbh.checks.common import SolverConfig, cells_of, evolve, periodic, square_mesh
from bbh.scenes.mesh import MeshPlan, PatchPlan
from bbh.scenes.setup import Floats, Gas, Setup

AMPLITUDE = 0.01
WAVENUMBER = math.tau * math.sqrt(2)

TUBE_CELLS, TUBE_END = 256, 0.2
RIGHT_DENSITY = 0.125


def simple_wave(gas: Gas, x: Floats, y: Floats, time: float = 0.0) -> list[Floats]:
    """A sound wave of finite amplitude, exact until it breaks."""
    gamma, sound = gas.adiabatic_index, gas.sound_speed
    speed = np.zeros_like(x)
    for _ in range(30):
        travelled = (sound + (gamma + 1) / 2 * speed) * time
        speed = AMPLITUDE * np.sin(math.tau * (x + y) - WAVENUMBER * travelled)
    if gas.isothermal:
        density = np.exp(speed / sound)
    else:
        density = (1 + (gamma - 1) / 2 * speed / sound) ** (2 / (gamma - 1))
    along = speed / math.sqrt(2)
    return [density, along, along, gas.ambient_pressure * density**gamma]


def sound_wave_error(config: SolverConfig, gas: Gas, cells: int, levels: int) -> float:
    """The mean absolute error of the density after one period, over the amplitude."""
    setup = periodic(square_mesh(1, cells, levels - 1), gas)
    solver = config.start(setup, lambda x, y: simple_wave(gas, x, y))
    evolve(solver, period := math.tau / WAVENUMBER / gas.sound_speed)
    found = cells_of(solver)
    exact = simple_wave(gas, found.x, found.y, period)[0]
    return found.mean(abs(found.density - exact)) / AMPLITUDE


def sound_wave_convergence(config: SolverConfig, gas: Gas, levels: int = 1) -> float:
    """The share of the error that is left with twice the cells; a quarter at second order."""
    return sound_wave_error(config, gas, 96, levels) / sound_wave_error(config, gas, 48, levels)


def viscous_decay_error(
    config: SolverConfig, gas: Gas, levels: int = 1, is_shear: bool = True
) -> float:
    """Of the rate at which a wave decays: ν k² for shear, and ⅔ ν k² for sound."""

    def flow(x: Floats, y: Floats) -> list[Floats | float]:
        if not is_shear:
            return [*simple_wave(gas, x, y)]
        across = AMPLITUDE * np.sin(math.tau * (x + y))
        return [1.0, across, -across, gas.ambient_pressure]

    def amplitude() -> float:
        found = cells_of(solver)
        return float(abs(found.total(found.vx * np.exp(1j * math.tau * (found.x + found.y)))))

    solver = config.start(periodic(square_mesh(1, 64, levels - 1), gas), flow)
    before, period = amplitude(), math.tau / WAVENUMBER / gas.sound_speed
    for end in np.linspace(0, period, 65):  # split steps are second order only in equal pairs
        evolve(solver, end)
    expected = gas.viscosity * WAVENUMBER**2 * (1 if is_shear else 2 / 3)
    return abs(math.log(before / amplitude()) / period / expected - 1)


def right_pressure(gas: Gas) -> float:
    """The left state has density and pressure 1."""
    return RIGHT_DENSITY if gas.isothermal else 0.1


def exact_density(gas: Gas, speed: Floats) -> Floats:
    """At x / t = `speed`: a rarefaction runs into the dense gas, and a shock into the thin."""
    gamma, ahead = gas.adiabatic_index, right_pressure(gas)
    sound = math.sqrt(gamma)

    def expanded(velocity: Floats | float) -> Floats:
        if gas.isothermal:
            return np.exp(-np.asarray(velocity))
        return np.asarray(1 - (gamma - 1) / 2 * velocity / sound) ** (2 / (gamma - 1))

    def mass_flux(pressure: float) -> float:
        return math.sqrt(RIGHT_DENSITY * ((gamma + 1) * pressure + (gamma - 1) * ahead) / 2)

    def mismatch(velocity: float) -> float:
        pressure = float(expanded(velocity)) ** gamma
        return (pressure - ahead) / mass_flux(pressure) - velocity

    contact = brentq(mismatch, 0, 2)
    shock = mass_flux(float(expanded(contact)) ** gamma) / RIGHT_DENSITY
    in_fan = expanded(np.clip(2 * (speed + sound) / (gamma + 1), 0, contact))
    beyond = np.where(speed < shock, RIGHT_DENSITY * shock / (shock - contact), RIGHT_DENSITY)
    return np.where(speed < contact, in_fan, beyond)


def shock_tube_error(config: SolverConfig, gas: Gas, axis: int = 0) -> float:
    """The mean absolute error of the density."""
    shape = (8, TUBE_CELLS) if axis else (TUBE_CELLS, 8)
    origin = -shape[0] / TUBE_CELLS / 2, -shape[1] / TUBE_CELLS / 2
    setup = Setup(MeshPlan(origin, 1 / TUBE_CELLS, (PatchPlan(0, None, shape),)), gas)

    def flow(x: Floats, y: Floats) -> list[Floats | float]:
        is_dense = (x, y)[axis] < 0
        density = np.where(is_dense, 1, RIGHT_DENSITY)
        return [density, 0.0, 0.0, np.where(is_dense, 1, right_pressure(gas))]

    evolve(solver := config.start(setup, flow), TUBE_END)
    cells = cells_of(solver)
    return cells.mean(abs(cells.density - exact_density(gas, (cells.x, cells.y)[axis] / TUBE_END)))

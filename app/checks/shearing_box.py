"""The box without a binary: its wind is an equilibrium, and gas that leaves it makes epicycles."""

import math

import numpy as np

from bbh.checks.common import SolverConfig, cells_of, evolve, square_mesh
from bbh.scenes.setup import Boundaries, Floats, Frame, Gas, Setup

FRAME = Frame(omega=0.25, shear=1.2, wind=(0.0, -0.05))
"""Not Keplerian, so that the epicyclic frequency differs from the box's."""


def epicycle_error(config: SolverConfig, gas: Gas) -> float:
    """Of the frequency √(2 (2 − s)) Ω, from the phase after a turn and a quarter."""
    setup = Setup(square_mesh(4, 32, 1), gas, FRAME)

    def flow(x: Floats, y: Floats) -> list[Floats | float]:
        density, _, v, pressure = setup.wind(x, y)
        return [density, 0.1, v, pressure]

    frequency, phase = math.sqrt(2 * (2 - FRAME.shear)) * FRAME.omega, 1.25 * math.tau
    evolve(solver := config.start(setup, flow), phase / frequency)
    cells = cells_of(solver)
    lag = cells.vy - setup.wind(cells.x, cells.y)[2]
    angle = np.arctan2(-2 * FRAME.omega / frequency * lag, cells.vx) + math.tau
    return cells.mean(abs(angle - phase)) / phase


def wind_drift(config: SolverConfig, gas: Gas, side: float = 8) -> float:
    """The largest change of density or velocity on three levels, in 24 / c_s."""
    sides = Boundaries(damping_time=0.02, damping_width=0.1)
    setup = Setup(square_mesh(side, 48, 2), gas, FRAME, sides)
    evolve(solver := config.start(setup, setup.wind), 24 / gas.sound_speed)
    cells = cells_of(solver)
    density, vx, vy, _ = setup.wind(cells.x, cells.y)
    return float(np.abs([cells.density - density, cells.vx - vx, cells.vy - vy]).max())

"""Sod's shock tube, against the exact solution of its Riemann problem."""

import math

import numpy as np
from scipy.optimize import brentq

from bbh.checks.rig import Rig, cells_of, evolve
from bbh.scenes.mesh import MeshPlan, PatchPlan
from bbh.scenes.setup import Floats, Gas, Setup

CELLS, END = 256, 0.2
THIN = 0.125


def thin_pressure(gas: Gas) -> float:
    """The dense side has density and pressure 1."""
    return THIN if gas.isothermal else 0.1


def exact_density(gas: Gas, speed: Floats) -> Floats:
    """At x / t = `speed`: a rarefaction runs into the dense gas, and a shock into the thin."""
    gamma, ahead = gas.adiabatic_index, thin_pressure(gas)
    sound = math.sqrt(gamma)

    def expanded(velocity: Floats | float) -> Floats:
        if gas.isothermal:
            return np.exp(-np.asarray(velocity))
        return np.asarray(1 - (gamma - 1) / 2 * velocity / sound) ** (2 / (gamma - 1))

    def mass_flux(pressure: float) -> float:
        return math.sqrt(THIN * ((gamma + 1) * pressure + (gamma - 1) * ahead) / 2)

    def mismatch(velocity: float) -> float:
        pressure = float(expanded(velocity)) ** gamma
        return (pressure - ahead) / mass_flux(pressure) - velocity

    contact = brentq(mismatch, 0, 2)
    shock = mass_flux(float(expanded(contact)) ** gamma) / THIN
    in_fan = expanded(np.clip(2 * (speed + sound) / (gamma + 1), 0, contact))
    beyond = np.where(speed < shock, THIN * shock / (shock - contact), THIN)
    return np.where(speed < contact, in_fan, beyond)


def shock_tube_error(rig: Rig, gas: Gas, axis: int = 0) -> float:
    """The mean absolute error of the density."""
    shape = (8, CELLS) if axis else (CELLS, 8)
    origin = -shape[0] / CELLS / 2, -shape[1] / CELLS / 2
    setup = Setup(MeshPlan(origin, 1 / CELLS, (PatchPlan(0, None, shape),)), gas)

    def flow(x: Floats, y: Floats) -> list[Floats | float]:
        is_dense = (x, y)[axis] < 0
        return [np.where(is_dense, 1, THIN), 0.0, 0.0, np.where(is_dense, 1, thin_pressure(gas))]

    evolve(solver := rig.start(setup, flow), END)
    cells = cells_of(solver)
    return cells.mean(abs(cells.primitive[0] - exact_density(gas, (cells.x, cells.y)[axis] / END)))

"""Nothing is lost at the edges of levels, and a sink reports all that it takes."""

import math
from dataclasses import replace

import numpy as np

from bbh.checks.common import SolverConfig, cells_of, conserved_of, evolve, periodic, square_mesh
from bbh.scenes.orbit import KeplerOrbit
from bbh.scenes.setup import Body, Floats, Flow, Gas, Setup, SinkKind


def random_waves(gas: Gas, seed: int) -> Flow:
    """Random waves, strong enough to make shocks, in a periodic square of side 4."""
    phases = np.random.default_rng(seed).uniform(0, math.tau, (4, 2))

    def flow(x: Floats, y: Floats) -> list[Floats]:
        a, b, c, d = (np.sin(math.pi * x + p) * np.sin(math.pi * y + q) for p, q in phases)
        density = 1 + 0.7 * a
        temperature = 1 if gas.isothermal else 1 + 0.5 * d
        return [density, 0.3 + b, c - 0.2, gas.ambient_pressure * density * temperature]

    return flow


def _binary(gas: Gas, bodies: tuple[Body, ...]) -> Setup:
    return periodic(square_mesh(4, 48, 1, 2), gas, bodies=bodies, motion=KeplerOrbit())


def conservation_error(config: SolverConfig, gas: Gas, moving: bool, seed: int = 0) -> float:
    """The largest change in the total mass, momentum or energy, over the total of its magnitude."""
    markers = (Body(mass=0.0, sink_radius=1e-9, eval_radii=(0.1,)),) * 2
    setup = _binary(gas, markers) if moving else periodic(square_mesh(4, 48, 2), gas)
    solver = config.start(setup, random_waves(gas, seed))
    cells, before = cells_of(solver), conserved_of(solver)
    evolve(solver, 2.0)
    change = cells_of(solver).total(conserved_of(solver)) - cells.total(before)
    evolved = slice(3 if gas.isothermal else 4)
    return float(max(abs(change[evolved]) / cells.total(abs(before[evolved]))))


def removed_mass_error(config: SolverConfig, gas: Gas, kind: SinkKind = "absorbing") -> float:
    """What a binary's sinks report less what the grid lost, over all the mass."""
    softening = 1e-8 if kind == "absorbing" else 0.1
    bodies = tuple(Body(mass, 0.1, (0.14,), softening) for mass in KeplerOrbit().masses)
    setup = replace(_binary(gas, bodies), sink_kind=kind, sink_rate=20.0)
    solver = config.start(setup, lambda x, y: (1.0, 0.0, 0.0, gas.ambient_pressure))
    before = cells_of(solver).total(conserved_of(solver)[0])
    removed = evolve(solver, 1.0)["mdot_removed"].sum()
    after = cells_of(solver).total(conserved_of(solver)[0])
    return float(abs(1 - (after + removed) / before))

"""Nothing is lost at the edges of levels, and a sink reports all that it takes."""

import math

import numpy as np

from bbh.checks.rig import PERIODIC, Rig, cells_of, conserved_of, evolve, square_mesh
from bbh.scenes.orbit import KeplerOrbit
from bbh.scenes.setup import Body, Floats, Flow, Gas, Setup, SinkKind


def stirred(gas: Gas, seed: int) -> Flow:
    """Random waves, strong enough to make shocks, in a periodic square of side 4."""
    phases = np.random.default_rng(seed).uniform(0, math.tau, (4, 2))

    def flow(x: Floats, y: Floats) -> list[Floats]:
        a, b, c, d = (np.sin(math.pi * x + p) * np.sin(math.pi * y + q) for p, q in phases)
        density = 1 + 0.7 * a
        warmth = 1 if gas.isothermal else 1 + 0.5 * d
        return [density, 0.3 + b, c - 0.2, gas.ambient_pressure * density * warmth]

    return flow


def conservation_error(rig: Rig, gas: Gas, moving: bool, seed: int = 0) -> float:
    """The largest change in the total mass, momentum or energy, over the total of its magnitude."""
    markers = (Body(mass=0.0, sink_radius=1e-9, eval_radii=(0.1,)),) * 2
    setup = Setup(
        square_mesh(4, 48, 1, 2), gas, boundaries=PERIODIC, bodies=markers, motion=KeplerOrbit()
    )
    if not moving:
        setup = Setup(square_mesh(4, 48, 2), gas, boundaries=PERIODIC)
    solver = rig.start(setup, stirred(gas, seed))
    cells, before = cells_of(solver), conserved_of(solver)
    evolve(solver, 2.0)
    change = cells_of(solver).total(conserved_of(solver)) - cells.total(before)
    evolved = slice(3 if gas.isothermal else 4)
    return float(max(abs(change[evolved]) / cells.total(abs(before[evolved]))))


def removed_mass_error(rig: Rig, gas: Gas, kind: SinkKind = "absorbing") -> float:
    """What a binary's sinks report less what the grid lost, over all the mass."""
    orbit = KeplerOrbit()
    softening = 1e-8 if kind == "absorbing" else 0.1
    bodies = tuple(Body(mass, 0.1, (0.14,), softening) for mass in orbit.masses)
    setup = Setup(
        square_mesh(4, 48, 1, 2),
        gas,
        boundaries=PERIODIC,
        bodies=bodies,
        motion=orbit,
        sink_kind=kind,
        sink_rate=20.0,
    )
    solver = rig.start(setup, lambda x, y: (1.0, 0.0, 0.0, gas.ambient_pressure))
    before = cells_of(solver).total(conserved_of(solver)[0])
    removed = evolve(solver, 1.0)["mdot_removed"].sum()
    after = cells_of(solver).total(conserved_of(solver)[0])
    return float(abs(1 - (after + removed) / before))

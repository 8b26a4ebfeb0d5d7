"""A Mach 10 disc round one mass, on the fixed levels of `santa-barbara`.

A uniform disc with a constant viscosity ν flows inwards at 3π ν Σ through every circle, so the mass
that accumulates inside one measures the viscosity there. `python -m bbh.checks.keplerian_disc`
prints the manual's rows.
"""

import math
from dataclasses import replace

import numpy as np

from bbh.analysis.maps import cumulative, polar
from bbh.checks.common import AT_REST, SolverConfig, evolve
from bbh.engine.runtime import choose_runtime
from bbh.scenes.build import build_setup
from bbh.scenes.loading import load_scene
from bbh.scenes.setup import Body, Floats
from bbh.store.grids import patch_grids

RADII = np.arange(1.0, 6.1, 0.25)
VISCOSITY, SOFTENING = 1e-3, 0.3
DURATION = 20 * math.pi


def disc_errors(
    config: SolverConfig, keys: dict[str, object], time: float
) -> tuple[Floats, Floats]:
    """At `RADII`: the effective viscosity over 10⁻³, and the m = 4 share of Σ."""
    setup = build_setup(load_scene("santa-barbara", keys))
    temperature = setup.gas.sound_speed**2

    def disc(x: Floats, y: Floats) -> list[Floats | float]:
        softened = np.sqrt(x * x + y * y + SOFTENING**2)
        omega = np.sqrt((1 - temperature) / softened**3)
        return [1.0, -omega * y, omega * x, temperature / softened]

    fixed = tuple(patch for patch in setup.mesh.patches if patch.follows is None)
    mesh, bodies = replace(setup.mesh, patches=fixed), (Body(1.0, 0.1, (0.2,), SOFTENING),)
    setup = replace(setup, mesh=mesh, bodies=bodies, motion=AT_REST, sink_rate=0.0, far=disc)
    solver = replace(config, numerics=setup.numerics).start(setup, disc)
    evolve(solver, time)
    density = patch_grids(solver.patches(), 0)
    accumulated = cumulative(density, RADII) - math.pi * RADII**2
    rings = polar(density, RADII, np.arange(256) * math.tau / 256)
    return accumulated / (3 * math.pi * VISCOSITY * time), abs(np.fft.rfft(rings, axis=0)[4]) / 128


def disc_viscosity_error(config: SolverConfig) -> float:
    """Of a viscous preview's own viscosity, from r = 2 to 5."""
    effective, _ = disc_errors(config, {"mesh.cells_per_a": 50}, DURATION)
    return float(abs(effective[(RADII >= 2) & (RADII <= 5)] - 1).max())


if __name__ == "__main__":
    print("cells_per_a,viscosity,radius,viscosity_shown,m4")
    config = SolverConfig(choose_runtime("cpu", threads=1))
    for cells in (50, 100):
        for viscosity in (1e-9, VISCOSITY):
            keys = {"mesh.cells_per_a": cells, "gas.viscosity": viscosity}
            found = disc_errors(config, dict(keys), DURATION)
            for radius, effective, pattern in zip(RADII, *found, strict=True):
                print(f"{cells},{viscosity:g},{radius:g},{effective:.4f},{pattern:.5f}")

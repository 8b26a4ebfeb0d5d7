"""A Mach 10 disc round one mass, on the fixed levels of `santa-barbara`.

A uniform disc with a constant viscosity ν flows inwards at 3π ν Σ through every circle, so the mass
that gathers inside one measures the viscosity there. `python -m bbh.checks.keplerian_disc` prints
the manual's rows.
"""

import math
from dataclasses import replace

import numpy as np

from bbh.analysis.maps import cumulative, polar
from bbh.checks.rig import Rig, evolve
from bbh.engine.runtime import choose_runtime
from bbh.scenes.build import build_setup
from bbh.scenes.loading import load_scene
from bbh.scenes.setup import Body, Floats, SteadyMotion
from bbh.store.grids import patch_grids

RADII = np.arange(1.0, 6.1, 0.25)
VISCOSITY, SOFTENING = 1e-3, 0.3
DURATION = 20 * math.pi


def disc_errors(rig: Rig, keys: dict[str, object], time: float) -> tuple[Floats, Floats]:
    """At `RADII`: the viscosity that the disc shows over 10⁻³, and the m = 4 share of its Σ."""
    setup = build_setup(load_scene("santa-barbara", keys))
    warmth = setup.gas.sound_speed**2

    def disc(x: Floats, y: Floats) -> list[Floats | float]:
        softened = np.sqrt(x * x + y * y + SOFTENING**2)
        omega = np.sqrt((1 - warmth) / softened**3)
        return [1.0, -omega * y, omega * x, warmth / softened]

    fixed = tuple(patch for patch in setup.mesh.patches if patch.follows is None)
    lone = {"bodies": (Body(1.0, 0.1, (0.2,), SOFTENING),), "sink_rate": 0.0, "far": disc}
    setup = replace(setup, motion=SteadyMotion(((0.0, 0.0),), ((0.0, 0.0),)), **lone)  # type: ignore[arg-type]
    rig = replace(rig, numerics=setup.numerics)
    solver = rig.start(replace(setup, mesh=replace(setup.mesh, patches=fixed)), disc)
    evolve(solver, time)
    density = patch_grids(solver.patches(), 0)
    gathered = cumulative(density, RADII) - math.pi * RADII**2
    rings = polar(density, RADII, np.arange(256) * math.tau / 256)
    return gathered / (3 * math.pi * VISCOSITY * time), abs(np.fft.rfft(rings, axis=0)[4]) / 128


def disc_viscosity_error(rig: Rig) -> float:
    """Of a viscous preview's own viscosity, from r = 2 to 5."""
    shown, _ = disc_errors(rig, {"mesh.cells_per_a": 50}, DURATION)
    return float(abs(shown[(RADII >= 2) & (RADII <= 5)] - 1).max())


if __name__ == "__main__":
    print("cells_per_a,viscosity,radius,viscosity_shown,m4")
    for cells in (50, 100):
        for viscosity in (1e-9, VISCOSITY):
            keys = {"mesh.cells_per_a": cells, "gas.viscosity": viscosity}
            found = disc_errors(Rig(choose_runtime("cpu", threads=1)), dict(keys), DURATION)
            for radius, shown, pattern in zip(RADII, *found, strict=True):
                print(f"{cells},{viscosity:g},{radius:g},{shown:.4f},{pattern:.5f}")

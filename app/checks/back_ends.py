"""A short run of a small binary, for comparing one back end with another."""

from collections.abc import Mapping

from bbh.checks.common import conserved_of, evolve
from bbh.engine.runtime import Runtime
from bbh.engine.solver import Solver
from bbh.scenes.build import build_setup
from bbh.scenes.keys import Value
from bbh.scenes.loading import load_scene
from bbh.scenes.setup import Floats

SMALL = {"sink.radius": 0.05, "mesh.cells_per_a": 61.44, "mesh.box": 6}
"""Keys that leave patches on the sinks."""
TOLERANCES = {"f32": 2e-4, "f64": 1e-10}
"""Rounding grows a little in the shocks, and most in sums that nearly cancel."""


def outcome(keys: Mapping[str, Value], runtime: Runtime) -> dict[str, Floats]:
    """The series' columns, the gas and the innermost map."""
    solver = Solver(build_setup(load_scene("I-qb0.5", {**SMALL, **keys})), runtime)
    found = evolve(solver, 0.06)
    maps = solver.sample_maps()[-1]
    gas = {f"variable {k}": values for k, values in enumerate(conserved_of(solver))}
    return found | gas | {"density map": maps.density, "torque map": maps.torque_density}


def differences(ours: dict[str, Floats], theirs: dict[str, Floats]) -> dict[str, float]:
    """Each as a share of its quantity's size. A budget is the difference of two large sums."""
    return {
        name: float(abs(ours[name] - expected).max())
        / max(float(abs(expected).max()), 1.0 if name.endswith("budget") else 0.01)
        for name, expected in theirs.items()
    }

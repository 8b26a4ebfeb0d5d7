"""Patches that follow the sinks, beside one fixed finest level under the same coarser levels.

With patches, their parent level steps the fast gas just outside them, with its longer time step.
That moves a preview's ℓ0 through the split integrator's error in time, so the shift falls with the
step and with the cell size. `python tests/solver/test_following_patches.py`
prints the rows of `assets/rows/following-patches.csv`.
"""

import csv
import sys
from dataclasses import replace
from unittest.mock import patch

import pytest

import bbh
from bbh.scenes.mesh import PatchPlan

pytestmark = pytest.mark.slow

CASES = [
    ("preview", "split", 0.45),
    ("preview", "split", 0.22),
    ("standard", "split", 0.45),
    ("preview", "vl2", 0.45),
]


def l0_of(quality, integrator, cfl, follows):
    """By the conserved estimator, once the start's transient has passed."""
    keys = {"numerics.integrator": integrator, "numerics.cfl": cfl, "mesh.layout": "fixed"}
    scene = bbh.load_scene("I-FID", quality, time__end=310, time__average_from=120, **keys)
    mesh = scene.problem.mesh()
    if follows:
        *shared, _ = mesh.patches
        shape, level = (round(96 * scene.resolution),) * 2, len(shared)
        on_sinks = [PatchPlan(level, level - 1, shape, follows=body) for body in (0, 1)]
        mesh = replace(mesh, patches=(*shared, *on_sinks))
    with patch.object(type(scene.problem), "mesh", lambda _: mesh):
        simulation = bbh.Simulation(scene, backend="cpu", threads=1)
    simulation.advance(scene.time.end)
    cells = simulation.cells()
    assert (cells.area == cells.area.min()).sum() == sum(
        plan.shape[0] * plan.shape[1] for plan in mesh.patches if plan.level == mesh.levels - 1
    )
    return simulation.secular().conserved["l0"]


def shift(*case):
    return abs(l0_of(*case, follows=True).value - l0_of(*case, follows=False).value)


def test_with_the_default_integrator_the_shift_is_an_error_in_time():
    whole, half = shift(*CASES[0]), shift(*CASES[1])
    assert half < min(whole, 0.035)


def test_with_van_leers_integrator_there_is_next_to_none():
    assert shift(*CASES[3]) < 0.035


if __name__ == "__main__":
    rows = csv.writer(sys.stdout, lineterminator="\n")
    rows.writerow(["quality", "integrator", "cfl", "finest_level", "l0", "l0_error"])
    for case in CASES:
        for follows in (True, False):
            l0, level = l0_of(*case, follows), "following" if follows else "fixed"
            rows.writerow([*case, level, f"{l0.value:.4f}", f"{l0.error:.4f}"])
            sys.stdout.flush()

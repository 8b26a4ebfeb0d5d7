"""The start from gas that has relaxed round one merged sink."""

import math

import numpy as np
import pytest
from steering import finish, notices
from stored import queued_run
from tiny import assert_same_results, tiny_scene

import bbh
from bbh.engine.driver import drive
from bbh.engine.solver import Solver
from bbh.scenes.build import build_setup
from bbh.scenes.cost import cell_steps
from bbh.scenes.merged_sink import RADIUS, merged
from bbh.store.control import STOPPED_ON_REQUEST, request_stop
from bbh.store.creation import create_run

RELAXED = {"numerics__relax_orbits": 0.2, "time__end": 1}


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize(("lam", "e"), [(8, 0), (16, 0.85), (64, 0.3)])
def test_the_merged_sink_has_the_binarys_mass_and_outer_levels(dimensions, lam, e):
    keys = {"disc.lambda": lam, "binary.eccentricity": e, "binary.mass_ratio": 0.5}
    setup = build_setup(bbh.load_scene("I-FID", "preview", **keys, mesh__dimensions=dimensions))
    one = merged(setup)
    (body,), cells = one.bodies, 0.04 / setup.mesh.finest_spacing
    assert body.mass == pytest.approx(1) and not one.bodies_at(3.0).position.any()
    assert abs(math.log2(body.sink_radius / (RADIUS * lam))) <= 0.5
    assert body.sink_radius / one.mesh.finest_spacing == pytest.approx(cells)
    assert one.mesh.patches == setup.mesh.patches[: one.mesh.levels]
    assert cell_steps(one, 1) < cell_steps(setup, 1) * 4 / lam


def test_the_run_starts_from_that_gas_at_time_zero():
    scene = tiny_scene(**RELAXED)
    relaxed = bbh.Simulation(scene, backend="cpu", threads=1)
    setup = build_setup(scene)
    alone = Solver(merged(setup), relaxed._loop.solver.runtime)
    while alone.time < setup.relaxation:
        alone.advance(setup.relaxation)
    root, gas = alone.patches()[0].fields, relaxed._loop.solver.patches()[0].fields
    assert setup.relaxation == pytest.approx(0.2 * math.tau * 2.5**1.5) and relaxed.time == 0
    assert np.ptp(root[0]) > 1
    np.testing.assert_allclose(gas[:, :3], root[:, :3], atol=1e-5)


def test_a_stop_while_it_relaxes_is_prompt_and_loses_nothing(tmp_path):
    whole, broken = (queued_run(tmp_path / name, **RELAXED) for name in ("whole", "broken"))
    assert "relaxes round one merged sink" in notices(finish(whole.path))
    for event in drive(broken.path, threads=1):
        if "relaxes" in notices([event]):
            request_stop(broken.path)
    assert (event.status.time, event.status.reason) == (0, STOPPED_ON_REQUEST)
    finish(broken.path)
    assert_same_results(broken.path, whole.path)


def test_a_start_from_another_run_says_that_it_does_not_relax(tiny_run, tmp_path):
    run = create_run(tiny_scene(**RELAXED), tmp_path / "run", "cpu", start_from=tiny_run)
    assert "numerics.relax_orbits has no effect" in notices(finish(run.path))


@pytest.mark.parametrize(("thermal_mass", "side"), [(8, 25), (1, 25), (0.001, 250)])
def test_the_box_is_ten_hill_radii_or_ten_scale_heights(thermal_mass, side):
    assert bbh.load_scene("I-FID", disc__q=thermal_mass * 1e-6).problem.box == pytest.approx(side)

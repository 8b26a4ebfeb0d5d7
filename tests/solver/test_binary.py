"""Short runs of real binaries, and the long ones whose results the paper gives."""

from dataclasses import replace

import numpy as np
import pytest

import bbh
from bbh.analysis.published import compare
from bbh.analysis.report import report_on
from bbh.checks.rig import Rig, cells_of, evolve, square_mesh
from bbh.checks.suite import AIR
from bbh.engine.runtime import choose_runtime
from bbh.engine.simulation import Simulation
from bbh.scenes.build import build_setup
from bbh.scenes.mesh import PatchPlan
from bbh.scenes.setup import Boundaries, Setup

pytestmark = pytest.mark.xdist_group("ppm-hllc-f32")


def simulate(name, end, **keys):
    setup = build_setup(bbh.load_scene(name, "preview", **keys))
    simulation = Simulation(setup, choose_runtime("cpu", threads=1))
    return simulation, evolve(simulation, end)


def run(folder, name, quality, precision="f32", **keys):
    scene = bbh.load_scene(name, quality, **keys)
    return bbh.run(scene, folder, backend="cpu", precision=precision, threads=1)


def test_a_short_run_agrees_with_athena(tmp_path):
    """Athena++ at this resolution: ṁ = 0.43 and ℓ0 = 0.26, or 0.46 and 0.09 comoving."""
    keys = {"time.end": 48, "time.average_from": 24, "output.map_orbits": 2}
    finished = run(tmp_path / "run", "I-rs0.08", "preview", output__frames_per_orbit=0, **keys)
    result = finished.secular()
    for ours, (mdot, l0) in ((result.paper, (0.43, 0.26)), (result.comoving, (0.46, 0.09))):
        assert ours["mdot"].value == pytest.approx(mdot, rel=0.15)
        assert ours["l0"].value == pytest.approx(l0, abs=0.15)
    balance = report_on(finished).as_json()["torque_map"]
    assert balance["map_integral"] == pytest.approx(balance["series_mean"], rel=0.05)


def test_torques_and_powers_are_those_of_the_forces():
    simulation, _ = simulate("I-qb0.5", 0.5, binary__eccentricity=0.2)
    found = simulation.advance(simulation.time + 1e-5)
    bodies = simulation.setup.motion.at(np.array([simulation.time]))
    (x, y), velocity = bodies.position[0].T, bodies.orbital_velocity[0]
    for kind in ("acc", "pres", "grav"):
        force = found[f"force_{kind}"]
        torque, power = force[..., 1] @ x - force[..., 0] @ y, (force * velocity).sum(axis=(-1, -2))
        np.testing.assert_allclose(found[f"torque_{kind}"], torque, rtol=2e-3)
        np.testing.assert_allclose(found[f"power_{kind}"], power, rtol=2e-3)


def test_equal_masses_in_a_symmetric_wind_accrete_alike():
    _, found = simulate("I-FID", 1.0, disc__beta=0)
    np.testing.assert_allclose(found["mdot"][..., 0], found["mdot"][..., 1], rtol=1e-3)
    np.testing.assert_allclose(found["force_grav"][:, 0], -found["force_grav"][:, 1], rtol=1e-2)


@pytest.mark.parametrize("gamma", [1.001, 1.01])
def test_nearly_isothermal_gas_stays_sound_in_f32(gamma):
    simulation, _ = simulate("I-FID", 3.0, gas__gamma=gamma)
    density, _, _, pressure = cells_of(simulation).primitive
    warmth = pressure / density / simulation.setup.gas.ambient_pressure
    assert simulation.counts["halved_steps"] == 0
    assert np.median(warmth) == pytest.approx(1, abs=0.01)
    assert warmth[density > 0.01].min() > 0.8


def test_the_damping_zone_restores_the_wind_at_its_rate():
    sides = Boundaries(damping_time=0.02, damping_width=0.25)
    setup = Setup(square_mesh(8, 32), replace(AIR, sound_speed=1e-2), boundaries=sides)
    rig = Rig(choose_runtime("cpu", threads=1))
    simulation = rig.start(setup, lambda x, y: (2.0, 0.0, 0.0, setup.gas.ambient_pressure))
    evolve(simulation, 0.02)
    cells = cells_of(simulation)
    expected = np.where(np.maximum(abs(cells.x), abs(cells.y)) > 3, 1 + np.exp(-1), 2)
    np.testing.assert_allclose(cells.primitive[0], expected, rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "riemann"),
    [
        ("I-FID", "hllc"),
        ("I-FID", "roe"),
        ("I-ret", "hllc"),
        ("I-qb0.1", "hllc"),
        ("I-eb0.5", "hllc"),
    ],
)
def test_standard_quality_agrees_with_the_paper(tmp_path, name, riemann):
    finished = run(tmp_path / "run", name, "standard", numerics__riemann=riemann)
    assert compare(finished.secular(), finished.scene).agrees


@pytest.mark.slow
def test_a_preview_agrees_with_a_solver_in_c_in_either_precision(tmp_path):
    single = run(tmp_path / "single", "I-FID", "preview").secular().paper
    double = run(tmp_path / "double", "I-FID", "preview", "f64").secular().paper
    assert single["mdot"].value == pytest.approx(0.178, rel=0.15)
    assert single["l0"].value == pytest.approx(-0.48, abs=0.15)
    assert double["l0"].value == pytest.approx(single["l0"].value, abs=0.05)


@pytest.mark.slow
def test_following_patches_stand_in_for_a_fixed_finest_level(tmp_path, monkeypatch):
    """Under the same other levels; the default's are narrower, which moves ℓ0 by 0.1."""
    fixed = run(tmp_path / "fixed", "I-FID", "preview", mesh__layout="fixed")
    *shared, _ = fixed.setup.mesh.patches
    on_sinks = [PatchPlan(len(shared), len(shared) - 1, (24, 24), follows=body) for body in (0, 1)]
    mesh = replace(fixed.setup.mesh, patches=(*shared, *on_sinks))
    monkeypatch.setattr("bbh.scenes.build.plan_binary_mesh", lambda *_: mesh)
    following = run(tmp_path / "following", "I-FID", "preview")
    assert following.setup.mesh == mesh
    ours, theirs = (finished.secular().paper["l0"].value for finished in (following, fixed))
    assert ours == pytest.approx(theirs, abs=0.05)

"""Short runs of real binaries, and the long ones whose results the paper gives."""

from dataclasses import replace

import numpy as np
import pytest
from solver_runs import series_of, simulation_of
from tiny import assert_same_results, tiny_scene

import bbh
from bbh.analysis.published import compare
from bbh.analysis.rates import rates
from bbh.analysis.report import Report
from bbh.checks.common import SolverConfig, cells_of, evolve, square_mesh
from bbh.checks.suite import AIR
from bbh.engine.runtime import choose_runtime
from bbh.scenes.problems.wind import analytic_rates
from bbh.scenes.setup import Boundaries, Numerics, Setup

pytestmark = pytest.mark.xdist_group("split-ppm-hllc-f32")


SETTLED = {"time.end": 190, "time.average_from": 70, "output.frames_per_orbit": 0}


def simulate(name, end, **keys):
    simulation = simulation_of(name, keys)[1]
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
    balance = Report(finished).as_json()["torque_map"]
    assert balance["map_integral"] == pytest.approx(balance["series_mean"], rel=0.05)


def test_the_orbit_shrinks_as_it_does_when_the_measured_forces_act_on_it():
    """Kepler's a, before and after the bodies take one root step's mass and impulse."""
    scene, simulation = simulation_of("I-qb0.5", {"binary.eccentricity": 0.2})
    evolve(simulation, 1.0)
    series = series_of(simulation, 1.0001)
    bodies = simulation.setup.motion.at(np.array([simulation.time]))
    masses = np.array([body.mass for body in simulation.setup.bodies])

    def log_a(span):
        force = (series["force_sink"] + series["force_pull"])[0]
        velocity = bodies.orbital_velocity[0] + span * force / masses[:, None]
        mass = masses.sum() + span * series["mdot_removed"].sum()
        speed, distance = (np.hypot(*(v[0] - v[1])) for v in (velocity, bodies.position[0]))
        return -np.log(2 / distance - speed**2 / mass)

    expected = (log_a(1e-6) - log_a(-1e-6)) / 2e-6
    assert rates(series, scene, "conserved")["adot"][0] == pytest.approx(expected, rel=5e-3)


def test_the_accreted_mass_converges():
    """In the smooth first infall. A sink's edge is a staircase, so first order is due."""
    keys = {"sink.radius": 0.15, "mesh.box": 8, "mesh.reach": 0, "mesh.layout": "fixed"}
    coarse, middle, fine = (
        simulate("I-FID", 1.5, **keys, mesh__cells_per_a=cells)[1]["mdot_removed"].sum()
        for cells in (20, 40, 80)
    )
    assert (coarse - middle) / (middle - fine) > 1.8
    assert middle == pytest.approx(fine, rel=0.02)


def test_a_fast_wind_is_accreted_at_the_bhl_rate():
    """Li & Lai (2022), appendix B, find the 2D formula to hold from Mach 4."""
    keys = {"wind.mach": 4, "mesh.cells_per_a": 64, "sink.radius": 0.04}
    _, simulation = simulation_of("BHL", keys)
    evolve(simulation, 14)
    mdot = evolve(simulation, 15)["mdot_removed"].sum()
    assert mdot == pytest.approx(analytic_rates(8.0, 4.0, 3.0)["bhl"], rel=0.05)


def test_a_run_on_the_default_threads_resumes_bit_for_bit(tmp_path):
    scene = tiny_scene(time__end=10)
    bbh.run(scene, tmp_path / "unbroken", backend="cpu")
    stopped = bbh.run(scene, tmp_path / "resumed", backend="cpu", max_wall=1e-3)
    assert 0 < stopped.status().time < 10
    assert_same_results(bbh.resume(stopped.path).path, tmp_path / "unbroken")


def test_a_seed_perturbs_the_start_faintly_and_repeatably():
    plain, one, again, other = (
        cells_of(simulation_of("I-FID", {"numerics.seed": seed})[1]).density
        for seed in (0, 1, 1, 2)
    )
    assert np.array_equal(one, again) and not np.array_equal(one, other)
    assert 5e-5 < abs(one - plain).max() < 1.01e-4


def test_torques_and_powers_are_those_of_the_forces():
    simulation, _ = simulate("I-qb0.5", 0.5, binary__eccentricity=0.2)
    found = simulation.advance(simulation.time + 1e-5)
    bodies = simulation.setup.motion.at(np.array([simulation.time]))
    (x, y), velocity = bodies.position[0].T, bodies.orbital_velocity[0]
    for kind in ("acc", "pres", "grav", "sink", "pull"):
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
    *_, density, _, _, pressure = cells_of(simulation)
    warmth = pressure / density / simulation.setup.gas.ambient_pressure
    assert simulation.counts["halved_steps"] == 0
    assert np.median(warmth) == pytest.approx(1, abs=0.01)
    assert warmth[density > 0.01].min() > 0.8


def test_the_damping_zone_restores_the_wind_at_its_rate():
    sides = Boundaries(damping_time=0.02, damping_width=0.25)
    setup = Setup(square_mesh(8, 32), replace(AIR, sound_speed=1e-2), boundaries=sides)
    config = SolverConfig(choose_runtime("cpu", threads=1))
    simulation = config.start(setup, lambda x, y: (2.0, 0.0, 0.0, setup.gas.ambient_pressure))
    evolve(simulation, 0.02)
    cells = cells_of(simulation)
    expected = np.where(np.maximum(abs(cells.x), abs(cells.y)) > 3, 1 + np.exp(-1), 2)
    np.testing.assert_allclose(cells.density, expected, rtol=1e-5)


COLD = {"disc.h": 0.003}, {"disc.q": 1e-4}


@pytest.mark.parametrize("integrator", ["split", "vl2"])
def test_a_void_between_dense_cells_gets_ghosts_that_move_as_it_does(integrator):
    """It has no slope of density but has theirs of momentum, which its heat cannot reveal."""
    gas = replace(AIR, gamma=1.001, sound_speed=0.1)

    def void(x, y):
        density = np.where(abs(x + 1.04) < 0.04, 1e-5, 1.0)
        return density, np.sign(x + 1.04) * (density == 1), 0.0, gas.ambient_pressure * density

    config = SolverConfig(choose_runtime("cpu", threads=1), Numerics(integrator=integrator))
    evolve(simulation := config.start(Setup(square_mesh(4, 48, 1), gas), void), 0.1)
    assert simulation.counts["halved_steps"] == 0
    assert abs(cells_of(simulation).vx).max() < 2


@pytest.mark.parametrize("integrator", ["split", pytest.param("vl2", marks=pytest.mark.slow)])
@pytest.mark.parametrize("disc", [COLD[1], pytest.param(COLD[0], marks=pytest.mark.slow)])
def test_nearly_isothermal_gas_first_accretes_the_mass_that_isothermal_gas_does(disc, integrator):
    """Through the first collision of the streams, before the flow turns chaotic."""
    masses = []
    for gas in ({"gas.gamma": 1.001}, {"gas.gamma": 1.01}, {"gas.eos": "isothermal"}):
        found = simulate("I-FID", 4.0, numerics__integrator=integrator, **disc | gas)[1]
        masses.append(found["mdot_removed"].sum())
    np.testing.assert_allclose(masses[:2], masses[2], rtol=0.015)


@pytest.mark.slow
@pytest.mark.parametrize("integrator", ["split", "vl2"])
@pytest.mark.parametrize("disc", COLD)
def test_nearly_isothermal_gas_in_a_thin_disc_accretes_as_isothermal_gas_does(disc, integrator):
    """The flow is chaotic, so the means agree only within their errors."""
    rates = []
    for gas in ({"gas.gamma": 1.001}, {"gas.gamma": 1.01}, {"gas.eos": "isothermal"}):
        scene = bbh.load_scene("I-FID", "preview", numerics__integrator=integrator, **disc | gas)
        (simulation := bbh.Simulation(scene, backend="cpu", threads=1)).advance(40)
        result = simulation.secular(8)
        assert not result.health.repairs and max(result.left_over.values()) < 1e-4
        rates.append(result.conserved["mdot"])
    *soft, isothermal = rates
    for rate in soft:
        assert abs(rate.value - isothermal.value) < 3 * np.hypot(rate.error, isothermal.error)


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
    keys = SETTLED | {"numerics.riemann": riemann, "mesh.reach": 0 if riemann == "roe" else 2}
    finished = run(tmp_path / "run", name, "standard", **keys)
    assert compare(result := finished.secular(), finished.scene).agrees
    assert result.left_over["mass"] < 2e-3 and result.left_over["momentum"] < 1e-2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("integrator", "precision"), [("vl2", "f32"), ("split", "f32"), ("split", "f64")]
)
def test_a_preview_agrees_with_a_separate_solver_in_c(tmp_path, integrator, precision):
    """That has van Leer's integrator, PPM, HLLC and this mesh. It varies by 0.05 in ℓ0 itself."""
    keys = SETTLED | {"numerics.integrator": integrator, "mesh.reach": 0}
    result = run(tmp_path / "run", "I-FID", "preview", precision, **keys).secular()
    assert result.conserved["mdot"].value == pytest.approx(0.223, rel=0.06)
    assert result.conserved["edot"].value == pytest.approx(-0.915, rel=0.03)
    assert result.conserved["l0"].value == pytest.approx(-0.525, abs=0.05)

"""Cooling, locally isothermal gas and the Gaussian sink, beyond their own checks."""

import math
from dataclasses import replace

import numpy as np
import pytest
from tiny import tiny_scene

import bbh
from bbh.checks.common import (
    PERIODIC,
    SolverConfig,
    cells_of,
    evolve,
    source_term_error,
    square_mesh,
)
from bbh.checks.suite import AIR
from bbh.checks.waves import AMPLITUDE, WAVENUMBER, simple_wave
from bbh.engine.runtime import choose_runtime
from bbh.scenes.setup import Body, Frame, Setup, SteadyMotion

pytestmark = pytest.mark.xdist_group("sources")


@pytest.fixture
def config():
    return SolverConfig(choose_runtime("cpu", threads=1))


def test_a_uniform_gas_cools_alike_on_every_level(config):
    """The levels' steps differ, and with them the impulse of the falling pressure at an edge."""
    assert source_term_error(config, "cooling", levels=3) < 2e-3


@pytest.mark.parametrize("time", [0.02, 0.1, 1.0])
def test_cooling_damps_a_sound_wave_as_linear_theory_says(config, time):
    """With s = −iω, s³ + s²/τ + k² c² (s + 1/(γτ)) = 0."""
    setup = Setup(square_mesh(1, 64), AIR, boundaries=PERIODIC, sources=(("cooling", time),))
    solver, sizes = config.start(setup, lambda x, y: simple_wave(AIR, x, y)), []
    for end in np.linspace(1, 2, 21):
        evolve(solver, end)
        gas = cells_of(solver)
        sizes.append(abs(gas.total(gas.vx * np.exp(math.tau * 1j * (gas.x + gas.y)))))
    roots = np.roots([1, 1 / time, WAVENUMBER**2, WAVENUMBER**2 / (AIR.gamma * time)])
    found = np.polyfit(np.linspace(1, 2, 21), np.log(np.array(sizes) / AMPLITUDE), 1)[0]
    assert found == pytest.approx(roots[roots.imag.argmax()].real, rel=0.08)


def test_a_binary_with_instant_cooling_keeps_the_far_temperature():
    simulation = bbh.Simulation(tiny_scene(gas__cooling_time=1e-9), threads=1)
    simulation.advance(2)
    gas = simulation.cells()
    warmth = (gas.pressure / gas.density)[gas.density > 0.01]
    assert np.median(abs(warmth / (0.4 / 1.6) - 1)) < 1e-5


def test_cooling_aims_at_the_far_value_of_each_cells_own_place_on_following_patches():
    keys = {"gas.eos": "adiabatic", "gas.cooling_time": 1e-9, "gas.viscosity": 0}
    scene = bbh.load_scene("santa-barbara", "preview", mesh__box=8, **keys)
    (simulation := bbh.Simulation(scene, threads=1)).advance(2)
    gas = simulation.cells()
    on_patches = gas.area == gas.area.min()
    assert scene.problem.mesh().patches[-1].follows == 1
    ratio = gas.pressure / gas.density / (0.01 / np.maximum(np.hypot(gas.x, gas.y), 0.5))
    np.testing.assert_allclose(np.percentile(ratio[on_patches], [5, 95]), 1, atol=1e-3)


@pytest.mark.parametrize("speed", [0, 3])
@pytest.mark.parametrize("process", ["cooling", "damping"])
def test_relaxation_by_less_than_the_last_digit_in_each_step_is_not_lost(config, process, speed):
    time, start = 1e6, 2 * AIR.ambient_pressure
    setup = Setup(square_mesh(1, 8), AIR, Frame(wind=(speed, 0)), PERIODIC)
    if process == "cooling":
        setup = replace(setup, sources=(("cooling", time),))
    else:
        setup = replace(setup, boundaries=replace(PERIODIC, damping_time=time, damping_width=1))
    evolve(solver := config.start(setup, lambda x, y: (1, speed, 0, start)), 60)
    fall = start - cells_of(solver).pressure
    np.testing.assert_allclose(fall, AIR.ambient_pressure * 60 / time, rtol=0.03)


@pytest.mark.parametrize("rate", [1e-2, 1e-5])
def test_a_gaussian_sink_takes_the_integral_of_its_rate(config, rate):
    """∫ exp(−d⁴/r⁴) dA = π^(3/2) r² / 2."""
    at_rest = ((0.0, 0.0),)
    setup = Setup(square_mesh(1, 96), AIR, bodies=(Body(0.0, 0.1, (0.2,), 0.1),), sink_rate=rate)
    setup = replace(
        setup, motion=SteadyMotion(at_rest, at_rest), sink_kind="gradual", sink_profile="gaussian"
    )
    end = 0.1 if rate > 1e-3 else 2.0  # long enough for a few hundred of f32's last digits
    taken = evolve(config.start(setup, setup.wind), end)["mdot_removed"][0]
    assert taken == pytest.approx(end * rate * math.pi**1.5 * 0.1**2 / 2, rel=5e-3)


@pytest.mark.parametrize(
    "binary", [{}, {"mass_ratio": 0.3, "eccentricity": 0.3, "sense": "retrograde"}]
)
@pytest.mark.parametrize(
    # So little gas has reached the sinks that the disc's total in f32 is off by up to 3e-3 of it.
    ("precision", "left_over"),
    [("f32", 5e-3), pytest.param("f64", 1e-9, marks=pytest.mark.slow)],
)
def test_a_circumbinary_disc_closes_its_budgets_and_its_outer_torque_is_the_pull(
    binary, precision, left_over
):
    keys = {"mesh.cells_per_a": 16, "sink.radius": 0.15, "output.series_interval": 1e-3}
    scene = bbh.load_scene("santa-barbara", binary=binary, **keys)
    simulation = bbh.Simulation(scene, precision=precision, threads=1)
    simulation.advance(1)  # no gas has come within r = 1 yet
    series = simulation.series
    outer = np.convolve(series["outer_torque"], [0.5, 0.5], "valid")
    # The split step is second order over two steps. In one, the error of its first axis shows.
    miss = np.convolve(outer - series["torque_pull"][1:], [0.5, 0.5], "valid")
    assert abs(miss).max() < 0.05 * abs(outer).max() + 2e-4
    first, before = len(series["t"]), simulation.cells()
    simulation.advance(80)  # until the sinks have taken far more than rounding loses
    after, series = simulation.cells(), simulation.series
    _, sinks, *others = series["dt"][first:] @ series["mass_budget"][first:]
    change = after.total(after.density) - before.total(before.density)
    assert change - sum(others) == pytest.approx(sinks, rel=left_over / 20)  # summed in f64
    assert max(simulation.secular(10).left_over.values()) < left_over
    assert not simulation.secular(10).health.mark


def test_the_eccentricity_of_a_disc_of_ellipses_and_its_turning():
    problem = bbh.load_scene("santa-barbara").problem
    r, angle = (a.ravel() for a in np.meshgrid([2.0, 3.0], np.arange(64) * math.tau / 64))
    rows = []
    for t in (0.0, 100.0, 200.0, 300.0):
        true_anomaly, one = angle - 0.02 * t, np.ones_like(r)
        semilatus = r * (1 + 0.2 * np.cos(true_anomaly))
        velocity = (0.2 * np.sin(true_anomaly) + 1j * semilatus / r) / np.sqrt(semilatus)
        z, v = r * np.exp(1j * angle), velocity * np.exp(1j * angle)
        gas = bbh.Cells(t, np.zeros((2, 2)), z.real, z.imag, one, one, v.real, v.imag, one)
        rows.append({"t": t, **problem.measure(gas)})
    measured = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    parts = (f"{a}_{b}" for a in ("torque", "power") for b in ("acc", "pres", "grav", "visc"))
    measured |= dict.fromkeys([*parts, "mdot_over_r"], np.zeros(4))
    measured |= dict.fromkeys(["mdot", "mdot_removed", "spin_torque"], np.zeros((4, 2)))
    curves = problem.curves(measured)
    np.testing.assert_allclose(curves["cavity_e"], 0.2)
    np.testing.assert_allclose(curves["cavity_precession"], 0.02)

"""3D: against the 2D solver, conservation, the stratified box, and Athena++'s binaries."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from solver_runs import series_of, simulation_of
from twins import TWIN_3D

import bbh
from bbh.analysis.budgets import budgets
from bbh.checks import back_ends
from bbh.checks.common import (
    PERIODIC,
    SolverConfig,
    cells_of,
    conserved_of,
    cube_mesh,
    evolve,
    square_mesh,
)
from bbh.checks.conservation import random_waves
from bbh.checks.suite import AIR, ISOTHERMAL, VISCOUS
from bbh.checks.three_dimensions import atmosphere_speed
from bbh.engine.runtime import choose_runtime, probe
from bbh.scenes.mesh import MeshPlan, PatchPlan
from bbh.scenes.orbit import KeplerOrbit
from bbh.scenes.setup import Body, Boundaries, Frame, Setup

pytestmark = pytest.mark.xdist_group("3d")
slow = pytest.mark.slow

SMALL = {"mesh.dimensions": 3, "sink.radius": 0.08, "mesh.cells_per_a": 48, "mesh.box": 8}
SMALL |= {"mesh.height": 1.5}
OTHER_GAS = {"gas.eos": "isothermal", "gas.alpha": 0.1}
MARKERS = (Body(mass=0.0, sink_radius=1e-9, eval_radii=(0.1,)),) * 2


def started(setup, flow, precision="f32"):
    return SolverConfig(choose_runtime("cpu", precision, threads=1)).start(setup, flow)


def full_height(mesh, layers=4):
    patches = (replace(patch, layers=layers << patch.level) for patch in mesh.patches)
    return replace(mesh, patches=tuple(patches))


def stirred(x, y, z):
    """Shocks in all three directions, in a periodic box of side 4."""
    density, vx, vy, pressure = random_waves(AIR, 1)(x + 0.4 * z, y - 0.3 * z)
    return density, vx, vy, np.sin(np.pi * z) * np.cos(np.pi * x), pressure


@pytest.mark.parametrize("gas", [AIR, pytest.param(VISCOUS, marks=slow)])
@pytest.mark.parametrize(
    ("frame", "sides"),
    [(Frame(), PERIODIC), (Frame(0.3, 1.5, stratified=False), Boundaries(damping_width=0.1))],
)
def test_a_flow_that_does_not_depend_on_z_gives_the_2d_answer(gas, frame, sides):
    found = []
    for mesh in (square_mesh(4, 24, 2), full_height(square_mesh(4, 24, 2))):
        solver = started(Setup(mesh, gas, frame, sides), random_waves(gas, 0))
        for end in np.linspace(0, 0.3, 31):  # so that both take the same steps
            evolve(solver, end)
        found.append(solver.patches())
    for flat, solid in zip(*found, strict=True):
        assert abs(solid.fields[3]).max() < 1e-6
        assert abs(solid.fields[[0, 1, 2, 4]] - flat.fields[:, None]).max() < 2e-5


def test_a_flow_along_z_is_that_along_x():
    def blast(along, across):
        return 1.0, 0.0, 0.0, np.where(np.hypot(along, across) < 0.3, 10.0, 0.1)

    setup = Setup(cube_mesh(2, 32, 1), AIR, boundaries=PERIODIC)
    evolve(solver := started(setup, lambda x, y, z: blast(np.hypot(x, z), y)), 0.2)
    density = solver.patches()[0].fields[0, :, :, 16:]
    assert density.max() > 2
    assert abs(density - density.transpose(2, 1, 0)).mean() < 0.005


@pytest.mark.parametrize("gas", [AIR, pytest.param(VISCOUS, marks=slow)])
def test_shocks_across_fixed_and_moving_levels_are_conserved(gas):
    mesh = cube_mesh(4, 48, 1, 2)
    setup = Setup(mesh, gas, boundaries=PERIODIC, bodies=MARKERS, motion=KeplerOrbit())
    solver, evolved = started(setup, stirred), [0, 1, 2] + [4] * (not gas.isothermal)
    cells, before = cells_of(solver), conserved_of(solver)[evolved]
    evolve(solver, 0.6)
    change = cells_of(solver).total(conserved_of(solver)[evolved]) - cells.total(before)
    assert (abs(change) < 1e-6 * cells.total(abs(before))).all()


@pytest.mark.parametrize(
    ("gas", "side"),
    [
        (AIR, 64),
        (replace(AIR, gamma=1.001), 200),
        pytest.param(ISOTHERMAL, 64, marks=slow),
        pytest.param(VISCOUS, 16, marks=slow),
    ],
)
def test_the_atmosphere_stays_at_rest_in_cells_that_are_taller_than_it(gas, side):
    config = SolverConfig(choose_runtime("cpu", threads=1))
    assert atmosphere_speed(config, gas, side) < 1e-3


def column(gas, layers, height, top):
    """A narrow box in a disc whose scale height is 1."""
    spacing = height / layers
    mesh = MeshPlan((-4 * spacing,) * 2, spacing, (PatchPlan(0, None, (8, 8), layers=layers),))
    return Setup(mesh, gas, Frame(gas.ambient_pressure**0.5), replace(PERIODIC, top=top))


def test_the_disc_breathes_at_the_frequency_of_theory():
    """An expansion with vz ∝ z is an exact mode, of frequency √(γ + 1) Ω."""

    def phase_error(layers):
        def breathing(x, y, z):
            density = setup.atmosphere.density(z)
            return density, 0.0, 0.0, 1e-4 * z * np.exp(-((z / 5.5) ** 20)), density / AIR.gamma

        def moment():
            cells = cells_of(solver)
            return cells.total(cells.density * cells.z * cells.vz)

        solver = started(setup := column(AIR, layers, 6, "periodic"), breathing)
        before = moment()
        evolve(solver, 2.5 * np.pi / (setup.frame.omega * (AIR.gamma + 1) ** 0.5))
        return abs(moment() / before)

    coarse, fine = phase_error(48), phase_error(96)
    assert fine < 0.3 * coarse and fine < 0.003 * 2.5 * np.pi


@pytest.mark.parametrize(("top", "low", "high"), [("inflow", 0, 0.02), ("periodic", 0.5, 1)])
def test_the_top_lets_a_wave_out_that_a_lid_would_keep(top, low, high):
    setup = column(AIR, 192, 3, top)

    def pulse(x, y, z):
        density, wave = setup.atmosphere.density(z), 1e-2 * np.exp(-((z - 2) ** 2) / 0.05)
        wave *= np.sin(20 * z)
        return density * (1 + wave), 0.0, 0.0, wave, density * (1 / AIR.gamma + wave)

    def energy():
        cells = cells_of(solver)
        return cells.total(cells.density * cells.vz**2)

    solver = started(replace(setup, far=setup.wind), pulse)
    before = energy()
    evolve(solver, 2.0)
    assert low < energy() / before < high


@functools.cache
def binary_series(precision="f32", **keys):
    _, solver = simulation_of("I-qb0.5", SMALL | keys, precision)
    assert solver.setup.mesh.patches[-1].follows is not None
    assert solver.setup.mesh.reaches_top(1)
    before = cells_of(solver).total(conserved_of(solver)[:3])
    series = series_of(solver, 0.6)
    return series, cells_of(solver).total(conserved_of(solver)[:3]) - before


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"sink.kind": "gradual"},
        {"sink.kind": "torque-free"},
        pytest.param(OTHER_GAS, marks=slow),
        pytest.param({"gas.cooling_time": 0.1}, marks=slow),
    ],
)
def test_a_binary_closes_its_budgets(keys):
    series, change = binary_series(**keys)
    found = budgets(series, (0, 0.6))
    assert found["mass"].left_over < 4e-4 and found["momentum"].left_over < 3e-5
    # The host sums the grid's mass in f64, on both sides of the midplane.
    came_in = 0.6 * sum(found["mass"].terms[name] for name in ("edges", "damping", "floors"))
    assert series["mdot_removed"].sum(1) @ series["dt"] == pytest.approx(came_in - change[0], 2e-4)
    assert (series["mdot"][:, 0, 0] == series["mdot_removed"]).all()


@slow
@pytest.mark.parametrize("keys", [{}, {"disc.q": 1e-4}, {"gas.alpha": 0.1}])
def test_the_budgets_close_to_rounding_in_f64(keys):
    series, _ = binary_series("f64", **keys)
    assert max(budget.left_over for budget in budgets(series, (0, 0.6)).values()) < 1e-10


def test_equal_bodies_without_a_headwind_feel_opposite_forces():
    _, solver = simulation_of("I-FID", SMALL | {"disc.beta": 0})
    series = series_of(solver, 0.6)
    for name in ("force_sink", "force_pull"):
        assert abs(series[name].sum(axis=1)).max() < 1e-4 * abs(series[name]).max()


def test_a_torque_free_sphere_takes_no_spin():
    free, plain = (binary_series(**{"sink.kind": kind})[0] for kind in ("torque-free", "gradual"))
    assert abs(free["spin_torque"]).max() < 1e-3 * abs(plain["spin_torque"]).max()


@slow
def test_cooling_restores_the_temperature_at_every_height():
    _, solver = simulation_of("I-qb0.5", SMALL | {"gas.cooling_time": 1e-6})
    evolve(solver, 0.3)
    cells = cells_of(solver)
    error = abs(cells.pressure / cells.density / solver.setup.gas.ambient_pressure - 1)
    assert np.quantile(error, 0.95) < 1e-3


def test_the_map_is_the_column():
    _, solver = simulation_of("I-qb0.5", SMALL | {"mesh.height": 12})
    assert solver.sample_maps()[-1].density == pytest.approx(1, abs=1e-5)


def outcome(keys, backend="cpu", threads=1, lanes=None):
    return back_ends.outcome(SMALL | keys, choose_runtime(backend, "f32", threads, lanes))


@pytest.mark.parametrize("keys", [{}, pytest.param(OTHER_GAS, marks=slow)])
def test_threads_leave_the_gas_the_same_bit_for_bit(keys):
    alone, shared = outcome(keys), outcome(keys, threads=3)
    assert all(np.array_equal(shared[name], alone[name]) for name in alone if "variable" in name)


@slow
@pytest.mark.parametrize(
    ("keys", "options"),
    [
        ({}, {"lanes": 4}),
        ({}, {"backend": "vulkan"}),
        (OTHER_GAS | {"sink.kind": "torque-free"}, {"backend": "vulkan"}),
        ({"gas.cooling_time": 0.1}, {"backend": "vulkan"}),
    ],
)
def test_other_back_ends_agree(keys, options):
    if reason := "backend" in options and probe("vulkan", "f32"):
        pytest.skip(f"Vulkan does not run here: {reason}")
    keys = keys | {"mesh.box": 5}
    differences = back_ends.differences(outcome(keys, **options), outcome(keys))
    assert {name: x for name, x in differences.items() if x > back_ends.TOLERANCES["f32"]} == {}


def test_live_bodies_regrid_and_conserve_in_a_stratified_disc():
    keys = {"encounter.impact": 0.5, "encounter.distance": 1, "sink.radius": 0.15}
    keys |= {"mesh.dimensions": 3, "mesh.cells_per_a": 16, "mesh.box": 12, "gas.eos": "adiabatic"}
    simulation = bbh.Simulation(bbh.load_scene("encounter", **keys), backend="cpu", threads=1)
    before = simulation.cells()
    simulation.advance(0.8)
    series, after = simulation.series, simulation.cells()
    assert simulation._loop.solver.counts["regrids"] > 0
    _, sinks, *others = series["dt"] @ series["mass_budget"]
    change = after.total(after.density) - before.total(before.density)
    assert change - sum(others) == pytest.approx(sinks, rel=1e-3)
    assert series["body_mass"][-1].sum() == pytest.approx(1 - 0.1 * sinks, rel=1e-6)
    # At first the gas is undisturbed, and all of its pull is the box's.
    np.testing.assert_allclose(series["force_pull"][0], series["force_ambient"][0], atol=2e-3)


@slow
@pytest.mark.parametrize("name", TWIN_3D)
def test_a_binary_agrees_with_athena(name):
    keys, mdot, l0, (mdot_share, l0_gap) = TWIN_3D[name]
    simulation = bbh.Simulation(bbh.load_scene("I-FID", **keys), threads=1)
    simulation.advance(keys["time.end"])
    found = simulation.secular().conserved
    assert found["mdot"].value == pytest.approx(mdot, rel=mdot_share)
    assert found["l0"].value == pytest.approx(l0, abs=l0_gap)

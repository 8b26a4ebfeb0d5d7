"""Viscosity split off from the step, where it takes several stages. `bbh validate` has the rest."""

import math
from dataclasses import replace

import numpy as np
import pytest

import bbh
from bbh.checks.common import PERIODIC, SolverConfig, cells_of, evolve, periodic, square_mesh
from bbh.checks.conservation import conservation_error
from bbh.checks.shearing_box import FRAME, wind_drift
from bbh.checks.suite import AIR, ISOTHERMAL
from bbh.engine.runtime import choose_runtime
from bbh.engine.time_step import StepPlanner, rkl2_stages
from bbh.scenes.build import build_setup, resolve
from bbh.scenes.cost import cell_steps
from bbh.scenes.mesh import MeshPlan, PatchPlan
from bbh.scenes.setup import Body, Gas, Setup, SteadyMotion

pytestmark = pytest.mark.xdist_group("split-ppm-hllc-f32")
GASES = [ISOTHERMAL, pytest.param(AIR, marks=pytest.mark.slow)]
"""Only the first shares its build with other quick tests."""


def config():
    return SolverConfig(choose_runtime("cpu", threads=1))


def stages_of(solver):
    return StepPlanner(solver.setup).viscous_stages(*solver.next_root_step())


def test_viscous_runs_take_the_split_step_unless_told_otherwise():
    scene = bbh.load_scene("I-FID", "preview", gas__alpha=0.1)
    explicit = bbh.load_scene("I-FID", "preview", gas__alpha=0.1, numerics__integrator="vl2")
    assert [resolve(x).numerics.integrator for x in (scene, explicit)] == ["split", "vl2"]
    assert cell_steps(build_setup(explicit), 1) > 8 * cell_steps(build_setup(scene), 1)


@pytest.mark.parametrize("decay", [0.3, 1.0, 1.01, 2.0, 2.01, 4.9, 9.5, 20.0, 300.0])
def test_the_stages_are_the_fewest_that_rkl2_needs(decay):
    def limit(stages):
        return (stages**2 + stages - 2) / 2 if stages > 1 else 1

    stages = rkl2_stages(decay)
    assert decay <= limit(stages) and (stages == 1 or decay > limit(stages - 1))


def shear_wave_error(cells, levels, viscosity):
    """A shear wave that a wind carries along, which is exact at any amplitude."""

    def flow(x, y, time=0.0):
        amplitude = 0.05 * math.exp(-2 * math.tau**2 * viscosity * time)
        across = amplitude * np.sin(math.tau * (x + y - 0.7 * time))
        return 1.0, 0.5 + across, 0.2 - across, ISOTHERMAL.ambient_pressure

    gas = replace(ISOTHERMAL, viscosity=viscosity)
    solver = config().start(periodic(square_mesh(1, cells, levels - 1), gas), flow)
    evolve(solver, end := 0.01 / viscosity)
    found = cells_of(solver)
    return found.mean(abs(found.vx - flow(found.x, found.y, end)[1])), max(stages_of(solver))


@pytest.mark.parametrize("levels", [1, 2])
@pytest.mark.parametrize(("viscosity", "stages"), [(0.002, 1), (0.015, 3), (0.2, 6)])
def test_a_shear_wave_converges_at_second_order(levels, viscosity, stages):
    (coarse, _), (fine, taken) = (shear_wave_error(n, levels, viscosity) for n in (32, 64))
    assert taken >= stages
    assert fine < 2**-1.8 * coarse and fine < 1e-4


@pytest.mark.parametrize("gas", GASES)
@pytest.mark.parametrize("moving", [False, True])
def test_nothing_is_lost_at_the_edges_of_levels(gas, moving):
    assert conservation_error(config(), replace(gas, viscosity=0.1), moving) < 1e-6


def test_the_sheared_wind_is_steady():
    assert wind_drift(config(), replace(ISOTHERMAL, viscosity=0.5)) < 1e-3


@pytest.mark.slow
def test_the_sheared_wind_is_heated_at_the_rate_of_its_dissipation():
    gas = replace(AIR, viscosity=0.5)
    setup = Setup(square_mesh(16, 48, 2), gas, FRAME)
    evolve(solver := config().start(setup, setup.wind), 2.0)
    cells = cells_of(solver)
    heat = (cells.pressure - gas.ambient_pressure) / (gas.gamma - 1)
    expected = 2.0 * gas.viscosity * (FRAME.shear * FRAME.omega) ** 2
    np.testing.assert_allclose(heat[np.hypot(cells.x, cells.y) < 5], expected, rtol=0.01)


@pytest.mark.parametrize(
    "density",
    [
        lambda out: 1 + 0 * out,
        lambda out: 4.0 ** np.clip(-out, -2, 2),
        lambda out: 1 + 99 * (out < 0),
        lambda out: 1 + 99 * (out > 0),
        lambda out: 1 + 99 * (abs(out - 0.5) > 0.5),
    ],
    ids=["even", "steep", "thin outside", "thin inside", "a thin ring"],
)
def test_noise_dies_away_whatever_the_density_at_the_edge_of_a_level(density):
    """`out` counts the root's cells from the edge. The gas is too cold to move meanwhile."""
    gas, noise = replace(ISOTHERMAL, sound_speed=0.02, viscosity=1.0), np.random.default_rng(0)

    def flow(x, y):
        rho = density(32 * np.maximum(abs(x), abs(y)) - 8)
        return rho, *noise.normal(0, 1e-3, (2, *x.shape)), rho * gas.ambient_pressure

    solver = config().start(periodic(square_mesh(1, 32, 1), gas), flow)
    assert stages_of(solver)[0] == 3
    for _ in range(60):
        solver.advance(math.inf)
    cells = cells_of(solver)
    assert max(cells.vx.std(), cells.vy.std()) < 1e-4


@pytest.mark.slow
def test_a_sink_that_moves_with_viscous_gas_feels_no_force():
    """The stress must not see the velocity of the sink's empty cells, which are at rest."""
    gas, wind = Gas(1.6, 0.63, viscosity=0.158), (0.4, 0.2)
    patches = (
        PatchPlan(0, None, (32, 32)),
        PatchPlan(1, 0, (40, 40), (12, 12)),
        PatchPlan(2, 1, (24, 24), follows=0),
    )
    setup = Setup(
        MeshPlan((-1.04, -1.04), 0.065, patches),
        gas,
        boundaries=PERIODIC,
        bodies=(Body(0.5, 0.04, (0.07,)),),
        motion=SteadyMotion(((-0.2, -0.1),), (wind,)),
    )
    evolve(solver := config().start(setup, lambda x, y: (1.0, *wind, gas.ambient_pressure)), 0.3)
    found = evolve(solver, 0.8)
    carried = found["mdot_removed"].sum() * math.hypot(*wind)
    for force in ("force_sink", "force_pull"):
        assert np.linalg.norm(found[force]) < 0.07 * carried

"""The equations have no unit of density or of speed, so the solver must have none either."""

import functools

import numpy as np
import pytest

import bbh
from bbh.checks.common import cells_of, evolve, square_mesh
from bbh.engine.runtime import choose_runtime
from bbh.engine.solver import Solver
from bbh.scenes.setup import Body, Boundaries, Frame, Gas, Setup, SteadyMotion

pytestmark = pytest.mark.xdist_group("split-ppm-hllc-f32")

SINKS = [None, "absorbing", "torque-free"]
CORNERS = [(1e-8, 1e-3), (1e-8, 1e3), (1e8, 1e-3), (1e8, 1e3)]
SEEDED = 10 ** np.random.default_rng(1).uniform((-20, -3), (20, 3), (3, 2))


@functools.cache
def outcome(sink, density=1.0, speed=1.0):
    """A blast beside a cold clump in a turning box, in units of `density` and `speed`."""

    def flow(x, y):
        hot, cold = np.hypot(x - 0.7, y) < 0.2, np.hypot(x + 0.6, y - 0.3) < 0.3
        pressure = density * speed**2 * (0.1 + 5 * hot)
        return density * (1 + 9 * cold), 0.2 * speed, -0.75 * speed * x, pressure

    body = Body(0.3 * speed**2, 0.1, (0.15,), 1e-8 if sink == "absorbing" else 0.1)
    setup = Setup(
        square_mesh(4, 32, 2),
        Gas(gamma=1.2, sound_speed=1.0),  # as a problem gives that has no sound_speed() of its own
        Frame(0.5 * speed, 1.5),
        Boundaries(damping_time=0.5 / speed, damping_width=0.2),
        bodies=(body,) if sink else (),
        motion=SteadyMotion(((0, 0),), ((0.1 * speed, 0),)) if sink else SteadyMotion(),
        sink_kind=sink or "absorbing",
        sink_rate=100 * speed,
        initial=flow,
        far=flow,
    )
    solver = Solver(setup, choose_runtime("cpu", threads=1))
    accreted = evolve(solver, 0.5 / speed)["mdot_removed"].sum() / density
    gas = cells_of(solver)
    fields = np.array([gas.density / density, gas.pressure / (density * speed**2)])
    return accreted, fields, solver.counts["root_steps"]


@pytest.mark.parametrize("sink", SINKS)
@pytest.mark.parametrize(("density", "speed"), [*CORNERS, *SEEDED.tolist()])
def test_the_answer_is_the_same_in_any_units(sink, density, speed):
    accreted, fields, steps = outcome(sink, density, speed)
    expected_accreted, expected_fields, expected_steps = outcome(sink)
    assert accreted == pytest.approx(expected_accreted, rel=1e-4)
    assert abs(fields - expected_fields).mean() < 1e-4
    assert steps == expected_steps


def evolved(flow, end, height=1, cells=64):
    class Own(bbh.Problem):
        kind, defaults = "units", {"gas.gamma": 1.4}

        def mesh(self):
            return self.nested(1, height)

        def initial(self, x, y):
            return flow(x, y)

    simulation = bbh.Simulation(bbh.load_scene(Own, mesh__cells_per_a=cells), threads=1)
    simulation.advance(end)
    return simulation


def test_a_thin_shock_tube_has_sods_plateau_and_keeps_its_mass():
    tube = evolved(
        lambda x, y: (np.where(x < 0, 8e-9, 1e-9), 0, 0, np.where(x < 0, 8e-9, 8e-10)),
        0.2,
        1 / 32,
        256,
    )
    gas = tube.cells()
    assert gas.density[abs(gas.x - 0.27) < 0.02].mean() / 8e-9 == pytest.approx(0.2656, rel=5e-3)
    np.testing.assert_allclose(tube.series["mass"], 4.5e-9 / 32, rtol=1e-5)


def test_cold_gas_is_not_warmed_to_the_default_sound_speed():
    gas = evolved(lambda x, y: (1, 0, 0, np.where(x < 0, 1e-6, 1e-7)), 100, 1 / 32, 256).cells()
    assert np.median(gas.vx[abs(gas.x) < 0.03]) == pytest.approx(5.248e-4, rel=5e-3)  # exact u*


def test_a_blast_far_hotter_than_its_surroundings_runs():
    blast = evolved(lambda x, y: (1, 0, 0, np.where(np.hypot(x, y) < 0.1, 1e7, 1)), 1e-4)
    assert 2 < blast.cells().density.max() < 6  # (γ + 1) / (γ − 1) is the limit


def test_a_cloud_expands_into_a_vacuum():
    def cloud(x, y):
        density = np.exp(-(x * x + y * y) / 0.05**2)
        return density, 0, 0, density**1.4

    np.testing.assert_allclose(evolved(cloud, 0.05).series["mass"], np.pi * 0.05**2, rtol=1e-4)

"""One source gives one answer: on any number of lanes or threads, and on the GPU path."""

from dataclasses import replace

import numpy as np
import pytest
from live_checks import COARSE, advanced, encounter

import bbh
from bbh.checks import back_ends
from bbh.checks.common import conserved_of, evolve, square_mesh
from bbh.engine.runtime import choose_runtime, probe
from bbh.engine.solver import Solver
from bbh.scenes.build import build_setup
from bbh.scenes.setup import Gas, Numerics, Setup

BEYOND = {"gas.eos": "isothermal", "gas.viscosity": 1e-3, "sink.kind": "torque-free"}
VERY_VISCOUS = {"gas.viscosity": 0.1}
VAN_LEER = {"numerics.integrator": "vl2"}
PAPER = {"numerics.riemann": "roe"}
slow = pytest.mark.slow
GPU_BUILD = pytest.mark.xdist_group("gpu batch")


def outcome(keys, backend="cpu", precision="f32", threads=1, lanes=None):
    setup = build_setup(bbh.load_scene("I-qb0.5", **back_ends.SMALL, **keys))
    assert setup.mesh.patches[-1].follows is not None
    return back_ends.outcome(keys, choose_runtime(backend, precision, threads, lanes))


def assert_close(ours, theirs, precision):
    for name, difference in back_ends.differences(ours, theirs).items():
        assert difference <= back_ends.TOLERANCES[precision], name


@pytest.mark.parametrize(
    ("keys", "precision", "lanes"),
    [
        pytest.param({}, "f32", 1, marks=slow),
        pytest.param({}, "f32", 4, marks=slow),
        pytest.param({}, "f32", 8, marks=slow),
        pytest.param({}, "f64", 1, marks=slow),
        pytest.param(PAPER, "f32", 1, marks=slow),
        pytest.param(BEYOND, "f32", 1, marks=slow),
    ],
)
def test_lanes_agree(keys, precision, lanes):
    packed = outcome(keys, precision=precision)
    assert_close(outcome(keys, precision=precision, lanes=lanes), packed, precision)


@pytest.mark.parametrize(
    ("keys", "precision"),
    [
        ({}, "f32"),
        pytest.param(PAPER, "f32", marks=slow),
        pytest.param(BEYOND, "f32", marks=slow),
        pytest.param(BEYOND | VAN_LEER, "f32", marks=slow),
        pytest.param(VERY_VISCOUS, "f32", marks=slow),
        pytest.param(VAN_LEER | {"gas.cooling_time": 1.0}, "f32", marks=slow),
    ],
)
@GPU_BUILD
def test_vulkan_agrees_with_the_cpu(keys, precision):
    if reason := probe("vulkan", precision):
        pytest.skip(f"Vulkan does not run here: {reason}")
    on_cpu = outcome(keys, precision=precision)
    assert_close(outcome(keys, "vulkan", precision), on_cpu, precision)


@slow
@GPU_BUILD
def test_vulkan_follows_live_bodies_through_a_passage_as_the_cpu_does():
    """Their sinks overlap, and their patches join."""
    if reason := probe("vulkan", "f32"):
        pytest.skip(f"Vulkan does not run here: {reason}")
    keys = {"encounter.impact": 0.2, "encounter.distance": 1, "gas.eos": "adiabatic"}
    scene = encounter(COARSE | keys | {"mesh.cells_per_a": 32, "mesh.box": 6})
    on_cpu, on_gpu = (advanced(scene, 1.2, backend=backend) for backend in ("cpu", "vulkan"))
    assert 0 < on_cpu.series["passage_distance"].max() < 2 * scene.sink.radius
    assert on_gpu._loop.solver.counts["regrids"] > 0
    for name in ("body_mass", "body_position", "body_velocity"):
        np.testing.assert_allclose(on_gpu.series[name][-1], on_cpu.series[name][-1], atol=2e-4)


@pytest.mark.parametrize("integrator", ["split", pytest.param("vl2", marks=slow)])
@GPU_BUILD
def test_vulkan_fixes_failed_cells_as_the_cpu_does(integrator):
    def implosion(x, y):
        inward = -3 * np.exp(-((np.hypot(x - 0.4, y - 0.3) - 0.5) ** 2) / 0.05)
        return 1.0, inward * (x - 0.4), inward * (y - 0.3) + 0.1, 1e-3

    if reason := probe("vulkan", "f32"):
        pytest.skip(f"Vulkan does not run here: {reason}")
    setup = Setup(square_mesh(4, 24, 1), Gas(1.4, 0.04), numerics=Numerics(integrator=integrator))
    found = []
    for backend in ("cpu", "vulkan"):
        solver = Solver(replace(setup, initial=implosion), choose_runtime(backend, threads=1))
        evolve(solver, 0.1)
        found.append((conserved_of(solver), solver.counts["first_order_fixes"]))
    (on_cpu, fixes), (on_gpu, gpu_fixes) = found
    assert gpu_fixes == pytest.approx(fixes, rel=0.02) and fixes > 20
    np.testing.assert_allclose(on_gpu, on_cpu, atol=2e-4)


@slow
@GPU_BUILD
def test_a_gpu_solver_that_another_scheme_has_displaced_says_so():
    if reason := probe("vulkan", "f32"):
        pytest.skip(f"Vulkan does not run here: {reason}")
    setup = Setup(square_mesh(4, 24), Gas(1.4, 1.0))
    on_gpu = Solver(setup, choose_runtime("vulkan"))
    Solver(setup, choose_runtime("cpu", threads=1))
    with pytest.raises(bbh.RunError, match="was lost when one with another scheme"):
        on_gpu.advance(1.0)


def test_vulkan_refuses_f64_before_it_would_fail_to_compile():
    with pytest.raises(bbh.InputError, match="no exponential or cosine in f64"):
        choose_runtime("vulkan", "f64")


@pytest.mark.parametrize(
    ("keys", "threads"),
    [
        ({}, 2),
        pytest.param({}, 3, marks=slow),
        pytest.param({}, 8, marks=slow),
        pytest.param(VAN_LEER, 2, marks=slow),
        pytest.param(VERY_VISCOUS, 3, marks=slow),
    ],
)
def test_threads_leave_the_gas_the_same_bit_for_bit(keys, threads, monkeypatch):
    alone = outcome(keys)
    patient = outcome(keys, threads=threads)
    monkeypatch.setattr("bbh.engine.device.SPINS_PER_CELL", 0)
    monkeypatch.setattr("bbh.engine.device.MIN_SPINS", 50)
    monkeypatch.setattr("bbh.engine.device.IDLE_SPINS", 0)
    for shared in (patient, outcome(keys, threads=threads)):
        for variable in range(4):
            assert np.array_equal(shared[f"variable {variable}"], alone[f"variable {variable}"])
        assert_close(shared, alone, "f32")

"""Unlike runs side by side on one GPU: each gives its own answer, and Python does no more."""

import math
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from threading import Event

import numpy as np
import pytest

from bbh.bench.harness import Bench
from bbh.bench.profiling import SMALL, gpu
from bbh.checks.common import conserved_of
from bbh.engine.batch import Batch
from bbh.engine.runtime import choose_runtime, probe
from bbh.engine.solver import Solver
from bbh.engine.taichi_session import import_taichi
from bbh.scenes.build import build_setup
from bbh.scenes.errors import RunError
from bbh.scenes.loading import load_scene

pytestmark = pytest.mark.xdist_group("gpu batch")

UNLIKE = (
    ("I-FID", {}),
    ("I-qb0.5", {"mesh.box": 4}),
    ("I-eb0.3", {"mesh.box": 6, "numerics.cfl": 0.25}),
    ("I-ret", {"mesh.box": 4, "mesh.cells_per_a": 20}),
    ("II-FID", {"mesh.box": 5}),
    ("I-noprec", {"mesh.box": 4, "gas.gamma": 1.3}),
    ("I-qb0.8", {"mesh.box": 4, "sink.kind": "torque-free"}),
    ("I-SD", {"mesh.box": 4, "sink.radius": 0.2}),
)
"""One build, but different meshes, orbits, gas, sinks and time steps."""


def unlike_setups():
    return [build_setup(load_scene(name, SMALL | keys)) for name, keys in UNLIKE]


@contextmanager
def taichi_calls():
    """Gathers the name of every function of Taichi's that this thread calls from outside it."""
    home = str(Path(import_taichi().__file__).parent)
    calls = []
    inside = None

    def watch(frame, event, callee):
        nonlocal inside
        if inside:
            if event == "return" and frame is inside:
                inside = None
        elif event == "call" and frame.f_code.co_filename.startswith(home):
            inside = frame
            if frame.f_code.co_name != "get_runtime":  # which only returns a Python global
                calls.append(frame.f_code.co_qualname)
        elif event == "c_call" and str(callee.__module__).startswith("taichi"):
            calls.append(callee.__name__)

    before = sys.getprofile()
    sys.setprofile(watch)
    try:
        yield calls
    finally:
        sys.setprofile(before)


@pytest.fixture
def vulkan():
    if reason := probe("vulkan", "f32"):
        pytest.skip(f"Vulkan does not run here: {reason}")
    return choose_runtime("vulkan")


def step_and_maps(solver):
    integrals = solver.advance(math.inf)
    maps = {f"map {k}": m.density for k, m in enumerate(solver.sample_maps())}
    return integrals | maps


def outcome(solver, root_steps):
    for _ in range(root_steps):
        found = step_and_maps(solver)
    return found | dict(enumerate(conserved_of(solver))) | {"time": np.array(solver.time)}


def difference(ours, theirs):
    """The largest, as a share of each quantity's size. A budget is a difference of large sums."""
    assert list(ours) == list(theirs)
    return max(
        abs(ours[name] - value).max()
        / max(abs(value).max(), 1.0 if str(name).endswith("budget") else 0.01)
        for name, value in theirs.items()
    )


@pytest.mark.slow
@pytest.mark.parametrize("root_steps", [1, 12])
def test_eight_unlike_runs_match_the_cpu_in_four_calls_with_their_maps(vulkan, root_steps):
    setups, cpu = unlike_setups(), choose_runtime("cpu", threads=1)
    expected = [outcome(Solver(setup, cpu), root_steps) for setup in setups]
    assert len({float(found["time"]) for found in expected}) == 8

    batch = Batch(setups[0], vulkan)
    solvers = [batch.solver(setup, vulkan) for setup in setups]
    found = batch.together(partial(outcome, solver, root_steps) for solver in solvers)
    differences = list(map(difference, found, expected))
    print(differences)
    assert max(differences) < 2e-4

    again = [batch.solver(setup, vulkan) for setup in setups]  # whose graph now exists
    with taichi_calls() as calls:
        batch.together(partial(step_and_maps, solver) for solver in again)
    assert len(calls) == 4, calls


def test_a_run_that_is_redone_or_fails_leaves_the_others_as_they_are_alone(vulkan):
    calm, hasty, spoilt = (unlike_setups()[k] for k in (5, 4, 6))
    alone = outcome(Solver(calm, vulkan), 2)

    def underestimated():
        solver = batch.solver(hasty, vulkan)
        solver._speeds = solver._speeds / 3
        solver.advance(math.inf)
        return solver.counts["redone_steps"]

    def failing():
        solver = batch.solver(spoilt, vulkan)
        solver.device.write_gas(solver.device.read_gas() * np.nan)
        with pytest.raises(RunError, match="non-finite"):
            solver.advance(math.inf)

    def with_a_latecomer():
        solver = batch.solver(calm, vulkan)
        solver.advance(math.inf)
        batch.solver(hasty, vulkan)  # which moves the gas into a new array
        return outcome(solver, 1)

    batch = Batch(calm, vulkan)
    redone, _, shared = batch.together([underestimated, failing, with_a_latecomer])
    assert redone > 0
    assert difference(shared, alone) == 0
    assert not batch.starts  # they gave up their room as they ended


def test_a_run_too_large_for_the_gpu_is_refused(vulkan, monkeypatch):
    setup = unlike_setups()[0]
    first = (batch := Batch(setup, vulkan)).solver(setup, vulkan)
    before = conserved_of(first)
    for limit in ("MAX_REALS", "MAX_EMULATED_REALS"):
        monkeypatch.setattr(f"bbh.engine.gpu.{limit}", 1.5 * first.device.size)
    with pytest.raises(RunError, match=r"no room for this run beside 1 more.*--jobs"):
        batch.solver(setup, vulkan)
    assert np.array_equal(conserved_of(first), before)


def test_a_run_that_is_held_up_does_not_hold_up_the_others(vulkan, monkeypatch):
    monkeypatch.setattr("bbh.engine.batch.TIMEOUT_SECONDS", 0.05)
    batch, released = Batch(unlike_setups()[0], vulkan), Event()
    assert batch.together([partial(released.wait, 60), partial(batch.call, released.set)])[0]


def test_without_a_gpu_nothing_is_counted(monkeypatch):
    monkeypatch.setattr("bbh.bench.profiling.probe", lambda *_: "no driver")
    assert [math.isnan(count) for *_, count in gpu(Bench(choose_runtime("cpu")))] == 4 * [True]


@pytest.mark.slow
def test_the_benchmark_counts_three_calls_for_one_run_and_for_eight(vulkan):
    counts = {key: count for key, _, count in gpu(Bench(vulkan))}
    print(counts)
    assert counts["calls"] == counts["batch_calls"] == 3
    assert 3 < counts["device_tasks"] <= counts["batch_device_tasks"] < 4 * counts["device_tasks"]

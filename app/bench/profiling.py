"""The parts that reach inside the engine: bare kernels, their phases, and a GPU's launches."""

import cProfile
import os
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from timeit import Timer, timeit
from unittest.mock import patch

import numpy as np

from bbh.bench.harness import Bench, Rows, developed, shortened
from bbh.checks.common import PERIODIC, SolverConfig, square_mesh
from bbh.engine.batch import Batch
from bbh.engine.device import Device
from bbh.engine.driver import drive
from bbh.engine.events import Progress
from bbh.engine.launches import launches_of
from bbh.engine.layout import Layout
from bbh.engine.runtime import BACKENDS, Runtime, choose_runtime, probe
from bbh.engine.solver import Solver
from bbh.engine.taichi_session import import_taichi
from bbh.kernels.data.tables import TaskKind
from bbh.scenes.build import build_setup
from bbh.scenes.errors import RunError
from bbh.scenes.loading import load_scene
from bbh.scenes.setup import Gas, Numerics, Setup
from bbh.store.creation import create_run

PHASES = {
    "hydrodynamics": [TaskKind.HYDRO],
    "ghost_cells": [TaskKind.FILL_GHOSTS, TaskKind.X_BOUNDARY, TaskKind.Y_BOUNDARY],
    "restriction": [TaskKind.RESTRICT_AND_REFLUX],
    "shifts_and_damping": [
        TaskKind.SHIFT,
        TaskKind.COPY,
        TaskKind.DAMP,
        TaskKind.TOTAL_BEFORE,
        TaskKind.TOTAL_AFTER,
    ],
    "sinks_and_rings": [TaskKind.ACCRETE_AND_MEASURE],
}
SMALL = {"sink.radius": 0.15, "mesh.cells_per_a": 16, "mesh.box": 8}
BATCH = "I-FID", "I-qb0.5", "I-qb0.7", "I-ret", "II-FID", "I-noprec", "I-qb0.8", "I-SD"
"""None of these regrids, which would take calls of its own."""


def _blast_rate(runtime: Runtime | None, cells: int = 128) -> float:
    """Cell-steps a second on Athena++'s blast wave, with its scheme, and many steps to a launch."""
    if runtime is None:
        return np.nan
    solver = SolverConfig(runtime, Numerics("plm", "hllc", integrator="vl2")).start(
        Setup(square_mesh(1, cells), Gas(5 / 3, 1.0), boundaries=PERIODIC),
        lambda x, y: (1.0, 0.0, 0.0, np.where(np.hypot(x, y) < 0.1, 10.0, 0.1)),
    )
    steps = max(16, 250_000 * runtime.lanes // cells**2)
    tasks, reals, _ = solver.tables(steps * 0.45 / cells / 8, (steps,))  # no signal exceeds 8

    def launch() -> None:
        if not np.isfinite(solver.device.run(tasks.copy(), reals)).all():
            raise RunError("The blast wave became non-finite. Try `bbh validate`.")

    launch()  # which loads the kernel
    launches = 4 * Timer(launch).autorange()[0]  # about a second
    return launches * steps * cells**2 / timeit(launch, number=launches)


def _peak_flops() -> float:
    """Of one core in f32, from a matrix product. CPU time is summed over the library's threads."""
    matrix = np.ones((2048, 2048), np.float32)
    return 2 * len(matrix) ** 3 / timeit(lambda: matrix @ matrix, timer=time.process_time, number=1)


def uniform(bench: Bench) -> Rows:
    single, backend = bench.runtime, bench.runtime.backend
    double = None if probe(backend, "f64") else choose_runtime(backend, "f64", threads=1)
    scalar = replace(single, lanes=1) if backend == "cpu" else None
    cases = (single, 1024), (single, 128), (double, 128), (scalar, 128)
    meters = [partial(_blast_rate, *case) for case in cases]
    large, f32, f64, one_lane, peer = bench.in_turns(*meters, bench.peer_rate)
    yield "f32", "Uniform 128² grid, PLM and HLLC, f32 (cell-steps/s)", f32
    yield "f64", "  f64", f64
    yield "f32_1024", "  f32, 1024² grid", large
    yield "f32_1_lane", "  f32 without SIMD", one_lane
    yield "peer", "  the peer", peer
    yield "f32_over_peer", "Ratio of rates: f32 to the peer", f32 / peer
    yield "f64_over_peer", "  f64 to the peer", f64 / peer
    yield "large_over_small", "  1024² to 128²", large / f32
    yield "packed_over_1_lane", "  SIMD to scalar", f32 / one_lane
    flops = bench.in_turns(_peak_flops) if scalar else np.nan
    yield "arithmetic_limit", "One core's peak in f32 (operations/s)", flops


def phases(bench: Bench) -> Rows:
    """Each kind of task of one root step is timed alone, from the same gas."""
    solver = developed("standard", bench.runtime)
    tasks, reals, _ = solver.tables(*solver.next_root_step())
    gas = solver.device.read_gas().copy()

    def seconds(kinds: list[TaskKind]) -> float:
        chosen = np.concatenate([tasks[:1], tasks[np.isin(tasks[:, 0], kinds)]])
        solver.device.write_gas(gas)
        return timeit(lambda: solver.device.run(chosen, reals), number=1)

    meters = [partial(seconds, kinds) for kinds in ([], *PHASES.values())]
    launch, *totals = replace(bench, rounds=5 * bench.rounds).in_turns(*meters).min(axis=1)
    spent = np.array(totals) - launch
    shares = _share_in_kernels(bench.runtime) * spent / (spent.sum() + launch)
    for key, share in zip([*PHASES, "output_and_python"], [*shares, 1 - sum(shares)], strict=True):
        yield key, f"Share of a standard I-FID: {key.replace('_', ' ')}", share


def _share_in_kernels(runtime: Runtime) -> float:
    """Of a run that is long enough for its snapshots to weigh little."""
    with TemporaryDirectory(prefix="bbh-bench-") as scratch:
        scene = load_scene("I-FID", shortened(48.0))
        run = create_run(scene, Path(scratch, "run"), runtime.backend, runtime.precision, None)
        events = (event for event in drive(run.path, threads=1) if isinstance(event, Progress))
        wall, busy = np.ptp([(time.perf_counter(), Device.busy_seconds) for _ in events], axis=0)
    return busy / wall


def gpu_launches(solver: Solver) -> float:
    """For each step of the finest level, if this solver's next root step were taken on a GPU."""
    dt, steps = solver.next_root_step()
    build = replace(solver.runtime, backend="vulkan", lanes=1).build(solver.setup)
    _, launches = launches_of(solver.tables(dt, steps)[0], Layout(solver.setup, build, 1))
    return launches / steps[-1]


def _gpu_counts(backend: str, names: tuple[str, ...]) -> tuple[float, float]:
    """The calls to Taichi and the tasks on the device in the first root step of these scenes."""
    ti, runtime = import_taichi(), choose_runtime(backend)
    setups = [build_setup(load_scene(name, SMALL)) for name in names]
    ti.reset()  # its profiler can only be turned on as it starts
    with patch.dict(os.environ, TI_KERNEL_PROFILER="1"):
        batch = Batch(setups[0], runtime)
    for _ in range(2):  # the first pass loads the kernels and builds the graphs
        solvers = [batch.solver(setup, runtime) for setup in setups]
        ti.profiler.clear_kernel_profiler_info()
        with cProfile.Profile() as profile:
            batch.together(partial(solver.advance, np.inf) for solver in solvers)
    program = ti.lang.impl.get_runtime().prog
    program.sync_kernel_profiler()
    program.update_kernel_profiler()
    tasks = len(program.get_kernel_profiler_records())
    ti.reset()
    home = str(Path(ti.__file__).parent)
    ours = (entry for entry in profile.getstats() if home not in str(entry.code))
    calls = sum(c.callcount for entry in ours for c in entry.calls or () if home in str(c.code))
    tries = max(1 + s.counts["redone_steps"] + s.counts["halved_steps"] for s in solvers)
    return calls / tries, tasks / tries or np.nan


def gpu(bench: Bench) -> Rows:
    """These counts hold on any GPU, so software Vulkan serves."""
    backends = (name for name in (bench.runtime.backend, *BACKENDS) if name != "cpu")
    backend = next((name for name in backends if probe(name, "f32") is None), None)
    for prefix, label, names in (("", "one run", BATCH[:1]), ("batch_", "eight runs", BATCH)):
        calls, tasks = _gpu_counts(backend, names) if backend else (np.nan, np.nan)
        yield f"{prefix}calls", f"A root step of {label} on a GPU: calls from Python", calls
        yield f"{prefix}device_tasks", "  tasks on the device", tasks

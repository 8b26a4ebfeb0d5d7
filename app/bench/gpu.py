"""What a root step costs on the GPU path, in counts that hold on any GPU."""

import math
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import FrameType
from typing import Any

from bbh.bench.timing import Trial
from bbh.engine.batch import Batch
from bbh.engine.runtime import BACKENDS, Runtime, choose_runtime, probe
from bbh.engine.solver import Solver
from bbh.engine.taichi_session import import_taichi
from bbh.scenes.build import build_setup
from bbh.scenes.loading import load_scene
from bbh.scenes.setup import Setup

STRIDES = 2
PROFILER_VARIABLE = "TI_KERNEL_PROFILER"
SMALL = {"sink.radius": 0.15, "mesh.cells_per_a": 16, "mesh.box": 8}
UNLIKE: tuple[tuple[str, dict[str, object]], ...] = (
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


def unlike_setups() -> list[Setup]:
    return [build_setup(load_scene(name, SMALL | keys)) for name, keys in UNLIKE]


@contextmanager
def taichi_calls() -> Iterator[list[str]]:
    """Gathers the name of every function of Taichi's that this thread calls from outside it."""
    home = str(Path(import_taichi().__file__).parent)
    calls: list[str] = []
    inside: FrameType | None = None

    def watch(frame: FrameType, event: str, callee: Any) -> None:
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


def _take_strides(solver: Solver) -> int:
    """Returns how many were tried, as one may have to be redone."""
    for _ in range(STRIDES):
        solver.advance(math.inf)
    return sum(solver.counts[name] for name in ("root_steps", "redone_steps", "halved_steps"))


def _device_tasks() -> int:
    """Since this was last called, by Taichi's profiler."""
    program = import_taichi().lang.impl.get_runtime().prog
    program.sync_kernel_profiler()
    program.update_kernel_profiler()
    tasks = len(program.get_kernel_profiler_records())
    program.clear_kernel_profiler()
    return tasks


def _count(setups: Sequence[Setup], runtime: Runtime) -> tuple[float, float | None]:
    """Calls and device tasks for each root step of all these runs."""
    batch = Batch(setups[0], runtime)
    # A rehearsal loads the kernels and builds the graphs, which a process does only once.
    for _ in ("rehearsal", "count"):
        runs = [partial(_take_strides, batch.solver(setup, runtime)) for setup in setups]
        _device_tasks()
        with taichi_calls() as calls:
            tries = max(batch.together(runs))
    return len(calls) / tries, _device_tasks() / tries or None


def measure_gpu(trial: Trial) -> dict[str, float | None]:
    """On the trial's GPU or else on any, software included; Nones if none works."""
    names = "calls", "device_tasks", "batch_calls", "batch_device_tasks"
    backends = (name for name in (trial.runtime.backend, *BACKENDS) if name != "cpu")
    if not (backend := next((name for name in backends if probe(name, "f32") is None), None)):
        return dict.fromkeys(names)
    ti, runtime, setups = import_taichi(), choose_runtime(backend), unlike_setups()
    ti.reset()  # the profiler can only be turned on as Taichi starts
    try:
        os.environ[PROFILER_VARIABLE] = "1"
        counts = *_count(setups[:1], runtime), *_count(setups, runtime)
    finally:
        del os.environ[PROFILER_VARIABLE]
        ti.reset()
    return dict(zip(names, counts, strict=True))

"""I-FID at paper quality, timed over a short stretch of developed flow."""

import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bbh.bench.timing import Meter, in_turns, rate, ratio
from bbh.checks.rig import evolve
from bbh.engine.regrid import state_from_patches
from bbh.engine.runtime import Runtime
from bbh.engine.simulation import Simulation
from bbh.kernels.tables import GPU_PHASES, Task
from bbh.scenes.build import build_setup
from bbh.scenes.loading import load_scene
from bbh.scenes.setup import Setup
from bbh.store.machine import free_cores
from bbh.store.records import Instant

PEER_CELL_STEPS = 8.8e11
"""I-FID to t = 500 on the paper's mesh: 491,520 cells, all at a step near 2.8e-4."""
FULL_RUN = 500.0
DEVELOPED, SETTLING = 12.0, 0.2
ROUND_SECONDS = 2.0


def fiducial(quality: str) -> Setup:
    return build_setup(load_scene("I-FID", {}, quality))


def developed_flow(runtime: Runtime) -> Instant:
    """By then the discs have formed, and the gas at the sinks is as fast as it will be."""
    evolve(simulation := Simulation(fiducial("preview"), runtime), DEVELOPED)
    return Instant(simulation.time, simulation.patches())


def refined(flow: Instant, quality: str, runtime: Runtime, **options: Any) -> Simulation:
    setup = fiducial(quality)
    state = state_from_patches(setup, flow.patches, flow.time)
    evolve(simulation := Simulation(setup, runtime, state, **options), flow.time + SETTLING)
    return simulation


def _pace(simulation: Simulation) -> float:
    """Simulated time per second."""

    def stride() -> float:
        before = simulation.time
        simulation.advance(np.inf)
        return simulation.time - before

    return rate(stride, ROUND_SECONDS)


@contextmanager
def _cores_taken() -> Iterator[None]:
    # Each ends by itself, should this process be killed.
    spin = "import time\nend = time.time() + 60\nwhile time.time() < end: pass"
    with ExitStack() as stack:
        for _ in range(free_cores()):
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", spin])).kill)
        yield


def measure_paper_run(
    flow: Instant, runtime: Runtime, peer: Meter | None, rounds: int
) -> dict[str, float | None]:
    has_two = runtime.backend == "cpu" and free_cores() > 1
    meters: dict[str, Meter | None] = {"peer": peer}
    options = {}
    if has_two:
        meters["two"] = partial(_pace, refined(flow, "paper", replace(runtime, threads=2)))
        options["activate"] = lambda *_: None  # or each turn would start Taichi anew
    simulation = refined(flow, "paper", runtime, **options)
    meters["one"] = partial(_pace, simulation)
    before, start = simulation.counts["cell_steps"], simulation.time
    free = in_turns(meters, rounds)
    work = (simulation.counts["cell_steps"] - before) / (simulation.time - start) * FULL_RUN
    taken = {}
    if has_two:
        with _cores_taken():
            taken = in_turns(meters | {"peer": None}, rounds)
    seconds, against_peer = FULL_RUN / statistics.median(free["one"]), ratio(free, "one", "peer")
    return {
        "seconds": seconds,
        "cell_steps": work,
        "rate": work / seconds,
        "sooner_than_peer": against_peer and against_peer * PEER_CELL_STEPS / FULL_RUN,
        "two_threads": ratio(free, "two", "one"),
        "two_threads_on_taken_cores": ratio(taken, "two", "one"),
        "gpu_launches_per_finest_step": _gpu_launches(simulation),
    }


def _gpu_launches(simulation: Simulation) -> float:
    """The same orders go to a GPU: a launch for each phase of a step, and one for the rest."""
    stride, steps = simulation.next_stride()
    tasks = simulation.tables(stride, steps)[0][:, 0]
    return float(np.where(tasks == Task.STEP, GPU_PHASES, 1).sum() + 1) / steps[-1]


def kernel_shares(simulation: Simulation, rounds: int) -> dict[str, float]:
    """Each kind of order of one stride is run alone, from the same gas."""
    orders, reals, _ = simulation.tables(*simulation.next_stride())
    device = simulation.device
    gas = device.read_gas().copy()

    def seconds(*tasks: Task) -> float:
        chosen = np.concatenate([orders[:1], orders[np.isin(orders[:, 0], tasks)]])
        device.write_gas(gas)
        start = time.perf_counter()
        device.run(chosen, reals, 1)
        return time.perf_counter() - start

    meters: dict[str, Meter] = {
        "launch": seconds,
        "hydrodynamics": partial(seconds, Task.STEP),
        "sinks_and_rings": partial(seconds, Task.BODIES),
        "ghost_cells": partial(seconds, Task.FILL, Task.SIDES, Task.ENDS),
        "restriction": partial(seconds, Task.MERGE),
        "shifts_and_damping": partial(seconds, Task.SHIFT, Task.COPY, Task.DAMP),
    }
    least = {name: min(found) for name, found in in_turns(meters, 5 * rounds).items()}
    device.write_gas(gas)
    launch = least.pop("launch")
    spent = {name: seconds - launch for name, seconds in least.items()} | {"launch": launch}
    return {name: part / sum(spent.values()) for name, part in spent.items()}

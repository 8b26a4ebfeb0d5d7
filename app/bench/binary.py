"""I-FID at paper quality, timed over a short stretch of developed flow."""

import statistics
import time
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from bbh.bench.timing import PEER_CELL_STEPS, Meter, Trial, in_turns, rate, ratio
from bbh.bench.whole_run import share_outside_kernels
from bbh.checks.rig import evolve
from bbh.engine.layout import lay_out
from bbh.engine.regrid import state_from_patches
from bbh.engine.runtime import Runtime
from bbh.engine.solver import Solver
from bbh.engine.turns import turns_of
from bbh.kernels.tables import Task
from bbh.scenes.build import build_setup
from bbh.scenes.loading import load_scene
from bbh.scenes.setup import Setup
from bbh.store.contents import Instant
from bbh.viewer.choices import choose_view
from bbh.viewer.moment import Moment
from bbh.viewer.session import start_taichi

FULL_RUN = 500.0
DEVELOPED, SETTLING = 12.0, 0.2
ROUND_SECONDS = 2.0
PICTURES, SIZE = 60, (960, 720)


def fiducial(quality: str) -> Setup:
    return build_setup(load_scene("I-FID", {}, quality))


@cache
def developed_flow(runtime: Runtime) -> Instant:
    """By then the discs have formed, and the gas at the sinks is as fast as it will be."""
    evolve(solver := Solver(fiducial("preview"), runtime), DEVELOPED)
    return Instant(solver.time, solver.patches())


def refined(flow: Instant, quality: str, runtime: Runtime, **options: Any) -> Solver:
    setup = fiducial(quality)
    state = state_from_patches(setup, flow.patches, flow.time)
    evolve(solver := Solver(setup, runtime, state, **options), flow.time + SETTLING)
    return solver


def pace(solver: Solver) -> float:
    """Simulated time per second."""

    def stride() -> float:
        before = solver.time
        solver.advance(np.inf)
        return solver.time - before

    return rate(stride, ROUND_SECONDS)


def measure_paper(trial: Trial) -> dict[str, float | None]:
    solver = refined(developed_flow(trial.runtime), "paper", trial.runtime)
    before, start = solver.counts["cell_steps"], solver.time
    found = in_turns({"peer": trial.peer, "one": partial(pace, solver)}, trial.rounds)
    work = (solver.counts["cell_steps"] - before) / (solver.time - start) * FULL_RUN
    seconds, against_peer = FULL_RUN / statistics.median(found["one"]), ratio(found, "one", "peer")
    return {
        "seconds": seconds,
        "cell_steps": work,
        "rate": work / seconds,
        "sooner_than_peer": against_peer and against_peer * PEER_CELL_STEPS / FULL_RUN,
        "gpu_launches_per_finest_step": _gpu_launches(solver),
    }


def _gpu_launches(solver: Solver) -> float:
    """Inside the compute graph, for the same orders."""
    stride, steps = solver.next_stride()
    build = replace(solver.runtime, backend="vulkan", lanes=1).build(solver.setup)
    turns = turns_of(solver.tables(stride, steps)[0], lay_out(solver.setup, build, 1), build)
    return len(turns) / steps[-1]


def measure_phases(trial: Trial) -> dict[str, float]:
    """Each kind of order of one stride is run alone, from the same gas."""
    solver = refined(developed_flow(trial.runtime), "standard", trial.runtime)
    orders, reals, _ = solver.tables(*solver.next_stride())
    device = solver.device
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
        "shifts_and_damping": partial(
            seconds, Task.SHIFT, Task.COPY, Task.DAMP, Task.COUNT_BEFORE, Task.COUNT_AFTER
        ),
    }
    least = {name: min(found) for name, found in in_turns(meters, 5 * trial.rounds).items()}
    launch = least.pop("launch")  # which is Taichi's Python
    spent = {name: seconds - launch for name, seconds in least.items()}
    share_per_second = (1 - share_outside_kernels(trial.runtime)) / (sum(spent.values()) + launch)
    shares = {name: seconds * share_per_second for name, seconds in spent.items()}
    return shares | {"output_and_python": 1 - sum(shares.values())}


def measure_viewer(trial: Trial) -> dict[str, float]:
    """Whole pictures with streamlines and legends, in a slow zoom, by one thread's CPU time."""
    shown = refined(developed_flow(trial.runtime), "standard", trial.runtime)
    moment, view = Moment(shown.setup, shown.time, shown.patches()), choose_view(shown.setup)
    start_taichi()  # which ends the simulation
    from bbh.viewer.painter import Painter
    from bbh.viewer.renderer import fit_limits

    painter, limits = Painter("", SIZE), fit_limits([(moment, view)], SIZE)
    painter.paint(moment, view, limits, smooth=False)
    start = time.process_time()
    for _ in range(PICTURES):
        view = replace(view, radius=0.995 * view.radius)
        moment = replace(moment, time=moment.time + 0.01)  # so that the clock is lettered anew
        painter.paint(moment, view, limits, smooth=True)
    return {"frames_per_second": PICTURES / (time.process_time() - start)}

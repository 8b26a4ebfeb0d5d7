"""The speed of I-FID, from a few seconds of developed flow."""

import os
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial

import numpy as np

from bbh.bench.harness import PEER_CELL_STEPS, Bench, Rows, developed
from bbh.bench.profiling import gpu_launches
from bbh.engine.trial import speed
from bbh.scenes.setup import Floats
from bbh.store.machine import cores, free_cores


def paper(bench: Bench) -> Rows:
    solver = developed("paper", bench.runtime)
    before, start = solver.counts["cell_steps"], solver.time
    seconds, peer = bench.in_turns(lambda: 500 / speed(solver), bench.peer_rate)
    work = (solver.counts["cell_steps"] - before) * 500 / (solver.time - start)
    yield "seconds", "I-FID at paper quality to t = 500, projected (s)", seconds
    yield "cell_steps", "  cell-steps", work
    yield "rate", "  cell-steps/s", work / seconds
    yield "sooner_than_peer", "  speed-up over the peer", PEER_CELL_STEPS / peer / seconds
    yield "gpu_launches_per_finest_step", "  GPU launches per finest step", gpu_launches(solver)
    yield "two_threads", "  speed-up on two threads", _speed_up(bench, "paper", 2)
    yield "two_threads_on_taken_cores", "    on busy cores", _speed_up(bench, "paper", 2, True)


def threads(bench: Bench) -> Rows:
    for quality in ("preview", "standard", "paper"):
        yield quality, f"Speed-up on two threads, {quality} quality", _speed_up(bench, quality, 2)
    yield "taken_cores", "  on busy cores", _speed_up(bench, "paper", 2, True)
    yield "too_many", "  on four threads for each core", _speed_up(bench, "paper", 4 * free_cores())
    for count in (2, 4, 8, 16):  # released keys, which held a model's estimates
        yield f"model_{count}", "", np.nan


@cache
def _speed_up(bench: Bench, quality: str, count: int, busy: bool = False) -> Floats | float:
    """Of `count` threads over one. If `busy`, other processes occupy every core meanwhile."""
    if bench.runtime.backend != "cpu" or cores() < 2:
        return np.nan

    def speed_on(threads: int) -> float:
        return speed(developed(quality, replace(bench.runtime, threads=threads)))

    spin = f"import psutil\nwhile psutil.pid_exists({os.getpid()}): pass"
    with ExitStack() as stack:
        for _ in range(free_cores() if busy else 0):
            child = stack.enter_context(subprocess.Popen([sys.executable, "-P", "-c", spin]))
            stack.callback(child.kill)
        many, one = bench.in_turns(partial(speed_on, count), partial(speed_on, 1))
    return many / one

"""The child that times a GPU against the CPU for `auto`; it prints the ratio of their speeds."""

import math
import sys
import time

from bbh.engine.runtime import choose_runtime
from bbh.engine.solver import Solver
from bbh.scenes.build import build_setup
from bbh.scenes.loading import load_scene
from bbh.scenes.setup import Setup

SECONDS = 2.0


def speed(setup: Setup, backend: str, precision: str) -> float:
    """In simulated time for each second, with the threads that a run takes by default."""
    solver = Solver(setup, choose_runtime(backend, precision))
    solver.advance(math.inf)  # which loads the kernels
    began, start = time.perf_counter(), solver.time
    while (seconds := time.perf_counter() - began) < SECONDS:
        solver.advance(math.inf)
    return (solver.time - start) / seconds


if __name__ == "__main__":
    gpu, precision = sys.argv[1:]
    standard = build_setup(load_scene("I-FID"))
    print(speed(standard, gpu, precision) / speed(standard, "cpu", precision))

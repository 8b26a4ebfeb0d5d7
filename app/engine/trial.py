"""The child that times a GPU against the CPU for `auto`; it prints the ratio of their speeds."""

import math
import sys
import time

from bbh.engine.runtime import choose_runtime
from bbh.engine.solver import Solver
from bbh.scenes.build import build_setup
from bbh.scenes.loading import load_scene


def speed(solver: Solver, seconds: float = 2.0) -> float:
    """Simulated time for each second of wall time."""
    solver.advance(math.inf)  # which loads the kernels
    began, start = time.perf_counter(), solver.time
    while (elapsed := time.perf_counter() - began) < seconds:
        solver.advance(math.inf)
    return (solver.time - start) / elapsed


if __name__ == "__main__":
    backend, precision = sys.argv[1:]
    setup = build_setup(load_scene("I-FID"))
    gpu, cpu = (speed(Solver(setup, choose_runtime(on, precision))) for on in (backend, "cpu"))
    print(gpu / cpu)

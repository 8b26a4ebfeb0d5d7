"""The child that times a GPU against the CPU for `auto`; it prints the ratio of their speeds."""

import math
import sys
import time

from bbh.engine.runtime import choose_runtime, trial_setup
from bbh.engine.solver import Solver
from bbh.scenes.setup import Setup


def speed(solver: Solver, seconds: float = 2.0) -> float:
    """Simulated time for each second of wall time."""
    solver.advance(math.inf)  # which loads the kernels
    began, start = time.perf_counter(), solver.time
    while (elapsed := time.perf_counter() - began) < seconds:
        solver.advance(math.inf)
    return (solver.time - start) / elapsed


def gain(backend: str, precision: str, setup: Setup) -> float:
    gpu, cpu = (speed(Solver(setup, choose_runtime(on, precision))) for on in (backend, "cpu"))
    return gpu / cpu


if __name__ == "__main__":
    backend, precision, size = sys.argv[1:]
    print(gain(backend, precision, trial_setup(int(size))))

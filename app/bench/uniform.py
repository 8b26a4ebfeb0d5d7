"""The production kernel on one periodic grid, with the blast wave that Athena++ is timed on."""

import statistics
from dataclasses import replace
from functools import partial

import numpy as np

from bbh.bench.timing import Meter, Rounds, Trial, in_turns, rate, ratio
from bbh.checks.rig import PERIODIC, Rig, square_mesh
from bbh.engine.runtime import Runtime, choose_runtime, probe
from bbh.engine.solver import Solver
from bbh.scenes.errors import RunError
from bbh.scenes.setup import Gas, Numerics, Setup

SMALL, LARGE = 128, 1024
CELL_STEPS_PER_LAUNCH = 4e6
FASTEST_SIGNAL = 8.0
PEER_SCHEME = Numerics("plm", "hllc", integrator="vl2")


def _blast(runtime: Runtime, cells: int) -> Meter:
    simulation = Rig(runtime, PEER_SCHEME).start(
        Setup(square_mesh(1, cells), Gas(5 / 3, 1.0), boundaries=PERIODIC),
        lambda x, y: (1.0, 0.0, 0.0, np.where(np.hypot(x, y) < 0.1, 10.0, 0.1)),
    )
    steps = max(16, round(CELL_STEPS_PER_LAUNCH / cells**2 * runtime.lanes / 16))
    orders, reals, _ = simulation.tables(steps * 0.45 / cells / FASTEST_SIGNAL, (steps,))

    def launch() -> float:
        if not np.isfinite(simulation.device.run(orders.copy(), reals, 1)).all():
            raise RunError("The blast wave became non-finite. Try `bbh validate`.")
        return steps * cells**2

    launch()
    return partial(rate, launch)


def measure_uniform(trial: Trial) -> dict[str, float | None]:
    """Cell-steps a second on one thread, and ratios between them."""
    runtime, peer, rounds = trial.runtime, trial.peer, trial.rounds
    single = choose_runtime(runtime.backend, "f32", threads=1)
    meters = {"f32": _blast(single, SMALL), "f32_1024": _blast(single, LARGE), "peer": peer}
    ours = in_turns(meters, rounds)
    others: Rounds = {}
    double: Rounds = {}
    if runtime.backend == "cpu":
        others = in_turns({"f32_1_lane": _blast(replace(single, lanes=1), SMALL)}, rounds)
    if runtime.backend == "cpu" or probe(runtime.backend, "f64") is None:
        blast = _blast(choose_runtime(runtime.backend, "f64", threads=1), SMALL)
        double = in_turns({"f64": blast, "peer": peer}, rounds)
    rates = {name: statistics.median(found) for name, found in (others | double | ours).items()}
    ratios = {
        "f32_over_peer": ratio(ours, "f32", "peer"),
        "f64_over_peer": ratio(double, "f64", "peer"),
        "large_over_small": ratio(ours, "f32_1024", "f32"),
        "packed_over_1_lane": ratio(ours | others, "f32", "f32_1_lane"),
    }
    limit = _arithmetic_limit(single, rounds) if runtime.backend == "cpu" else None
    return {"f64": None, **rates, **ratios, "arithmetic_limit": limit}


def _arithmetic_limit(runtime: Runtime, rounds: int) -> float:
    """Additions and multiplications of f32 in a second, in equal numbers, with nothing else."""
    solver = Solver(Setup(square_mesh(1, 16), Gas(5 / 3, 1.0), numerics=PEER_SCHEME), runtime)
    from bbh.kernels.arithmetic import CHAINS, arithmetic_kernel

    turns, kernel = 10**7, arithmetic_kernel(runtime.build(solver.setup))

    def work() -> float:
        kernel(solver.device.read_gas(), turns, 1.0)
        return turns * CHAINS * runtime.lanes

    work()
    return statistics.median(rate(work) for _ in range(rounds))

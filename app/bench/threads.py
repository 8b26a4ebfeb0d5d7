"""What threads give here, and what a model of the measured phases says that more would give."""

import math
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from bbh.bench.binary import developed_flow, pace, refined
from bbh.bench.timing import Meter, Trial, in_turns, ratio
from bbh.engine.device import Device, Orders
from bbh.engine.runtime import Runtime
from bbh.engine.solver import Solver
from bbh.kernels.tables import Order
from bbh.store.contents import Instant
from bbh.store.machine import cores, free_cores

COARSER = ("preview", "standard")
MODELLED = (2, 4, 8, 16)
REPEATS = 3
IDLE_STRIDES = 100
"""In one launch, which so outlasts the time that a thread takes to wake."""
TASK, FIRST_PATCH, PATCHES, BANDS, CLAIMED, DONE = map(
    Order._fields.index, ("task", "first_patch", "patches", "bands", "claimed", "done")
)


def _beside(flow: Instant, quality: str, runtime: Runtime, threads: int) -> Solver:
    """On the Taichi that is running, or each turn would start it anew."""
    return refined(flow, quality, replace(runtime, threads=threads), activate=lambda *_: None)


def _meters(flow: Instant, quality: str, runtime: Runtime, threads: int) -> dict[str, Meter]:
    many = refined(flow, quality, replace(runtime, threads=threads))
    return {"many": partial(pace, many), "one": partial(pace, _beside(flow, quality, runtime, 1))}


@contextmanager
def _cores_taken() -> Iterator[None]:
    # Each ends by itself, should this process be killed.
    spin = "import time\nend = time.time() + 120\nwhile time.time() < end: pass"
    with ExitStack() as stack:
        for _ in range(free_cores()):
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", spin])).kill)
        yield


class _Stride:
    """A solver's next stride, whose orders are timed in parts from the same gas."""

    def __init__(self, solver: Solver) -> None:
        self.device, self.gas = solver.device, solver.device.read_gas().copy()
        self.orders, self.reals, _ = solver.tables(*solver.next_stride())
        self.launch = self.seconds(self._only(self.orders[:1], None))

    def seconds(self, orders: Orders, threads: int = 1) -> float:
        found = []
        self.device.write_gas(self.gas)
        for _ in range(REPEATS):
            start = time.perf_counter()
            self.device.run(orders.copy(), self.reals, threads)
            found.append(time.perf_counter() - start)
        return statistics.median(found)

    @staticmethod
    def _only(orders: Orders, part: int | None) -> Orders:
        """With every other band marked as done."""
        orders, parts = orders.copy(), orders[:, PATCHES] * orders[:, BANDS]
        orders[:, CLAIMED] = (1 << parts) - 1 - (0 if part is None else 1 << part)
        orders[:, DONE] = parts - (part is not None)
        return orders

    def slowest_bands(self) -> float:
        """The sum over the orders, each of which has at most one band for each thread."""
        kinds = np.unique(self.orders[:, [TASK, FIRST_PATCH]], axis=0, return_inverse=True)[1]
        total = 0.0
        for alike in (self.orders[kinds.ravel() == kind] for kind in range(kinds.max() + 1)):
            parts = range(alike[0, PATCHES] * alike[0, BANDS])
            total += max(self.seconds(self._only(alike, part)) for part in parts) - self.launch
        return total

    def all_bands(self) -> float:
        return self.seconds(self.orders) - self.launch

    def wait(self) -> float:
        """What it costs two threads to meet after each order: the same orders, with no work."""
        idle = np.tile(self.orders, (IDLE_STRIDES, 1))
        idle[:, TASK], idle[:, BANDS], idle[:, PATCHES] = -1, 2, 1
        return self.seconds(idle, 2) / IDLE_STRIDES


def _serial_seconds(solver: Solver) -> float:
    """Python's, in a usual stride."""
    found = []
    for _ in range(20):
        start, busy = time.perf_counter(), Device.busy_seconds
        solver.advance(math.inf)
        found.append(time.perf_counter() - start - (Device.busy_seconds - busy))
    return statistics.median(found)


def _modelled(flow: Instant, runtime: Runtime, rounds: int) -> dict[str, float | None]:
    """A stride takes Python's time, the launch, each order's slowest band, and the waits.

    A wait is taken to grow in proportion to the threads, which all write to one count.
    """
    solvers = {threads: _beside(flow, "paper", runtime, threads) for threads in (1, *MODELLED)}
    strides = {threads: _Stride(solver) for threads, solver in solvers.items()}
    serial, wait = _serial_seconds(solvers[1]) + strides[1].launch, strides[2].wait()

    def seconds(threads: int) -> float:
        if threads == 1:
            return serial + strides[1].all_bands()
        return serial + strides[threads].slowest_bands() + wait * threads / 2

    found = in_turns({str(threads): partial(seconds, threads) for threads in strides}, rounds)
    return {f"model_{threads}": ratio(found, "1", str(threads)) for threads in MODELLED}


def _can_share(runtime: Runtime) -> bool:
    return runtime.backend == "cpu" and cores() >= 2


def _gain(meters: dict[str, Meter], rounds: int) -> float | None:
    return ratio(in_turns(meters, rounds), "many", "one")


def at_paper_quality(trial: Trial) -> dict[str, float | None]:
    """Two threads over one: on free cores, and on taken ones."""
    if not _can_share(trial.runtime):
        return dict.fromkeys(("paper", "taken_cores"))
    meters = _meters(developed_flow(trial.runtime), "paper", trial.runtime, 2)
    on_free_cores = _gain(meters, trial.rounds)
    with _cores_taken():
        return {"paper": on_free_cores, "taken_cores": _gain(meters, trial.rounds)}


def measure_threads(trial: Trial) -> dict[str, float | None]:
    """Each is a speed over one thread's, for I-FID. None with one core, or on a GPU."""
    runtime, rounds = trial.runtime, trial.rounds
    if not _can_share(runtime):
        names = *COARSER, "paper", "taken_cores", "too_many", *(f"model_{n}" for n in MODELLED)
        return dict.fromkeys(names)
    flow = developed_flow(runtime)
    found = {quality: _gain(_meters(flow, quality, runtime, 2), rounds) for quality in COARSER}
    found |= at_paper_quality(trial) | _modelled(flow, runtime, rounds)
    return found | {"too_many": _gain(_meters(flow, "paper", runtime, 4 * free_cores()), rounds)}

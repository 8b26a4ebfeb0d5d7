"""Bare additions and multiplications of packs, to measure the core's limit by."""

from collections.abc import Callable

import taichi as ti

from bbh.kernels.memory import Gas, kernel
from bbh.kernels.packs import splat
from bbh.kernels.tables import Build

CHAINS = 14
"""Enough to hide each operation's latency, and few enough for 16 registers."""


def arithmetic_kernel(build: Build) -> Callable[..., None]:
    @kernel(build)
    def churn(packs: Gas, turns: int, one: float) -> None:
        for _ in range(1):  # only an outermost loop is shared among threads
            values = [packs[k] + 1 for k in ti.static(range(CHAINS))]
            factor, turn = splat(build.lanes, one), 0
            # LLVM would join the operations of a loop that it can count and unroll.
            while turn < turns:
                for k in ti.static(range(CHAINS)):
                    values[k] = values[k] * factor if ti.static(k % 2) else values[k] + factor
                turn += ti.cast(one, ti.i32)
            for k in ti.static(range(CHAINS)):
                packs[k] = values[k]

    return churn

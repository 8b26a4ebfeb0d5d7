"""The tables that a GPU reads: each run's orders as turns, and all runs' in one array."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bbh.engine.device import Array, Orders
from bbh.engine.layout import Layout
from bbh.kernels.gpu_tables import COLUMNS, GATHER, PHASES, Head, Share, Turn
from bbh.kernels.tables import GHOSTS, MAX_BODIES, TALLIES, Build, Order, Task

TASK, FIRST_PATCH = map(Order._fields.index, ("task", "first_patch"))


class Job(NamedTuple):
    """One run's stride, or one of its maps."""

    gas: int
    patches: Orders
    turns: Orders
    reals: Array
    size: int
    """As in `Share`."""
    results: int
    """Rows of the ledger, or pixels."""


def turns_of(orders: Orders, layout: Layout, build: Build) -> Orders:
    """A row for each launch: an `Order` and a `Turn`."""
    orders = np.vstack([orders, Order(GATHER, 0, len(layout.patches), 1)])
    levels = np.array([patch.level for patch in layout.patches])
    largest = np.zeros((levels[-1] + 1, 2), dtype=int)
    np.maximum.at(largest, levels, [(p.ny + 2 * GHOSTS, p.pitch) for p in layout.patches])
    sizes = largest[levels[orders[:, FIRST_PATCH]]]
    sizes[orders[:, TASK] == Task.BODIES] = MAX_BODIES * (layout.radii + 1), layout.sectors
    sizes[-1] = TALLIES, largest[:, 1].max()

    counts = np.where(orders[:, TASK] == Task.STEP, len(PHASES) * (1 + build.is_split), 1)
    which = np.repeat(np.arange(len(orders)), counts)
    sweep, phase = divmod(np.arange(len(which)) - (counts.cumsum() - counts)[which], len(PHASES))
    return np.column_stack([orders[which], *Turn(phase, sweep, *sizes[which].T)]).astype(np.int32)


def joined(jobs: Sequence[Job]) -> tuple[Orders, Array, list[int]]:
    """The integers, the reals, and the bounds of each job's results."""
    row = 1 + len(jobs)
    table = np.zeros((row + sum(len(j.patches) + len(j.turns) for j in jobs), COLUMNS), np.int32)
    table[0, : len(Head._fields)] = Head(0, 0, len(jobs))
    reals, bounds = 0, [0]
    for index, job in enumerate(jobs, 1):
        share = Share(job.gas, reals, bounds[-1], row, row + len(job.patches), job.size)
        table[index, : len(share)] = share
        for part in (job.patches, job.turns):
            table[row : row + len(part), : part.shape[1]] = part
            row += len(part)
        reals += len(job.reals)
        bounds.append(bounds[-1] + job.results)
    return table, np.concatenate([job.reals for job in jobs]), bounds

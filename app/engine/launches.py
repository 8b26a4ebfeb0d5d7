"""The tables that a GPU reads: each run's tasks as launches, and all runs' in one array."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bbh.engine.layout import Array, Layout
from bbh.engine.task_list import FIRST_PATCH, Tasks
from bbh.kernels.data.gpu_tables import COLUMNS, GATHER, PHASES, Header, Launch, Offsets
from bbh.kernels.data.tables import DIMENSIONS, GHOSTS, REDUCTIONS, Task, TaskKind


class Job(NamedTuple):
    """One run's root step, or one of its maps."""

    gas: int
    patches: Tasks
    launches: Tasks
    reals: Array
    size: int
    """As in `Offsets`."""
    results: int
    """Rows of sums, or pixels."""


def launches_of(tasks: Tasks, layout: Layout) -> Tasks:
    """A row for each launch: a `Task` and a `Launch`."""
    tasks = np.vstack([tasks, Task(GATHER, 0, len(layout.patches), 1)])
    kinds, levels = tasks[:, 0], np.array([patch.level for patch in layout.patches])
    largest = np.zeros((levels[-1] + 1, 2), dtype=int)
    np.maximum.at(largest, levels, [(p.shape[1] + 2 * GHOSTS, p.pitch) for p in layout.patches])
    sizes = largest[levels[tasks[:, FIRST_PATCH]]]
    sizes[kinds == TaskKind.ACCRETE_AND_MEASURE] = layout.radii + 1, layout.sectors
    sizes[-1] = REDUCTIONS, largest[:, 1].max()

    sweeps = DIMENSIONS if layout.build.is_split else 1
    counts = np.where(kinds == TaskKind.HYDRO, sweeps * len(PHASES), 1)
    which = np.repeat(np.arange(len(tasks)), counts)
    sweep, phase = divmod(np.arange(len(which)) - (counts.cumsum() - counts)[which], len(PHASES))
    return np.column_stack([tasks[which], *Launch(phase, sweep, *sizes[which].T)]).astype(np.int32)


def joined(jobs: Sequence[Job]) -> tuple[Tasks, Array, list[int]]:
    """The integers, the reals, and the bounds of each job's results."""
    row = 1 + len(jobs)
    table = np.zeros((row + sum(len(j.patches) + len(j.launches) for j in jobs), COLUMNS), np.int32)
    table[0, : len(Header._fields)] = Header(0, 0, len(jobs))
    reals, bounds = 0, [0]
    for index, job in enumerate(jobs, 1):
        offsets = Offsets(job.gas, reals, bounds[-1], row, row + len(job.patches), job.size)
        table[index, : len(offsets)] = offsets
        for part in (job.patches, job.launches):
            table[row : row + len(part), : part.shape[1]] = part
            row += len(part)
        reals += len(job.reals)
        bounds.append(bounds[-1] + job.results)
    return table, np.concatenate([job.reals for job in jobs]), bounds

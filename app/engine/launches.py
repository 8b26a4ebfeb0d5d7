"""The tables that a GPU reads: each run's tasks as launches, and all runs' in one array."""

from collections.abc import Iterable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from bbh.engine.layout import Array, Layout, stored_layers
from bbh.engine.task_list import FIRST_PATCH, PATCHES, Tasks
from bbh.kernels.data.gpu_tables import (
    COLUMNS,
    GATHER,
    PHASES,
    THREADS,
    Header,
    Launch,
    Offsets,
    Phase,
)
from bbh.kernels.data.tables import GHOSTS, PLANE, REDUCTIONS, Task, TaskKind

STAGE = Task._fields.index("stage")
GAS, FLUXES, FLAGS, MEANS, SUMS, PRIMITIVES = (1 << bit for bit in range(6))
"""What the cells of a launch may share. Each sweep has its own bit of `PRIMITIVES`."""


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


@cache
def _accesses(
    is_split: bool, kind: int, phase: int, sweep: int, faces: int, stage: int
) -> tuple[int, int]:
    """What a phase reads of other cells, and what it writes that other phases read so."""
    primitives = PRIMITIVES << sweep
    if kind in (TaskKind.HYDRO, TaskKind.Z_SWEEP):
        gas = 0 if is_split else GAS
        return (
            (GAS if kind == TaskKind.Z_SWEEP else gas, primitives | (0 if sweep else FLAGS)),
            (primitives, FLUXES),
            (primitives | (FLUXES if faces == 1 else 0), GAS | FLAGS),
            (primitives | FLAGS | gas, GAS | FLUXES),
        )[phase]
    if kind == TaskKind.VISCOSITY:
        return (0, MEANS) if stage == 0 else (MEANS, MEANS | GAS | FLUXES)
    if kind in (TaskKind.TOTAL_BEFORE, TaskKind.TOTAL_AFTER):
        return 0, SUMS
    if kind in (TaskKind.COPY, TaskKind.DAMP, TaskKind.SOURCES):
        return 0, GAS
    return -1, -1  # its items are not the level's cells, so it takes a launch alone


def _grouped(accesses: Iterable[tuple[int, int]]) -> list[int]:
    """The phases that begin a launch, because they must wait for other cells."""
    starts, read, written = [], -1, -1
    for index, (reads, writes) in enumerate(accesses):
        if reads & written or writes & read:
            starts.append(index)
            read = written = 0
        read, written = read | reads, written | writes
    return starts


def launches_of(tasks: Tasks, layout: Layout) -> tuple[Tasks, int]:
    """A run's rows of the table, as `Phase` describes them, and its number of launches."""
    tasks = np.vstack([tasks, Task(GATHER, 0, len(layout.patches), 1)])
    kinds, levels = tasks[:, 0], np.array([patch.level for patch in layout.patches])
    largest = np.zeros((levels[-1] + 1, 3), dtype=int)
    shapes = [(stored_layers(p.layers), p.shape[1] + 2 * GHOSTS, p.pitch) for p in layout.patches]
    np.maximum.at(largest, levels, shapes)
    sizes = largest[levels[tasks[:, FIRST_PATCH]]]
    sizes[kinds == TaskKind.ACCRETE_AND_MEASURE] = 1, layout.radii + 1, layout.sectors
    sizes[-1] = 1, REDUCTIONS, largest[:, -1].max()
    # While there is a thread for every cell, finding each flux twice spares a launch.
    faces = 1 + (tasks[:, PATCHES] * sizes.prod(axis=1) <= THREADS)

    is_split = layout.build.is_split
    sweeps = (kinds == TaskKind.HYDRO) * (len(PLANE) if is_split else 1) + (
        kinds == TaskKind.Z_SWEEP
    )
    counts = np.maximum(sweeps * len(PHASES), 1)
    which = np.repeat(np.arange(len(tasks)), counts)
    sweep, phase = divmod(np.arange(len(which)) - (counts.cumsum() - counts)[which], len(PHASES))
    cases = (
        part.tolist() for part in (kinds[which], phase, sweep, faces[which], tasks[which, STAGE])
    )
    starts = _grouped(map(partial(_accesses, is_split), *cases))
    launches = np.zeros((len(which), len(Launch._fields)), dtype=int)
    launches[: len(starts)] = np.column_stack([starts, [*starts[1:], len(which)]])
    phases = Phase(phase, sweep, faces[which], *sizes[which].T)
    return np.column_stack([tasks[which], *phases, launches]).astype(np.int32), len(starts)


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

"""The table of integers through which the host shares a GPU out among runs. Imports no Taichi.

Its first row is a `Header`. The `Offsets` of each run follow, then each run's patches and launches.
"""

from typing import NamedTuple

from bbh.kernels.data.tables import PatchRow, Task, TaskKind, width

THREADS = 2**15
"""In every launch; a power of 2. Before a loop with run-time bounds, Taichi runs a serial task."""
EMULATED_THREADS = 512
"""For a GPU in software, where a thread with nothing to do costs as much as any."""

PHASES = BEGIN, FLUX, UPDATE, FINISH = range(4)
"""Of a step, or of each sweep of a split one."""
GATHER = max(TaskKind) + 1
"""A root step's last task, which adds up the cells' own reductions."""


class Header(NamedTuple):
    even: int
    odd: int
    """The number of the launch, which reads one of the two and writes the next in the other."""
    runs: int


class Offsets(NamedTuple):
    """Where a run's part of each array starts."""

    gas: int
    reals: int
    sums: int
    patches: int
    launches: int
    size: int
    """How many launches it has, or a map's side."""


class Launch(NamedTuple):
    """The phases that a run takes in one launch, counted from its first."""

    first: int
    last: int


class Phase(NamedTuple):
    """Of a task. Row n of a run's launches holds its nth phase's `Task`, these, and launch n."""

    phase: int
    sweep: int
    faces: int
    """How many fluxes a cell finds along an axis: 2 if it updates itself in the same launch."""
    layers: int
    rows: int
    columns: int
    """Each of the task's patches has so many items."""


COLUMNS = max(width(Task) + width(Phase) + width(Launch), width(PatchRow))

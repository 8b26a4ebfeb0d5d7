"""The CPU driver: one launch takes all the tasks of a root step.

Threads stay inside the launch. Each takes its own bands of a task first, then any that are left,
so a thread that the system holds back delays the others by one band at most. Taichi has no way to
yield, so a thread that has waited long leaves the rest of the root step to the one it waits for.
"""

from collections.abc import Callable, Iterator

import taichi as ti

from bbh.kernels.data import tables
from bbh.kernels.data.context import Context, Gas, Integers, Reals, Table, Task, kernel
from bbh.kernels.data.memory import Patch
from bbh.kernels.data.step import RowRange, Step
from bbh.kernels.data.tables import Build, TaskKind
from bbh.kernels.diagnostics.maps import sample_map
from bbh.kernels.drivers.cell_tasks import (
    CELL_TASKS,
    accrete_and_measure,
    do_item,
    extent,
    is_hollow,
)
from bbh.kernels.drivers.cpu_step import step_band
from bbh.kernels.drivers.cpu_viscosity import viscous_band
from bbh.kernels.lang.packs import Vector, set_lane
from bbh.kernels.lang.tracing import assign, loop, traced, variable, when
from bbh.kernels.mesh.coarse_fine import CoarseFine
from bbh.kernels.mesh.prolongation import fill_ghosts

CLAIMED, DONE = map(tables.Task._fields.index, ("claimed", "done"))


def _items(
    ctx: Context, kind: TaskKind, pair: CoarseFine, band: int
) -> Iterator[tuple[Vector, bool]]:
    """Loops over those of a band, and says whether each is the last of its layer."""
    items, bands = extent(kind, pair.fine), pair.task.bands
    (columns, rows, layers), left, right = items.shape, items.low[0], items.high[0]
    first, last = (variable(rows * k // bands) for k in (band, band + 1))
    for layer in loop(0, layers) if ctx.build.is_3d else [0]:
        for row in loop(first, last):
            others = [row, layer][: ctx.build.dimensions - 1]
            skip_to = ti.select(is_hollow(items, [0, *others], 1), ti.max(left, right), left)
            for column in RowRange(first=0, last=columns, skip_from=left, skip_to=skip_to).packs():
                yield [column, *others], (column + 1 == columns) & (row + 1 == last)


@traced
def _do_cell_task(ctx: Context, kind: TaskKind, pair: CoarseFine, band: int) -> None:
    if kind != TaskKind.FILL_GHOSTS:
        for item, _ in _items(ctx, kind, pair, band):
            do_item(ctx, kind, pair, item)
        return
    # Ghosts take much arithmetic, so their parents wait until they fill a pack.
    waiting, used = [ctx.full(0.0) for _ in ctx.build.axes], variable(0)
    for item, is_last in _items(ctx, kind, pair, band):
        set_lane(waiting, used, [ti.cast(k, float) for k in item])
        assign(used, used + 1)
        with when((used == ctx.build.lanes) | is_last):
            fill_ghosts(ctx, pair, waiting, used)
            assign(used, 0)


@traced
def _do_band(ctx: Context, task: Task, index: int, band: int, thread: int) -> None:
    patch = Patch(ctx, index, task.centred, thread, band)
    with when(task.kind == TaskKind.HYDRO):
        step_band(ctx, Step(ctx, task, patch), band, 1)
    if ctx.build.is_3d:
        with when(task.kind == TaskKind.Z_SWEEP):
            step_band(ctx, Step(ctx, task, patch), band, tables.Z)
    if ctx.build.splits_viscosity:
        with when(task.kind == TaskKind.VISCOSITY):
            viscous_band(ctx, Step(ctx, task, patch), band)
    with when(task.kind == TaskKind.ACCRETE_AND_MEASURE):
        for ring in loop(0, ctx.radii + 1):
            accrete_and_measure(ctx, task, patch, ring, 0)
    with when(task.kind >= min(CELL_TASKS)):
        pair = CoarseFine(ctx, task, patch)
        for kind in CELL_TASKS:
            with when(task.kind == kind):
                _do_cell_task(ctx, kind, pair, band)


@traced
def _patch_of(ctx: Context, task: Task, part: int) -> int:
    """The lower patch comes first, as do its parent's lower rows, so that one cache holds both."""
    first, last, number = task.first_patch, task.first_patch + task.patches - 1, part // task.bands
    is_upside_down = ctx.read_corner(first, 0)[1] > ctx.read_corner(last, 0)[1]
    return ti.select(is_upside_down, last - number, first + number)


def root_step_kernel(build: Build) -> Callable[..., None]:
    @kernel(build)
    def root_step(
        gas: Gas, patches: Integers, reals: Reals, sums: Table, tasks: Integers, waits: Integers
    ) -> None:
        """`waits` has a row for each thread: a counter, and how often it may spin in one wait."""
        threads = waits.shape[0]
        ti.loop_config(block_dim=1)
        for thread in range(threads):
            ctx = Context(build, (gas, patches, reals, sums))
            for number in range(tasks.shape[0]):
                task = ctx.read_task(tasks, number)
                parts = task.patches * task.bands
                for attempt in range(parts):
                    part = (attempt + thread * parts // threads) % parts
                    taken = tasks[number, CLAIMED]
                    if (taken >> part) & 1 == 0:
                        taken = ti.atomic_or(tasks[number, CLAIMED], 1 << part)
                    if (taken >> part) & 1 == 0:
                        _do_band(ctx, task, _patch_of(ctx, task, part), part % task.bands, thread)
                        ti.atomic_add(tasks[number, DONE], 1)
                # An atomic makes LLVM read anew. On a shared count it would hold up the others.
                patience = waits[thread, 1]
                while tasks[number, DONE] < parts and patience > 0:
                    ti.atomic_add(waits[thread, 0], 1)
                    patience -= 1
                if patience == 0 and tasks[number, DONE] < parts:
                    break

    return root_step


def map_kernel(build: Build) -> Callable[..., None]:
    @kernel(build)
    def sample(gas: Gas, patches: Integers, reals: Reals, out: Table, side: int) -> None:
        for row, column in ti.ndrange(side, side):
            ctx = Context(build, (gas, patches, reals, out))
            out[row, column], out[side + row, column] = sample_map(ctx, row, column, side)

    return sample

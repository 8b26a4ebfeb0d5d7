"""The GPU driver: one kernel takes the next launch of every run, with a thread for each cell.

A launch is as many phases as need nothing new from other cells; `engine/launches.py` groups them.
A compute graph repeats the kernel until all are taken.
Block barriers cannot replace launches: on Vulkan and Metal they do not order writes to arrays.
Neighbouring threads take neighbouring cells of a row.
"""

from collections.abc import Callable, Iterator
from typing import Any

import taichi as ti

from bbh.kernels.data import gpu_tables as gpu
from bbh.kernels.data import tables
from bbh.kernels.data.context import (
    Context,
    Gas,
    Integers,
    Reals,
    Table,
    Task,
    kernel,
    read_integers,
)
from bbh.kernels.data.memory import Patch, Row
from bbh.kernels.data.reductions import accumulate, cell_reductions
from bbh.kernels.data.step import RowRange, Step
from bbh.kernels.data.tables import (
    GHOSTS,
    PLANE,
    REDUCTION_WIDTH,
    Build,
    Reduction,
    Scratch,
    TaskKind,
    Z,
)
from bbh.kernels.diagnostics.maps import sample_map
from bbh.kernels.drivers.cell_tasks import (
    CELL_TASKS,
    accrete_and_measure,
    do_item,
    extent,
    is_hollow,
)
from bbh.kernels.hydro import fluxes, fofc
from bbh.kernels.hydro.eos import vector_of
from bbh.kernels.hydro.viscosity import count_floors
from bbh.kernels.integrators import rkl2, split, van_leer
from bbh.kernels.lang.packs import lane, maximum, minus, plus, where
from bbh.kernels.lang.tracing import (
    Array,
    Record,
    all_of,
    assign,
    in_range,
    loop,
    traced,
    variable,
    when,
)
from bbh.kernels.mesh.coarse_fine import CoarseFine
from bbh.kernels.mesh.flux_registers import record_fluxes
from bbh.kernels.mesh.prolongation import advance_ghosts


class _PatchAlongY(Patch):
    """Its primitives lie apart, so that one sweep may begin while the other's are still read."""

    def scratch(self, scratch: int, row: int) -> Row:
        return super().scratch(Scratch.START if scratch == Scratch.PRIMITIVE else scratch, row)


@traced
def _is_stored(patch: Patch, index: list[int]) -> bool:
    spans = (patch.span(axis, GHOSTS) for axis in range(len(index)))
    return all_of(in_range(low, k, high) for k, (low, high) in zip(index, spans, strict=True))


@traced
def _do_phase(
    ctx: Context, step: Step, phase: int, faces: int, axes: list[int], row: int, column: int
) -> None:
    """Of a step along these `axes`: both for van Leer's, and one for a sweep."""
    patch, axis, index = step.patch, axes[0], [column, *step.patch.indices(row)]
    integrator: Any = split if ctx.build.is_split else van_leer
    cells = RowRange(row=row, first=column, last=column + 1, skip_from=None)
    is_last = split.is_last(step, axis) if ctx.build.is_split else True

    def span(k: int, below: int, above: int, has_margin: bool) -> list[int]:
        if k in axes:
            return [GHOSTS - below, GHOSTS + patch.shape[k] + above]
        # A sweep also updates the ghosts that the later ones read.
        is_later = step.task.first_axis == int(k < axis)
        return patch.span(k, ti.select(is_later, GHOSTS * has_margin, 0))

    def is_within(below: int, above: int, has_margin: bool = True) -> bool:
        """In the patch, widened by so many cells along the `axes`."""
        spans = (span(k, below, above, has_margin) for k in ctx.build.axes)
        return all_of(in_range(low, k, high) for k, (low, high) in zip(index, spans, strict=True))

    def beside(k: int, offset: int) -> tuple[int, int]:
        return (row + offset, column) if k else (row, column + offset)

    if phase == gpu.BEGIN:
        reach = GHOSTS if ctx.build.is_split else GHOSTS - 1
        with when(is_within(reach, reach)):
            integrator.begin(ctx, step, cells, axis, True).reduce(step, row, column)
    elif phase == gpu.FLUX:
        with when(is_within(0, 1)):
            for high in loop(0, ti.select(is_within(0, 0), faces, 1)):
                for k in axes:
                    fluxes.store_flux_at_once(ctx, step, *beside(k, high), k)
    elif phase == gpu.UPDATE:
        with when(is_within(0, 0)):
            integrator.update(ctx, step, row, column, axis, True)
    else:
        is_updated = variable(ti.select(is_within(0, 0), 1, 0))
        with when(is_within(0, 1)):
            # Both cells at a face fix its flux, to the same value, which spares a launch.
            for high in loop(0, 1 + is_updated):
                for k in axes:
                    fofc.fix_flux(ctx, step, *beside(k, high), k)
        with when(is_updated):
            nearby = [fofc.failures(step, row, column, k, n) for k in axes for n in (-1, 0, 1)]
            with when(lane(maximum(*nearby), 0) > 0):
                integrator.update_again(ctx, step, row, column, axis, True)
        with when((is_updated == 0) & is_last & _is_stored(patch, index) & (patch.level > 0)):
            advance_ghosts(step, row, column)
        with when(is_within(0, 1, False)):
            for k in axes:
                record_fluxes(ctx, step, cells, k)


@traced
def _do_viscous_stage(ctx: Context, step: Step, row: int, column: int) -> None:
    task, patch, index = step.task, step.patch, [column, *step.patch.indices(row)]
    with when((task.stage == 0) & _is_stored(patch, index)):
        rkl2.begin(ctx, step, row, column)
    with when(task.stage > 0):
        net = [ctx.full(0.0) for _ in range(ctx.build.variables)]
        axes = ctx.build.axes
        with when(all_of(in_range(0, index[k] - GHOSTS, patch.shape[k] + 1) for k in axes)):
            for axis in axes:
                view, at = (step.on(patch.slice(Z, row)), patch.at) if axis == Z else (step, row)
                low = rkl2.flux(ctx, view, at, column, axis)
                high = rkl2.flux(ctx, view, at + (axis > 0), column + (axis == 0), axis)
                inflow = rkl2.net_along_z(step, low, high) if axis == Z else minus(low, high)
                assign(net, plus(net, inflow))
                # Above the top, a side's flux would land in the next side's part of the register.
                is_face = index[Z] < GHOSTS + patch.layers if axis < Z < len(axes) else True
                with when((task.stage == task.stages) & is_face):
                    view.patch.scratch(Scratch.FLUX + axis, at).store(column, low)
                    cells = RowRange(row=at, first=column, last=column + 1)
                    record_fluxes(ctx, view, cells, axis, True)
        with when((task.stage < task.stages) & _is_stored(patch, index)):
            rkl2.next_mean(step, row, column, vector_of(ctx, net), rkl2.weights(step))
        with when((task.stage == task.stages) & _is_stored(patch, index)):
            count_floors(ctx, rkl2.finish(ctx, step, row, column, net))


@traced
def _gather(ctx: Context, patch: Patch, which: int, column: int) -> None:
    """Adds up one reduction over a column of cells, and clears theirs."""
    total = [variable(0.0) for _ in range(REDUCTION_WIDTH)]
    for row in loop(0, patch.all_rows):
        cells = cell_reductions(patch.slice(1, 0), which, row)
        own = [lane(part, 0) for part in cells.load(column)]
        largest = [*map(maximum, total, own)]
        assign(total, where(which == Reduction.SIGNAL_SPEED, largest, plus(total, own)))
        cells.store(column, [ctx.full(0.0)] * REDUCTION_WIDTH)
    accumulate(ctx, patch.sum_row + column, REDUCTION_WIDTH * which, total)


@traced
def _do_sweep(ctx: Context, step: Step, part: Record, axes: list[int], item: list[int]) -> None:
    for phase in gpu.PHASES:
        with when(part.phase == phase):
            _do_phase(ctx, step, phase, part.faces, axes, *item)


@traced
def _do(ctx: Context, task: Task, part: Record, index: int, item: list[int]) -> None:
    patch, (column, row, layer) = Patch(ctx, index, task.centred), item
    with when(task.kind == TaskKind.HYDRO):
        sweeps = [[axis] for axis in PLANE] if ctx.build.is_split else [[*PLANE]]
        axis = task.first_axis ^ part.sweep if ctx.build.is_split else 0
        for axes, view in zip(sweeps, (Patch, _PatchAlongY), strict=False):
            with when(axis == axes[0]):
                step = Step(ctx, task, view(ctx, index, task.centred).slice(1, layer))
                _do_sweep(ctx, step, part, axes, [row, column])
    if ctx.build.is_3d:
        with when(task.kind == TaskKind.Z_SWEEP):
            _do_sweep(ctx, Step(ctx, task, patch.slice(Z, row)), part, [Z], [layer, column])
    if ctx.build.splits_viscosity:
        with when(task.kind == TaskKind.VISCOSITY):
            _do_viscous_stage(ctx, Step(ctx, task, patch.slice(1, layer)), row, column)
    with when(task.kind == TaskKind.ACCRETE_AND_MEASURE):
        accrete_and_measure(ctx, task, patch, row, column)
    with when((task.kind == gpu.GATHER) & (column < patch.pitch)):
        _gather(ctx, patch, row, column)
    with when(in_range(min(CELL_TASKS), task.kind, gpu.GATHER)):
        pair = CoarseFine(ctx, task, patch)
        place = [column, row, layer - GHOSTS][: ctx.build.dimensions]
        for kind in CELL_TASKS:
            items = extent(kind, patch)
            is_item = all_of(in_range(0, k, n) for k, n in zip(place, items.shape, strict=False))
            with when((task.kind == kind) & is_item & (is_hollow(items, place) == 0)):
                do_item(ctx, kind, pair, place)


def _runs(table: Array, thread: int, threads: int) -> Iterator[Any]:
    """Loops over the runs' `Offsets`, with a function that loops over this thread's items of one.

    All runs' items are in one line. Within a run, a thread keeps its items from call to call.
    """
    first = variable(thread)
    for run in loop(0, read_integers(table, 0, gpu.Header)["runs"]):
        most = variable(0)

        def items(count: int, most: int = most) -> Iterator[int]:
            assign(most, ti.max(most, count))
            return loop(first, count, lambda k: k + threads)

        yield Record(**read_integers(table, 1 + run, gpu.Offsets)), items
        assign(first, (first - most) & (threads - 1))


def _context(build: Build, arrays: Any, offsets: Record) -> Context:
    return Context(build, arrays, (offsets.gas, offsets.patches, offsets.reals, offsets.sums))


@traced
def _take_launch(build: Build, arrays: Any, number: int, thread: int, threads: int) -> None:
    table = Array(arrays[1])

    phase_start = tables.width(tables.Task)
    launch_start = phase_start + tables.width(gpu.Phase)
    for offsets, items in _runs(table, thread, threads):
        with when(number < offsets.size):
            launch = Record(
                **read_integers(table, offsets.launches + number, gpu.Launch, launch_start)
            )
            for at in loop(offsets.launches + launch.first, offsets.launches + launch.last):
                part = Record(**read_integers(table, at, gpu.Phase, phase_start))
                area = variable(part.rows * part.columns)
                size = variable(area * part.layers)
                for item in items(
                    variable(size * read_integers(table, at, tables.Task)["patches"])
                ):
                    ctx = _context(build, arrays, offsets)
                    task = ctx.read_task(arrays[1], at)
                    place = [item % part.columns, item % area // part.columns, item % size // area]
                    _do(ctx, task, part, task.first_patch + item // size, place)


def launch_kernel(build: Build) -> Callable[..., None]:
    threads = gpu.EMULATED_THREADS if build.emulated else gpu.THREADS

    @kernel(build)
    def launch(gas: Gas, table: Integers, reals: Reals, sums: Table, parity: int) -> None:
        for thread in range(threads):
            number = table[0, parity]
            if thread == 0:
                table[0, 1 - parity] = number + 1
            _take_launch(build, (gas, table, reals, sums), number, thread, threads)

    return launch


@traced
def _sample_maps(build: Build, arrays: Any, thread: int) -> None:
    table, out = Array(arrays[1]), Array(arrays[3])
    for offsets, items in _runs(table, thread, gpu.THREADS):
        for item in items(offsets.size * offsets.size):
            ctx, side = _context(build, arrays, offsets), offsets.size
            for k, value in enumerate(sample_map(ctx, item // side, item % side, side)):
                out[k, offsets.sums + item] = value


def map_kernel(build: Build) -> Callable[..., None]:
    """All maps of all runs, each of which has its own `Offsets`."""

    @kernel(build)
    def sample(gas: Gas, table: Integers, reals: Reals, out: Table) -> None:
        for thread in range(gpu.THREADS):
            _sample_maps(build, (gas, table, reals, out), thread)

    return sample

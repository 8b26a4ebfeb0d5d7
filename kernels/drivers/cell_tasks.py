"""The tasks other than steps, each of which treats its cells, packs or rings one by one."""

import taichi as ti

from bbh.kernels.data.context import Context, Task
from bbh.kernels.data.memory import Patch
from bbh.kernels.data.reductions import reduce_total
from bbh.kernels.data.step import Step
from bbh.kernels.data.tables import (
    GHOSTS,
    MAX_BODIES,
    PLANE,
    RADII_START,
    RESTRICTED_DEPTH,
    Reduction,
    Sink,
    TaskKind,
    Z,
)
from bbh.kernels.diagnostics.rings import integrate_ring, sum_gravity_near_ring
from bbh.kernels.lang.packs import Vector, minus
from bbh.kernels.lang.tracing import Record, all_of, in_range, loop, traced, variable, when
from bbh.kernels.mesh.boundary import boundary_shape, fill_boundary
from bbh.kernels.mesh.coarse_fine import CoarseFine
from bbh.kernels.mesh.prolongation import fill_ghosts, shift
from bbh.kernels.mesh.restriction import reflux_viscosity, restrict_and_reflux
from bbh.kernels.sources.sinks import accrete
from bbh.kernels.sources.source_terms import apply_sources, damp

CELL_TASKS = [kind for kind in TaskKind if kind > TaskKind.ACCRETE_AND_MEASURE]
TOTALS = {TaskKind.TOTAL_BEFORE: Reduction.BEFORE, TaskKind.TOTAL_AFTER: Reduction.AFTER}
BETWEEN_LEVELS = {
    TaskKind.FILL_GHOSTS: (GHOSTS // 2, 0),
    TaskKind.RESTRICT_AND_REFLUX: (1, RESTRICTED_DEPTH),
    TaskKind.REFLUX_VISCOSITY: (0, 1),
    TaskKind.SHIFT: (0, 2**20),
}
"""How many of the parent's cells outside and inside the patch's edge each takes."""
FOR_ONE_PARENT = {
    TaskKind.RESTRICT_AND_REFLUX: restrict_and_reflux,
    TaskKind.REFLUX_VISCOSITY: reflux_viscosity,
    TaskKind.SHIFT: shift,
}


@traced
def extent(kind: TaskKind, patch: Patch) -> Record:
    """A task's items fill a `shape`, less a hollow from `low` up to `high` along each axis.

    Along z they count from the midplane, on which the hollow stands.
    """
    ctx, has_top = patch.ctx, 1 - patch.reaches_top
    low, high = [0, 0, 0], [0, 0, 0]
    if kind in BETWEEN_LEVELS:
        outside, inside = BETWEEN_LEVELS[kind]
        shape = [(patch.shape[k] >> 1) + 2 * outside for k in PLANE]
        shape.append((patch.layers >> 1) + outside * has_top)
        depth = outside + inside
        low, high = [depth, depth, 0], minus(shape, [depth, depth, depth * has_top])
    elif kind in TOTALS and not ctx.build.gpu:
        shape = [1, patch.shape[1], 1]
    elif kind >= TaskKind.X_BOUNDARY:
        shape = [*boundary_shape(patch, kind - TaskKind.X_BOUNDARY)[:Z], patch.layers]
    else:
        shape = [patch.pitch, patch.rows, patch.layers + GHOSTS * has_top]
    return Record(shape=shape, low=low, high=high)


def is_hollow(items: Record, item: Vector, first_axis: int = 0) -> bool:
    axes = range(first_axis, len(item))
    return all_of(in_range(items.low[k], item[k], items.high[k]) for k in axes)


@traced
def do_item(ctx: Context, kind: TaskKind, pair: CoarseFine, item: Vector) -> None:
    """In 3D the `item`'s last index counts layers from the midplane."""
    task, patch, (column, row, *layer) = pair.task, pair.fine.slice(1, GHOSTS + item[-1]), item
    if kind == TaskKind.REFLUX_VISCOSITY and not ctx.build.splits_viscosity:
        return
    if kind == TaskKind.FILL_GHOSTS:
        fill_ghosts(ctx, pair, [ctx.full(ti.cast(k, float)) for k in item], 1)
    elif kind in FOR_ONE_PARENT:
        outside, _ = BETWEEN_LEVELS[kind]
        FOR_ONE_PARENT[kind](ctx, pair, [column - outside, row - outside, *layer])
    elif kind in TOTALS:
        reduce_total(
            Step(ctx, task, patch), TOTALS[kind], row + GHOSTS * (not ctx.build.gpu), column
        )
    elif kind >= TaskKind.X_BOUNDARY:
        fill_boundary(ctx, task, patch, kind - TaskKind.X_BOUNDARY, item)
    elif kind == TaskKind.DAMP:
        damp(ctx, Step(ctx, task, patch), row, column)
    elif kind == TaskKind.COPY:
        patch.row(task.target, row).store(column, patch.row(task.source, row).load(column))
    elif ctx.build.sources:
        apply_sources(ctx, Step(ctx, task, patch), row, column)


@traced
def accrete_and_measure(ctx: Context, task: Task, patch: Patch, ring: int, sector: int) -> None:
    """One sector of one ring, body after body. The sink counts as a last ring."""
    for turn in loop(0, MAX_BODIES):
        _on_ring(ctx, task, patch, variable(turn ^ task.first_axis), ring, sector)


@traced
def _on_ring(ctx: Context, task: Task, patch: Patch, index: int, ring: int, sector: int) -> None:
    with when((patch.bodies >> index) & 1):
        body = ctx.read_body(index, task.time)
        sum_row = ctx.body_sum_row + (index * (ctx.radii + 1) + ring) * ctx.sectors + sector
        with when(ring == ctx.radii):
            accrete(ctx, task, patch, body, sector, sum_row)
        if ctx.build.is_3d:
            return
        with when((ring < ctx.radii) & (ctx.sink == Sink.ABSORBING)):
            radius = variable(ctx.reals[RADII_START + index * ctx.radii + ring])
            integrate_ring(ctx, task, patch, body, radius, sector, sum_row)
            sum_gravity_near_ring(ctx, task, patch, body, radius, sector, sum_row)

"""The tasks that treat each item of a rectangle, or of a frame round one, on its own."""

from bbh.kernels.boundary import damp, fill_end, fill_side
from bbh.kernels.levels import Nest, fill_ghosts, merge, shift
from bbh.kernels.memory import Box, Patch, load, plane_row, store
from bbh.kernels.packs import traced
from bbh.kernels.roles import begin_step
from bbh.kernels.source_terms import apply_sources
from bbh.kernels.tables import GHOSTS, RESTRICTED, Tally, Task
from bbh.kernels.tallies import tally_contents

CELL_TASKS = tuple(task for task in Task if task not in (Task.STEP, Task.BODIES))
COUNTS = {Task.COUNT_BEFORE: Tally.BEFORE, Task.COUNT_AFTER: Tally.AFTER}


@traced
def extent(task: int, patch: Patch) -> list[int]:
    """A task's rows and columns, and how far in from their edge it goes."""
    if task == Task.SIDES:
        return [patch.ny, 2 * GHOSTS, GHOSTS]
    if task == Task.ENDS:
        return [2 * GHOSTS, patch.pitch, GHOSTS]
    if task in (Task.DAMP, Task.COPY, Task.SOURCES):
        return [patch.rows, patch.pitch, patch.rows]
    if task in COUNTS:
        return [patch.ny, 1, patch.ny]
    ny, nx = patch.ny >> 1, patch.nx >> 1
    if task == Task.FILL:
        return [ny + GHOSTS, nx + GHOSTS, GHOSTS // 2]
    return [ny + 2, nx + 2, 1 + RESTRICTED] if task == Task.MERGE else [ny, nx, ny]


@traced
def do_item(box: Box, task: int, nest: Nest, row: int, column: int) -> None:
    order, patch = nest.order, nest.patch
    if task == Task.SIDES:
        fill_side(box, order, patch, GHOSTS + row, column)
    elif task == Task.ENDS:
        fill_end(box, order, patch, row, column)
    elif task == Task.DAMP:
        damp(box, begin_step(box, order, patch), row, column)
    elif task == Task.SOURCES:
        if box.build.sources:
            apply_sources(box, begin_step(box, order, patch), row, column)
    elif task in COUNTS:
        step = begin_step(box, order, patch)
        tally_contents(box, step, COUNTS[Task(task)], GHOSTS + row, 0, patch.pitch)
    elif task == Task.FILL:
        fill_ghosts(box, nest, row - GHOSTS // 2, column - GHOSTS // 2)
    elif task == Task.MERGE:
        merge(box, nest, row - 1, column - 1)
    elif task == Task.SHIFT:
        shift(box, nest, row, column)
    else:
        state = load(box, plane_row(patch, order.source, row) + column)
        store(box, plane_row(patch, order.target, row) + column, state)

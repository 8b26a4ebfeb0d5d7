"""The CPU driver: one launch walks a whole stride's orders.

Threads stay inside the launch. Each takes its own bands of an order first, then any that are
left, so a thread that the system holds back delays the others by one band at most.
"""

from collections.abc import Callable
from typing import Any

import taichi as ti

from bbh.kernels.bands import step_band
from bbh.kernels.cell_tasks import CELL_TASKS, do_item, extent
from bbh.kernels.levels import Nest, find_nest
from bbh.kernels.memory import (
    Box,
    Gas,
    Integers,
    Reals,
    Table,
    kernel,
    open_box,
    read_body,
    read_order,
    read_patch,
)
from bbh.kernels.packs import Static, inline
from bbh.kernels.rings import tend_body
from bbh.kernels.roles import begin_step
from bbh.kernels.tables import Build, Order, Task

CLAIMED, DONE = Order._fields.index("claimed"), Order._fields.index("done")


@inline
def _do_cell_task(box: Box, task: Static, nest: Nest, band: int) -> None:
    rows, width, depth = extent(task, nest.patch)
    for row in range(rows * band // nest.order.bands, rows * (band + 1) // nest.order.bands):
        column = 0
        while column < width:
            do_item(box, task, nest, row, column)
            column += 1
            if column == depth and depth <= row < rows - depth:
                column = ti.max(column, width - depth)


@inline
def _do_band(box: Box, order: Any, index: int, band: int, thread: int) -> None:
    patch = read_patch(box, index, order.centred, thread, band)
    if order.task == Task.STEP:
        step_band(box, begin_step(box, order, patch), band)
    elif order.task == Task.BODIES:
        for k in range(box.bodies):
            if (patch.bodies >> k) & 1:
                body = read_body(box, k, order.end)
                for ring in range(box.radii + 1):
                    tend_body(box, order, patch, body, k, ring, 0)
    else:
        nest = find_nest(box, order, patch, index)
        for task in ti.static(CELL_TASKS):
            if order.task == task:
                _do_cell_task(box, task, nest, band)


def stride_kernel(build: Build) -> Callable[..., None]:
    @kernel(build)
    def stride(
        gas: Gas, patches: Integers, reals: Reals, ledger: Table, orders: Integers, waits: Integers
    ) -> None:
        """`waits` has a row for each thread, as wide as a cache line."""
        threads = waits.shape[0]
        ti.loop_config(block_dim=1)
        for thread in range(threads):
            box = open_box(build, gas, patches, reals, ledger)
            for number in range(orders.shape[0]):
                order = read_order(box, orders, number)
                parts = order.patches * order.bands
                for turn in range(parts):
                    part = (turn + thread * parts // threads) % parts
                    taken = orders[number, CLAIMED]
                    if (taken >> part) & 1 == 0:
                        taken = ti.atomic_or(orders[number, CLAIMED], 1 << part)
                    if (taken >> part) & 1 == 0:
                        index = order.first_patch + part // order.bands
                        _do_band(box, order, index, part % order.bands, thread)
                        ti.atomic_add(orders[number, DONE], 1)
                # An atomic makes LLVM read anew. On a shared count it would hold up the others.
                while orders[number, DONE] < parts:
                    ti.atomic_add(waits[thread, 0], 1)

    return stride

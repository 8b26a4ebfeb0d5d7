"""The CPU driver: one launch walks a whole stride's orders, and a step is one sweep over the rows.

Threads stay inside the launch. Each takes its own bands of an order first, then any that are
left, so a thread that the system holds back delays the others by one band at most.
"""

from collections.abc import Callable
from typing import Any

import taichi as ti

from bbh.kernels.chores import CHORES, do_item, extent
from bbh.kernels.edges import age_ghosts, record_fluxes
from bbh.kernels.fluxes import find_edges, find_first_flux, find_flux, find_primitives
from bbh.kernels.integrator import FORCES, Step, begin_step, correct, predict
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
from bbh.kernels.packs import Static, inline, lane_sum, most, splat
from bbh.kernels.repair import correct_again, mend_face
from bbh.kernels.rings import tend_body
from bbh.kernels.tables import GHOSTS, Build, Order, Task
from bbh.kernels.tallies import tally_edges, tally_forces, tally_pull_inside_rings, tally_speed

CLAIMED, DONE = Order._fields.index("claimed"), Order._fields.index("done")


@inline
def sweep(box: Box, step: Step, band: int) -> None:
    """Steps a band of rows. Each phase trails the one before it by the rows that it reads."""
    patch, order = step.patch, step.order
    reach, lag = ti.static(box.build.reach, int(box.build.viscous))
    top = GHOSTS + patch.ny
    first = GHOSTS + patch.ny * band // order.bands
    last = GHOSTS + patch.ny * (band + 1) // order.bands
    # One row of the next band is tried too, to learn whether the face between needs mending.
    low, high = ti.max(first - 1, GHOSTS), ti.min(last + 1, top)
    signal = splat(box.build.lanes, 0.0)
    forces = [signal for _ in ti.static(range(FORCES))]
    failed_rows = 0

    for lead in range(low - reach - 2, high + reach + 3 + lag):
        if lead < high + reach + 2:
            for pack in range(patch.pitch):
                find_primitives(box, order, patch, lead, pack)

        row = lead - lag
        if low - reach - 1 <= row <= high + reach + 1:
            for pack in range(patch.pitch):
                for axis in ti.static(range(2)):
                    find_first_flux(box, order, patch, row, pack, axis)

        row -= 1
        if low - reach - 1 <= row <= high + reach:
            own = ti.select(first <= row < last, 1.0, 0.0)
            for pack in range(patch.pitch):
                fastest, felt = predict(box, step, row, pack)
                signal = most(signal, fastest)
                for k in ti.static(range(FORCES)):
                    forces[k] += own * felt[k]
            if own > 0:
                tally_pull_inside_rings(box, step, row, 0, patch.pitch)

        row -= reach
        for axis in ti.static(range(2)):
            if low - axis * reach <= row < high + axis:
                for pack in range(patch.pitch):
                    find_edges(box, order, patch, row, pack, axis)
        for axis in ti.static(range(2)):
            if low <= row < high + axis:
                for pack in range(patch.pitch):
                    find_flux(box, patch, row, pack, axis)

        row -= 1
        failed_rows = (failed_rows << 1) & 7
        if low <= row < high:
            failed = splat(box.build.lanes, 0.0)
            for pack in range(patch.pitch):
                failed += correct(box, step, row, pack, first <= row < last)
            failed_rows |= ti.select(lane_sum(failed) > 0, 1, 0)

        if failed_rows != 0:
            for pack in range(patch.pitch):
                for axis in ti.static(range(2)):
                    mend_face(box, step, row, pack, axis)
            if first < row <= last:
                for pack in range(patch.pitch):
                    correct_again(box, step, row - 1, pack)
        if first <= row < last or row == last == top:
            record_fluxes(box, step, row, 0, patch.pitch)
            if patch.level == 0:
                tally_edges(box, step, row, 0, patch.pitch)

    tally_speed(box, patch, first, 0, signal)
    tally_forces(box, step, first, 0, forces)
    if patch.level > 0:
        _age_band(
            box, step, ti.select(band == 0, 0, first), ti.select(last == top, patch.rows, last)
        )


@inline
def _age_band(box: Box, step: Step, first: int, last: int) -> None:
    patch, lanes = step.patch, ti.static(box.build.lanes)
    for row in range(first, last):
        pack = 0
        while pack < patch.pitch:
            age_ghosts(box, step, row, pack)
            pack += 1
            if GHOSTS <= row < GHOSTS + patch.ny and pack * lanes >= GHOSTS:
                pack = ti.max(pack, (GHOSTS + patch.nx) // lanes)


@inline
def _do_chore(box: Box, task: Static, nest: Nest, band: int) -> None:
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
        sweep(box, begin_step(box, order, patch), band)
    elif order.task == Task.BODIES:
        for k in range(box.bodies):
            if (patch.bodies >> k) & 1:
                body = read_body(box, k, order.end)
                for ring in range(box.radii + 1):
                    tend_body(box, order, patch, body, k, ring, 0)
    else:
        nest = find_nest(box, order, patch, index)
        for task in ti.static(CHORES):
            if order.task == task:
                _do_chore(box, task, nest, band)


def stride_kernel(build: Build) -> Callable[..., None]:
    @kernel(build)
    def stride(
        gas: Gas, patches: Integers, reals: Reals, ledger: Table, orders: Integers, threads: int
    ) -> None:
        ti.loop_config(block_dim=1)
        for thread in range(threads):
            box = open_box(build, gas, patches, reals, ledger)
            for number in range(orders.shape[0]):
                order = read_order(box, orders, number)
                parts = order.patches * order.bands
                for turn in range(parts):
                    part = (turn + thread * parts // threads) % parts
                    if (ti.atomic_or(orders[number, CLAIMED], 1 << part) >> part) & 1 == 0:
                        index = order.first_patch + part // order.bands
                        _do_band(box, order, index, part % order.bands, thread)
                        ti.atomic_add(orders[number, DONE], 1)
                while ti.atomic_max(orders[number, DONE], 0) < parts:
                    pass

    return stride

"""The GPU driver: one kernel takes the next turn of every run, with a thread for each cell.

A turn is one phase of one order, and a compute graph repeats the kernel until all are taken.
Block barriers would not do: on Vulkan and Metal, Taichi's order only a block's own memory.
Neighbouring threads take neighbouring cells of a row.
"""

from collections.abc import Callable
from typing import Any

import taichi as ti

from bbh.kernels import split, tables
from bbh.kernels.beginning import begin_sweep, predict_row
from bbh.kernels.cell_tasks import CELL_TASKS, do_item, extent
from bbh.kernels.edges import age_ghosts, record_fluxes
from bbh.kernels.fluxes import find_lone_flux
from bbh.kernels.gpu_tables import (
    CORRECT,
    EMULATED_THREADS,
    FLUX,
    GATHER,
    PHASES,
    PREDICT,
    SETTLE,
    THREADS,
    Head,
    Turn,
)
from bbh.kernels.gpu_transfers import open_share, read_row, read_share
from bbh.kernels.integrator import correct
from bbh.kernels.levels import find_nest
from bbh.kernels.memory import (
    Box,
    Gas,
    Integers,
    Order,
    Patch,
    Reals,
    Table,
    book,
    kernel,
    load_cell,
    read_body,
    read_order,
    read_patch,
    store_cell,
)
from bbh.kernels.packs import Static, inline
from bbh.kernels.repair import correct_again, failures, mend_face
from bbh.kernels.rings import tend_body
from bbh.kernels.roles import Step, begin_step, lone_pack
from bbh.kernels.tables import GHOSTS, Build, Tally, Task
from bbh.kernels.tallies import (
    tally_forces,
    tally_row,
    tally_speed,
)

AFTER_ORDER = len(tables.Order._fields)


@inline
def _do_phase(box: Box, step: Step, phase: Static, row: int, column: int) -> None:
    patch = step.patch
    x, y = column - GHOSTS, row - GHOSTS
    is_inside = 0 <= x < patch.nx and 0 <= y < patch.ny
    has_face = 0 <= x <= patch.nx and 0 <= y <= patch.ny
    if ti.static(phase == PREDICT):
        if 0 < column < patch.pitch - 1 and 0 < row < patch.rows - 1:
            sums = predict_row(box, step, lone_pack(row, column), True)
            tally_speed(box, patch, row, column, sums[0])
            tally_forces(box, step, row, column, sums[1:])
    elif ti.static(phase == CORRECT):
        if is_inside:
            correct(box, step, row, column, True)
    elif ti.static(phase == SETTLE):
        if is_inside:
            nearby = failures(box, step, row - 1, column) + failures(box, step, row + 1, column)
            for shift in ti.static((-1, 0, 1)):
                nearby += failures(box, step, row, column, shift)
            if nearby[0] > 0:
                correct_again(box, step, row, column)
        elif patch.level > 0 and column < patch.pitch and row < patch.rows:
            age_ghosts(box, step, row, column)
        if has_face:
            for axis in ti.static(range(2)):
                record_fluxes(box, step, axis, row, column, column + 1)
    elif has_face:
        for axis in ti.static(range(2)):
            if ti.static(phase == FLUX):
                find_lone_flux(box, step.order, patch, row, column, axis)
            else:
                mend_face(box, step, row, column, axis)


@inline
def _do_sweep_phase(
    box: Box, step: Step, phase: Static, axis: Static, row: int, column: int
) -> None:
    patch, is_second = step.patch, split.is_second(step, axis)
    place, size = [column - GHOSTS, row - GHOSTS], [patch.nx, patch.ny]
    along, across = place[axis], place[1 - axis]
    # The first sweep also moves the ghosts that the second reads.
    margin = ti.select(is_second, 0, GHOSTS)
    is_abreast = -margin <= across < size[1 - axis] + margin
    is_moved, has_face = (
        is_abreast and 0 <= along < size[axis],
        is_abreast and 0 <= along <= size[axis],
    )
    is_within = column < patch.pitch and row < patch.rows
    if ti.static(phase == PREDICT):
        if is_abreast and is_within:
            sums = begin_sweep(box, step, lone_pack(row, column), axis, True)
            tally_speed(box, patch, row, column, sums[0])
            if is_second:
                tally_forces(box, step, row, column, sums[1:])
    elif ti.static(phase == CORRECT):
        if is_moved:
            split.update(box, step, row, column, axis, True)
    elif ti.static(phase == SETTLE):
        if is_moved:
            nearby = split.failures(box, step, row, column, axis)
            for side in ti.static((-1, 1)):
                nearby += split.failures(box, step, row, column, axis, side)
            if nearby[0] > 0:
                split.update_again(box, step, row, column, axis, True)
        elif is_second and patch.level > 0 and is_within:
            age_ghosts(box, step, row, column)
        if has_face and 0 <= across < size[1 - axis]:
            record_fluxes(box, step, axis, row, column, column + 1)
    elif has_face:
        if ti.static(phase == FLUX):
            find_lone_flux(box, step.order, patch, row, column, axis)
        else:
            split.mend_face(box, step, row, column, axis)


@inline
def _gather(box: Box, patch: Patch, which: int, column: int) -> None:
    total = ti.Vector([0.0] * 4)
    for row in range(patch.rows):
        start = tally_row(box, patch, which, row)
        cell = load_cell(box, start, column)
        total = ti.max(total, cell) if which == Tally.SIGNAL_SPEED else total + cell
        store_cell(box, start, column, ti.Vector([0.0] * 4))
    for part in ti.static(range(4)):
        book(box, patch.slot + column, 4 * which + part, total[part])


@inline
def _do(box: Box, order: Order, turn: Any, index: int, row: int, column: int) -> None:
    patch = read_patch(box, index, order.centred)
    if order.task == Task.STEP:
        step = begin_step(box, order, patch)
        for phase in ti.static(PHASES):
            if turn.phase == phase:
                if ti.static(box.build.is_split):
                    for axis in ti.static(range(2)):
                        if axis == order.first_axis ^ turn.sweep:
                            _do_sweep_phase(box, step, phase, axis, row, column)
                else:
                    _do_phase(box, step, phase, row, column)
    elif order.task == Task.BODIES:
        body, ring = row // (box.radii + 1), row % (box.radii + 1)
        if (patch.bodies >> body) & 1:
            tend_body(box, order, patch, read_body(box, body, order.end), body, ring, column)
    elif order.task == GATHER:
        if column < patch.pitch:
            _gather(box, patch, row, column)
    else:
        nest = find_nest(box, order, patch, index)
        for task in ti.static(CELL_TASKS):
            if order.task == task:
                high, wide, depth = extent(task, patch)
                inwards = ti.min(row, column, high - 1 - row, wide - 1 - column)
                if 0 <= inwards < depth:
                    do_item(box, task, nest, row, column)


def turn_kernel(build: Build) -> Callable[..., None]:
    threads = EMULATED_THREADS if build.emulated else THREADS

    @kernel(build)
    def take_turn(gas: Gas, table: Integers, reals: Reals, ledger: Table, parity: int) -> None:
        for thread in range(threads):
            number = table[0, parity]
            if thread == 0:
                table[0, 1 - parity] = number + 1
            # The runs' items stand in one line, along which the threads stride.
            item = thread
            for run in range(read_row(table, 0, Head).runs):
                share = read_share(table, run)
                if number < share.size:
                    turn = read_row(table, share.work + number, Turn, AFTER_ORDER)
                    area = turn.rows * turn.width
                    items = area * read_row(table, share.work + number, tables.Order).patches
                    while item < items:
                        box = open_share(build, share, gas, table, reals, ledger)
                        order = read_order(box, table, share.work + number)
                        row, column = item % area // turn.width, item % turn.width
                        _do(box, order, turn, order.first_patch + item // area, row, column)
                        item += threads
                    item -= items

    return take_turn

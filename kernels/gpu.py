"""The GPU driver: a launch for each phase, over all patches of a level, a thread for each cell.

Neighbouring threads take neighbouring cells of a row. One launch gathers the cells' tallies at
the end of the stride, and the host reads nothing until then.
"""

from collections.abc import Callable

import taichi as ti

from bbh.kernels import split
from bbh.kernels.cell_tasks import CELL_TASKS, do_item, extent
from bbh.kernels.edges import age_ghosts, record_fluxes
from bbh.kernels.fluxes import find_lone_flux
from bbh.kernels.integrator import Step, begin_step, correct, predict
from bbh.kernels.levels import find_nest
from bbh.kernels.memory import (
    Box,
    Gas,
    Integers,
    Reals,
    Table,
    book,
    kernel,
    load_cell,
    open_box,
    read_body,
    read_order,
    read_patch,
    store_cell,
)
from bbh.kernels.packs import Static, inline
from bbh.kernels.repair import correct_again, failures, mend_face
from bbh.kernels.rings import tend_body
from bbh.kernels.tables import GHOSTS, GPU_PHASES, MAX_BODIES, TALLIES, Build, Tally
from bbh.kernels.tallies import (
    tally_forces,
    tally_pull_inside_rings,
    tally_row,
    tally_speed,
)

PHASES = PREDICT, FLUX, CORRECT, MEND, SETTLE = range(GPU_PHASES)


@inline
def _do_phase(box: Box, step: Step, phase: Static, row: int, column: int) -> None:
    patch = step.patch
    x, y = column - GHOSTS, row - GHOSTS
    is_inside = 0 <= x < patch.nx and 0 <= y < patch.ny
    has_face = 0 <= x <= patch.nx and 0 <= y <= patch.ny
    if ti.static(phase == PREDICT):
        if 0 < column < patch.pitch - 1 and 0 < row < patch.rows - 1:
            signal, forces = predict(box, step, row, column)
            tally_speed(box, patch, row, column, signal)
            tally_forces(box, step, row, column, forces)
            tally_pull_inside_rings(box, step, row, column, column + 1)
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
            if is_second:
                signal, forces = split.begin_second(box, step, row, column, axis)
                tally_speed(box, patch, row, column, signal)
                tally_forces(box, step, row, column, forces)
                tally_pull_inside_rings(box, step, row, column, column + 1)
            else:
                tally_speed(
                    box, patch, row, column, split.begin_first(box, step, row, column, axis)
                )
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


def step_kernel(build: Build) -> Callable[..., None]:
    @kernel(build)
    def step(
        gas: Gas, patches: Integers, reals: Reals, ledger: Table, orders: Integers,
        number: int, count: int, rows: int, width: int, sweep: int,
    ) -> None:  # fmt: skip
        for phase in ti.static(PHASES):
            for k, row, column in ti.ndrange(count, rows, width):
                box = open_box(build, gas, patches, reals, ledger)
                order = read_order(box, orders, number)
                patch = read_patch(box, order.first_patch + k, order.centred)
                step = begin_step(box, order, patch)
                if ti.static(build.is_split):
                    for axis in ti.static(range(2)):
                        if axis == order.first_axis ^ sweep:
                            _do_sweep_phase(box, step, phase, axis, row, column)
                else:
                    _do_phase(box, step, phase, row, column)

    return step


def cell_task_kernel(build: Build) -> Callable[..., None]:
    @kernel(build)
    def cell_task(
        gas: Gas, patches: Integers, reals: Reals, ledger: Table, orders: Integers,
        number: int, count: int, rows: int, width: int,
    ) -> None:  # fmt: skip
        for k, row, column in ti.ndrange(count, rows, width):
            box = open_box(build, gas, patches, reals, ledger)
            order = read_order(box, orders, number)
            patch = read_patch(box, order.first_patch + k, order.centred)
            nest = find_nest(box, order, patch, order.first_patch + k)
            for task in ti.static(CELL_TASKS):
                if order.task == task:
                    high, wide, depth = extent(task, patch)
                    inwards = ti.min(row, column, high - 1 - row, wide - 1 - column)
                    if 0 <= inwards < depth:
                        do_item(box, task, nest, row, column)

    return cell_task


def bodies_kernel(build: Build) -> Callable[..., None]:
    @kernel(build)
    def bodies(
        gas: Gas, patches: Integers, reals: Reals, ledger: Table, orders: Integers,
        number: int, count: int, rings: int, sectors: int,
    ) -> None:  # fmt: skip
        for k, index, ring, sector in ti.ndrange(count, MAX_BODIES, rings, sectors):
            box = open_box(build, gas, patches, reals, ledger)
            order = read_order(box, orders, number)
            patch = read_patch(box, order.first_patch + k, order.centred)
            if (patch.bodies >> index) & 1:
                tend_body(box, order, patch, read_body(box, index, order.end), index, ring, sector)

    return bodies


def gather_kernel(build: Build) -> Callable[..., None]:
    @kernel(build)
    def gather(gas: Gas, patches: Integers, reals: Reals, ledger: Table, width: int) -> None:
        for index, which, column in ti.ndrange(patches.shape[0], TALLIES, width):
            box = open_box(build, gas, patches, reals, ledger)
            patch = read_patch(box, index, 0)
            total = ti.Vector([0.0] * 4)
            for row in range(ti.select(column < patch.pitch, patch.rows, 0)):
                start = tally_row(box, patch, which, row)
                cell = load_cell(box, start, column)
                total = ti.max(total, cell) if which == Tally.SIGNAL_SPEED else total + cell
                store_cell(box, start, column, ti.Vector([0.0] * 4))
            for part in ti.static(range(4)):
                book(box, patch.slot + column, 4 * which + part, total[part])

    return gather

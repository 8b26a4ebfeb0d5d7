"""The GPU driver: a launch for each phase, over all patches of a level, a thread for each cell.

Neighbouring threads take neighbouring cells of a row. Each cell keeps its own sums, which one
launch gathers at the end of the stride, so no sum is atomic and the host reads nothing until then.
"""

from collections.abc import Callable

import taichi as ti

from bbh.kernels.chores import CHORES, do_item, extent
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
    load,
    load_cell,
    open_box,
    read_body,
    read_order,
    read_patch,
    scratch_row,
    store,
    store_cell,
    with_moments,
)
from bbh.kernels.packs import Pack, Static, inline, most, traced
from bbh.kernels.repair import correct_again, failures, mend_face
from bbh.kernels.rings import tend_body
from bbh.kernels.tables import GHOSTS, GPU_PHASES, MAX_BODIES, Build, Column, Scratch

PHASES = PREDICT, FLUX, CORRECT, MEND, SETTLE = range(GPU_PHASES)

GRAVITY_SUMS, SIGNAL_SPEEDS = (Scratch.FIRST_X, Scratch.FIRST_Y), Scratch.PRIMITIVE
"""A GPU does not store the first stage, so its scratch holds the cells' sums."""


@traced
def _tally(box: Box, step: Step, row: int, column: int, found: list[Pack]) -> None:
    signal, felt = found
    here = scratch_row(box, step.patch, SIGNAL_SPEEDS, row) + column
    store(box, here, [most(load(box, here)[0], signal)])
    scale = step.order.dt * step.patch.spacing**2
    for k, body in enumerate(step.bodies):
        here = scratch_row(box, step.patch, GRAVITY_SUMS[k], row) + column
        impulse = with_moments(body, scale * felt[2 * k], scale * felt[2 * k + 1])
        store(box, here, [old + new for old, new in zip(load(box, here), impulse, strict=True)])


@inline
def _do_phase(box: Box, step: Step, phase: Static, row: int, column: int) -> None:
    patch = step.patch
    x, y = column - GHOSTS, row - GHOSTS
    is_inside = 0 <= x < patch.nx and 0 <= y < patch.ny
    has_face = 0 <= x <= patch.nx and 0 <= y <= patch.ny
    if ti.static(phase == PREDICT):
        if 0 < column < patch.pitch - 1 and 0 < row < patch.rows - 1:
            _tally(box, step, row, column, predict(box, step, row, column))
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
            record_fluxes(box, step, row, column, column + 1)
    elif has_face:
        for axis in ti.static(range(2)):
            if ti.static(phase == FLUX):
                find_lone_flux(box, step.order, patch, row, column, axis)
            else:
                mend_face(box, step, row, column, axis)


def step_kernel(build: Build) -> Callable[..., None]:
    @kernel(build)
    def step(
        gas: Gas, patches: Integers, reals: Reals, ledger: Table, orders: Integers,
        number: int, count: int, rows: int, width: int,
    ) -> None:  # fmt: skip
        for phase in ti.static(PHASES):
            for k, row, column in ti.ndrange(count, rows, width):
                box = open_box(build, gas, patches, reals, ledger)
                order = read_order(box, orders, number)
                patch = read_patch(box, order.first_patch + k, order.centred)
                _do_phase(box, begin_step(box, order, patch), phase, row, column)

    return step


def chore_kernel(build: Build) -> Callable[..., None]:
    @kernel(build)
    def chore(
        gas: Gas, patches: Integers, reals: Reals, ledger: Table, orders: Integers,
        number: int, count: int, rows: int, width: int,
    ) -> None:  # fmt: skip
        for k, row, column in ti.ndrange(count, rows, width):
            box = open_box(build, gas, patches, reals, ledger)
            order = read_order(box, orders, number)
            patch = read_patch(box, order.first_patch + k, order.centred)
            nest = find_nest(box, order, patch, order.first_patch + k)
            for task in ti.static(CHORES):
                if order.task == task:
                    high, wide, depth = extent(task, patch)
                    inwards = ti.min(row, column, high - 1 - row, wide - 1 - column)
                    if 0 <= inwards < depth:
                        do_item(box, task, nest, row, column)

    return chore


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
        for index, column in ti.ndrange(patches.shape[0], width):
            box = open_box(build, gas, patches, reals, ledger)
            patch = read_patch(box, index, 0)
            slot = patch.slots + MAX_BODIES * column
            fastest = 0.0
            sums = [ti.Vector([0.0] * 4) for _ in ti.static(range(MAX_BODIES))]
            for row in range(ti.select(column < patch.pitch, patch.rows, 0)):
                start = scratch_row(box, patch, SIGNAL_SPEEDS, row)
                fastest = most(fastest, load_cell(box, start, column)[0])
                store_cell(box, start, column, ti.Vector([0.0] * 4))
                for k in ti.static(range(MAX_BODIES)):
                    start = scratch_row(box, patch, GRAVITY_SUMS[k], row)
                    sums[k] += load_cell(box, start, column)
                    store_cell(box, start, column, ti.Vector([0.0] * 4))
            book(box, slot, Column.SIGNAL_SPEED, fastest)
            for k, part in ti.static(ti.ndrange(MAX_BODIES, 4)):
                book(box, slot + k, Column.GRAVITY + part, sums[k][part])

    return gather

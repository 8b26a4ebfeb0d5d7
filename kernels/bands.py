"""A step on a CPU: one pass over a band of rows.

Each phase trails the one before it by the rows that it reads, so a few rows of each scratch stay
in the cache and serve the whole band.
"""

import taichi as ti

from bbh.kernels import split
from bbh.kernels.edges import age_ghosts, record_fluxes
from bbh.kernels.fluxes import find_edges, find_first_flux, find_flux, find_primitives
from bbh.kernels.integrator import FORCES, Step, correct, predict
from bbh.kernels.memory import Box
from bbh.kernels.packs import Pack, Record, Static, inline, lane_sum, most, splat
from bbh.kernels.repair import correct_again, mend_face
from bbh.kernels.tables import GHOSTS
from bbh.kernels.tallies import tally_forces, tally_pull_inside_rings, tally_speed

Band = Record
"""Its rows `first` to `last`, and its sums: the `signal` speed and the `forces`.

It also tries the rows from `low` to `high`, which take in one of each next band, to learn whether
the face between needs mending.
"""


@inline
def step_band(box: Box, step: Step, number: int) -> None:
    patch, top = step.patch, GHOSTS + step.patch.ny
    first = GHOSTS + patch.ny * number // step.order.bands
    last = GHOSTS + patch.ny * (number + 1) // step.order.bands
    sums = [splat(box.build.lanes, 0.0) for _ in ti.static(range(1 + FORCES))]
    low, high = ti.max(first - 1, GHOSTS), ti.min(last + 1, top)
    band = Record(first=first, last=last, top=top, low=low, high=high, sums=sums)
    if ti.static(box.build.is_split):
        _split_pass(box, step, band)
    else:
        _van_leer_pass(box, step, band)
    tally_speed(box, patch, first, 0, sums[0])
    tally_forces(box, step, first, 0, sums[1:])
    if patch.level > 0:
        _age_band(
            box, step, ti.select(number == 0, 0, first), ti.select(last == top, patch.rows, last)
        )


@inline
def _add(band: Band, row: int, signal: Pack, forces: list[Pack]) -> None:
    own = ti.select(band.first <= row < band.last, 1.0, 0.0)
    band.sums[0] = most(band.sums[0], signal)
    for k in ti.static(range(FORCES)):
        band.sums[1 + k] += own * forces[k]


@inline
def _van_leer_pass(box: Box, step: Step, band: Band) -> None:
    patch, order = step.patch, step.order
    first, last, low, high = band.first, band.last, band.low, band.high
    reach, lag = ti.static(box.build.reach, int(box.build.viscous))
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
            for pack in range(patch.pitch):
                fastest, felt = predict(box, step, row, pack)
                _add(band, row, fastest, felt)
            if first <= row < last:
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
        if first <= row < last or row == last == band.top:
            for axis in ti.static(range(2)):
                record_fluxes(box, step, axis, row, 0, patch.pitch)


@inline
def _begin_row(box: Box, step: Step, band: Band, row: int, axis: Static) -> None:
    if split.is_second(step, axis):
        for pack in range(step.patch.pitch):
            fastest, felt = split.begin_second(box, step, row, pack, axis)
            _add(band, row, fastest, felt)
        if band.first <= row < band.last:
            tally_pull_inside_rings(box, step, row, 0, step.patch.pitch)
    else:
        for pack in range(step.patch.pitch):
            band.sums[0] = most(band.sums[0], split.begin_first(box, step, row, pack, axis))


@inline
def _update_row(box: Box, step: Step, row: int, axis: Static, keep: bool) -> int:
    """1 if a cell failed."""
    failed = splat(box.build.lanes, 0.0)
    for pack in range(step.patch.pitch):
        failed += split.update(box, step, row, pack, axis, keep)
    return ti.select(lane_sum(failed) > 0, 1, 0)


@inline
def _sweep_along(box: Box, step: Step, band: Band, row: int) -> None:
    patch, is_own = step.patch, band.first <= row < band.last
    _begin_row(box, step, band, row, 0)
    for pack in range(patch.pitch):
        find_edges(box, step.order, patch, row, pack, 0)
    for pack in range(patch.pitch):
        find_flux(box, patch, row, pack, 0)
    if _update_row(box, step, row, 0, True):
        for pack in range(patch.pitch):
            split.mend_face(box, step, row, pack, 0)
        for pack in range(patch.pitch):
            split.update_again(box, step, row, pack, 0, is_own)
    if is_own:
        record_fluxes(box, step, 0, row, 0, patch.pitch)


@inline
def _sweep_across(box: Box, step: Step, band: Band, lead: int, failed_rows: int) -> int:
    """Takes in the row `lead`. A bit of `failed_rows` stands for each of the last rows tried."""
    patch, reach = step.patch, ti.static(box.build.reach)
    if lead <= band.high + reach:
        _begin_row(box, step, band, lead, 1)
        row = lead - reach
        if row >= band.low - reach:
            for pack in range(patch.pitch):
                find_edges(box, step.order, patch, row, pack, 1)
        if row >= band.low:
            for pack in range(patch.pitch):
                find_flux(box, patch, row, pack, 1)

    row = lead - reach - 1
    failed = (failed_rows << 1) & 7
    if band.low <= row < band.high:
        failed |= _update_row(box, step, row, 1, band.first <= row < band.last)
    if failed != 0:
        for pack in range(patch.pitch):
            split.mend_face(box, step, row, pack, 1)
        if band.first < row <= band.last:
            for pack in range(patch.pitch):
                split.update_again(box, step, row - 1, pack, 1, True)
    if band.first <= row < band.last or row == band.last == band.top:
        record_fluxes(box, step, 1, row, 0, patch.pitch)
    return failed


@inline
def _split_pass(box: Box, step: Step, band: Band) -> None:
    """The sweep along the rows goes just ahead of the one across them, or just behind it."""
    reach, failed_rows = ti.static(box.build.reach), 0
    is_behind = split.is_second(step, 0)
    start, stop = band.low - reach - 1, band.high + reach + 1
    lag = ti.select(is_behind, reach + 3, 0)
    first, last = ti.select(is_behind, band.first, start), ti.select(is_behind, band.last, stop)
    for lead in range(start, stop + 2):
        if first <= lead - lag < last:
            _sweep_along(box, step, band, lead - lag)
        if lead <= stop:
            failed_rows = _sweep_across(box, step, band, lead, failed_rows)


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

"""A step on a CPU: one pass over a band of rows.

Each phase trails the one before it by the rows that it reads, so a few rows of each scratch stay
in the cache and serve the whole band.
"""

from collections.abc import Callable

import taichi as ti

from bbh.kernels import split
from bbh.kernels.beginning import FORCES, begin_sweep, predict_row
from bbh.kernels.edges import age_ghosts, record_fluxes
from bbh.kernels.flow_control import counted, when
from bbh.kernels.fluxes import (
    find_bound,
    find_edges,
    find_faces,
    find_first_flux,
    find_flux,
    find_primitives,
)
from bbh.kernels.integrator import correct
from bbh.kernels.memory import Box, pack_of
from bbh.kernels.packs import Pack, Record, assign, lane_sum, most, splat, traced
from bbh.kernels.repair import correct_again, mend_face
from bbh.kernels.roles import Step, Stretch, whole_row
from bbh.kernels.tables import GHOSTS
from bbh.kernels.tallies import tally_forces, tally_speed

Band = Record
"""Its rows `first` to `last`, and its `sums`: the signal speed and the forces.

It also tries the rows from `low` to `high`, which take in one of each next band, to learn whether
the face between needs mending. A bit of `failed` stands for each of the last rows tried.
"""


@traced
def step_band(box: Box, step: Step, number: int) -> None:
    patch, top = step.patch, GHOSTS + step.patch.ny
    first = GHOSTS + patch.ny * number // step.order.bands
    last = GHOSTS + patch.ny * (number + 1) // step.order.bands
    sums = [splat(box.build.lanes, 0.0) for _ in range(1 + FORCES)]
    low, high = ti.max(first - 1, GHOSTS), ti.min(last + 1, top)
    band = Record(first=first, last=last, top=top, low=low, high=high, sums=sums, failed=0 * top)
    (_split_pass if box.build.is_split else _van_leer_pass)(box, step, band)
    tally_speed(box, patch, first, 0, sums[0])
    tally_forces(box, step, first, 0, sums[1:])
    with when(patch.level > 0):
        lowest, highest = ti.select(number == 0, 0, first), ti.select(last == top, patch.rows, last)
        _age_band(box, step, lowest, highest)


def _within(first: int, row: int, last: int) -> bool:
    return (first <= row) & (row < last)


def _owns(band: Band, row: int) -> bool:
    return _within(band.first, row, band.last)


@traced
def _along(phase: Callable[..., None], box: Box, step: Step, row: int, *rest: int) -> None:
    for pack in whole_row(box, step, row).packs():
        phase(box, step, row, pack, *rest)


@traced
def _tried(update: Callable[..., Pack], box: Box, step: Step, row: int, *rest: int) -> int:
    """1 if a cell failed."""
    failed = splat(box.build.lanes, 0.0)
    for pack in whole_row(box, step, row).packs():
        assign([failed], [failed + update(box, step, row, pack, *rest)])
    return ti.select(lane_sum(failed) > 0, 1, 0)


@traced
def _begin(
    begin: Callable[..., list], box: Box, step: Step, band: Band, row: int, *axis: int
) -> None:
    sums = begin(box, step, whole_row(box, step, row), *axis, _owns(band, row))
    assign(band.sums[:1], [most(band.sums[0], sums[0])])
    with when(_owns(band, row)):
        assign(band.sums[1:], [a + b for a, b in zip(band.sums[1:], sums[1:], strict=True)])


@traced
def _find_fluxes(box: Box, step: Step, row: int, axis: int, lowest: int) -> None:
    """Those of the rows from `lowest` up. Short loops keep more of the core at work."""
    if box.build.reconstruction == "ppm":
        with when(row >= lowest - 2 * axis):
            _along(find_faces, box, step, row, axis)
    with when(row >= lowest - axis):
        _along(find_edges, box, step, row, axis)
    with when(row >= lowest):
        _along(find_bound, box, step, row, axis)
        _along(find_flux, box, step, row, axis)


@traced
def _record(box: Box, step: Step, band: Band, row: int, axis: int) -> None:
    with when(_owns(band, row) | ((row == band.last) & (row == band.top))):
        record_fluxes(box, step, axis, row, 0, step.patch.pitch)


@traced
def _try_next(
    update: Callable[..., Pack], box: Box, step: Step, band: Band, row: int, *axis: int
) -> None:
    assign([band.failed], [(band.failed << 1) & 7])
    with when(_within(band.low, row, band.high)):
        failed = _tried(update, box, step, row, *axis, _owns(band, row))
        assign([band.failed], [band.failed | failed])


@traced
def _van_leer_pass(box: Box, step: Step, band: Band) -> None:
    reach, lag = box.build.reach, int(box.build.viscous)
    start, stop = band.low - reach - 1, band.high + reach + 1
    for lead in counted(start - 1, stop + 2 + lag):
        with when(lead <= stop):
            _along(find_primitives, box, step, lead)

        row = lead - lag
        with when(_within(start, row, stop + 1)):
            for axis in range(2):
                _along(find_first_flux, box, step, row, axis)

        row = row - 1
        with when(_within(start, row, stop)):
            _begin(predict_row, box, step, band, row)

        row = row - reach
        for axis in range(2):
            with when(row < band.high + axis):
                _find_fluxes(box, step, row, axis, band.low)

        row = row - 1
        _try_next(correct, box, step, band, row)
        with when(band.failed != 0):
            for axis in range(2):
                _along(mend_face, box, step, row, axis)
            with when(_owns(band, row - 1)):
                _along(correct_again, box, step, row - 1)
        for axis in range(2):
            _record(box, step, band, row, axis)


@traced
def _sweep_along(box: Box, step: Step, band: Band, row: int) -> None:
    _begin(begin_sweep, box, step, band, row, 0)
    _find_fluxes(box, step, row, 0, row)
    with when(_tried(split.update, box, step, row, 0, True) != 0):
        _along(split.mend_face, box, step, row, 0)
        _along(split.update_again, box, step, row, 0, _owns(band, row))
    with when(_owns(band, row)):
        record_fluxes(box, step, 0, row, 0, step.patch.pitch)


@traced
def _sweep_across(box: Box, step: Step, band: Band, lead: int) -> None:
    """Takes in the row `lead`."""
    reach = box.build.reach
    with when(lead <= band.high + reach):
        _begin(begin_sweep, box, step, band, lead, 1)
        _find_fluxes(box, step, lead - reach, 1, band.low)

    row = lead - reach - 1
    _try_next(split.update, box, step, band, row, 1)
    with when(band.failed != 0):
        _along(split.mend_face, box, step, row, 1)
        with when(_owns(band, row - 1)):
            _along(split.update_again, box, step, row - 1, 1, True)
    _record(box, step, band, row, 1)


@traced
def _split_pass(box: Box, step: Step, band: Band) -> None:
    """The sweep along the rows goes just ahead of the one across them, or just behind it."""
    reach, is_behind = box.build.reach, split.is_second(step, 0)
    start, stop = band.low - reach - 1, band.high + reach + 1
    lag = ti.select(is_behind, reach + 3, 0)
    first, last = ti.select(is_behind, band.first, start), ti.select(is_behind, band.last, stop)
    for lead in counted(start, stop + 2):
        with when(_within(first, lead - lag, last)):
            _sweep_along(box, step, band, lead - lag)
        with when(lead <= stop):
            _sweep_across(box, step, band, lead)


@traced
def _age_band(box: Box, step: Step, first: int, last: int) -> None:
    patch = step.patch
    inside, outside = -(-GHOSTS // box.build.lanes), pack_of(box, GHOSTS + patch.nx)
    for row in counted(first, last):
        is_interior = _within(GHOSTS, row, GHOSTS + patch.ny) & (inside < outside)
        gap = ti.select(is_interior, inside, 0)
        for pack in Stretch(first=0, last=patch.pitch, gap=gap, rest=outside).packs():
            age_ghosts(box, step, row, pack)

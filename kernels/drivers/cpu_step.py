"""The `HYDRO` and `Z_SWEEP` tasks on a CPU: one pass over a band of rows, or over each slice.

Each phase trails the one before it by the rows that it reads, so a few rows of each scratch stay
in the cache and serve the whole band. Each phase is one short loop over a row; joining the loops,
or splitting them further, is 3 to 11% slower.
"""

from collections.abc import Callable
from typing import Any

import taichi as ti

from bbh.kernels.data.context import Context
from bbh.kernels.data.reductions import StepSums
from bbh.kernels.data.step import RowRange, Step
from bbh.kernels.data.tables import GHOSTS, PLANE, Z
from bbh.kernels.hydro import fluxes
from bbh.kernels.hydro.fofc import fix_flux
from bbh.kernels.integrators import split, van_leer
from bbh.kernels.lang.packs import any_lane
from bbh.kernels.lang.tracing import Record, assign, in_range, loop, traced, when
from bbh.kernels.mesh.flux_registers import record_fluxes
from bbh.kernels.mesh.prolongation import advance_ghosts


class Band(Record):
    """The rows `first` up to `last` of a step, which one thread updates.

    It also makes a trial update, which it does not keep, of the next row on either side, to learn
    whether the flux between needs fixing. With those, its rows are `low` up to `high`. The patch's
    rows end at `top`. A bit of `failed` stands for each of the last three rows.
    """

    def __init__(self, ctx: Context, step: Step, number: int, bands: int) -> None:
        rows = step.patch.shape[step.patch.across]
        first, last = (GHOSTS + rows * k // bands for k in (number, number + 1))
        super().__init__(ctx=ctx, step=step, first=first, last=last, top=GHOSTS + rows)
        low, high = ti.max(self.first - 1, GHOSTS), ti.min(self.last + 1, self.top)
        super().__init__(low=low, high=high, failed=0 * rows, sums=StepSums(ctx))
        self.integrator: Any = split if ctx.build.is_split else van_leer

    def owns(self, row: int) -> bool:
        return in_range(self.first, row, self.last)

    @traced
    def for_row(self, phase: Callable[..., None], row: int, *arguments: int) -> None:
        for pack in self.step.whole_row(row).packs():
            phase(self.ctx, self.step, row, pack, *arguments)

    @traced
    def begin(self, row: int, axis: int) -> None:
        cells = self.step.whole_row(row)
        sums = self.integrator.begin(self.ctx, self.step, cells, axis, self.owns(row))
        self.sums.add_signal(sums.signal)
        with when(self.owns(row)):
            for which, force in enumerate(sums.forces):
                self.sums.add_force(which, force)

    @traced
    def find_fluxes(self, row: int, axis: int, lowest: int) -> None:
        """Those of the rows from `lowest` up."""
        behind = int(axis > 0)
        if self.ctx.build.reconstruction == "ppm":
            with when(row >= lowest - 2 * behind):
                self.for_row(fluxes.store_ppm_faces, row, axis)
        with when(row >= lowest - behind):
            self.for_row(fluxes.store_interface_states, row, axis)
        with when(row >= lowest):
            self.for_row(fluxes.store_wave_bound, row, axis)
            self.for_row(fluxes.store_flux, row, axis)

    @traced
    def update(self, row: int, axis: int, keep: bool) -> int:
        """1 if a cell failed."""
        failed = self.ctx.full(0.0)
        for pack in self.step.whole_row(row).packs():
            assign(
                failed, failed + self.integrator.update(self.ctx, self.step, row, pack, axis, keep)
            )
        return ti.select(any_lane(failed > 0), 1, 0)

    @traced
    def record(self, row: int, axis: int) -> None:
        with when(self.owns(row) | ((row == self.last) & (row == self.top))):
            cells = RowRange(row=row, first=0, last=self.step.patch.pitch)
            record_fluxes(self.ctx, self.step, cells, axis)

    @traced
    def finish(self, row: int, axes: list[int]) -> None:
        """Updates a row with fluxes across the rows. If need be, it redoes the row below."""
        assign(self.failed, (self.failed << 1) & 7)
        with when(in_range(self.low, row, self.high)):
            assign(self.failed, self.failed | self.update(row, axes[-1], self.owns(row)))
        with when(self.failed != 0):
            for axis in axes:
                self.for_row(fix_flux, row, axis)
            with when(self.owns(row - 1)):
                self.for_row(self.integrator.update_again, row - 1, axes[-1], True)
        for axis in axes:
            self.record(row, axis)


@traced
def step_band(ctx: Context, step: Step, number: int, across: int) -> None:
    """In 3D a band is some whole slices, whose rows count along `across`."""
    patch, bands = step.patch, step.task.bands
    if not ctx.build.is_3d:
        band = _sweep(Band(ctx, step, number, bands))
        first = ti.select(number == 0, 0, band.first)
        _advance_ghosts(step, first, ti.select(band.last == band.top, patch.rows, band.last))
        return
    # The earlier task also updates the ghosts that the later one reads.
    other, is_last = 1 + Z - across, split.is_last(step, Z if across == Z else 0)
    low, high = patch.span(other, ti.select(is_last, 0, ctx.build.stencil + 1))
    first, last = (low + (high - low) * k // bands for k in (number, number + 1))
    for at in loop(first, last):
        _sweep(Band(ctx, step.on(patch.slice(across, at)), 0, 1))
    with when(is_last):
        start, end = patch.span(other, GHOSTS)
        start, end = ti.select(number == 0, start, first), ti.select(number + 1 == bands, end, last)
        for at in loop(start, end):
            _advance_ghosts(step.on(patch.slice(across, at)), *patch.span(across, GHOSTS))


@traced
def _sweep(band: Band) -> Band:
    build = band.ctx.build
    (_split_pass if build.is_split else _van_leer_pass)(band, build.stencil)
    band.sums.reduce(band.step, band.first, 0)
    return band


@traced
def _advance_ghosts(step: Step, first: int, last: int) -> None:
    ctx, patch = step.ctx, step.patch
    with when(patch.level > 0):
        inside, outside = -(-GHOSTS // ctx.build.lanes), ctx.pack_of(GHOSTS + patch.shape[0])
        for row in loop(first, last):
            skip_from = ti.select(patch.has_row(row) & (inside < outside), inside, 0)
            cells = RowRange(first=0, last=patch.pitch, skip_from=skip_from, skip_to=outside)
            for pack in cells.packs():
                advance_ghosts(step, row, pack)


@traced
def _van_leer_pass(band: Band, stencil: int) -> None:
    start, stop, lag = band.low - stencil - 1, band.high + stencil + 1, int(band.ctx.build.viscous)
    for lead in loop(start - 1, stop + 2 + lag):
        with when(lead <= stop):
            band.for_row(fluxes.store_start, lead)
        row = lead - lag
        with when(in_range(start, row, stop + 1)):
            for axis in PLANE:
                band.for_row(fluxes.store_first_order_flux, row, axis)
        with when(in_range(start, row - 1, stop)):
            band.begin(row - 1, 0)
        row = row - 1 - stencil
        for axis in PLANE:
            with when(row < band.high + axis):
                band.find_fluxes(row, axis, band.low)
        band.finish(row - 1, [*PLANE])


@traced
def _sweep_x(band: Band, row: int) -> None:
    """It needs no other row."""
    band.begin(row, 0)
    band.find_fluxes(row, 0, row)
    with when(band.update(row, 0, True) != 0):
        band.for_row(fix_flux, row, 0)
        band.for_row(split.update_again, row, 0, band.owns(row))
    band.record(row, 0)


@traced
def _split_pass(band: Band, stencil: int) -> None:
    """The sweep along x goes just ahead of the one along y, or just behind it."""
    start, stop = band.low - stencil - 1, band.high + stencil + 1
    axis, is_behind = band.step.patch.across, split.is_second(band.step, 0)
    lag = ti.select(is_behind, stencil + 3, 0)
    first, last = ti.select(is_behind, band.first, start), ti.select(is_behind, band.last, stop)
    for lead in loop(start, stop + 2):
        if axis != Z:
            with when(in_range(first, lead - lag, last)):
                _sweep_x(band, lead - lag)
        with when(lead < stop):
            band.begin(lead, axis)
            band.find_fluxes(lead - stencil, axis, band.low)
        with when(lead <= stop):
            band.finish(lead - stencil - 1, [axis])

"""Reading and writing the gas. All patches lie in one array, each row by row with its ghosts.

On a CPU a row holds all variables of its first pack, then of its second, and so on. Ghost cells
share the edge packs with real ones, so few lanes are wasted. On a GPU a row holds one variable
after another, so that neighbouring threads read neighbouring memory.
"""

from typing import Any

import taichi as ti

from bbh.kernels.data.context import Context, read_integers
from bbh.kernels.data.tables import GHOSTS, PatchRow, Scratch
from bbh.kernels.lang.packs import Cell, Mask, Pack, State, Vector, lane, packed, shifted
from bbh.kernels.lang.tracing import Record, in_range, traced, variable


class Row(Record):
    """`pitch` packs of so many `variables`, from the index `start` on."""

    def __init__(self, ctx: Context, start: int, variables: int, pitch: int) -> None:
        super().__init__(ctx=ctx, start=start, variables=variables, pitch=pitch)

    def _entries(self, pack: int, packs: int = 1) -> list[Any]:
        build, gas = self.ctx.build, self.ctx.gas
        if build.gpu:
            return [gas[self.start + pack + k * self.pitch] for k in range(self.variables)]
        # The mask changes nothing, but proves to LLVM that the addresses are neighbours.
        first = variable((self.start + self.variables * pack) & (2**31 // build.lanes - 1))
        return [gas[first + k] for k in range(packs * self.variables)]

    def _lanes(self, column: int) -> list[Any]:
        within = column & (self.ctx.build.lanes - 1) if self.ctx.build.lanes > 1 else 0
        return [lane(entry, within) for entry in self._entries(self.ctx.pack_of(column))]

    @traced
    def load(self, pack: int, shift: int = 0) -> State:
        """A pack, or the one that starts `shift` cells further along the row."""
        packs, lanes = divmod(shift, self.ctx.build.lanes)
        if lanes == 0:
            return self._entries(pack + packs)
        both = self._entries(pack + packs, 2)
        return [shifted(both[k], both[k + self.variables], lanes) for k in range(self.variables)]

    @traced
    def store(self, pack: int, values: State, first_variable: int = 0) -> None:
        for entry, value in zip(self._entries(pack)[first_variable:], values, strict=False):
            entry._assign(value)

    @traced
    def load_cell(self, column: int) -> Cell:
        return packed(self._lanes(column))

    @traced
    def store_cell(self, column: int, cell: Cell) -> None:
        for k, entry in enumerate(self._lanes(column)):
            entry._assign(lane(cell, k))

    def starting_at(self, start: int) -> "Row":
        return Row(self.ctx, start, self.variables, self.pitch)

    def advanced(self, packs: int) -> "Row":
        return self.starting_at(self.start + packs * (1 if self.ctx.build.gpu else self.variables))


class Patch(Record):
    """The fields of `PatchRow`, and where the patch is at a substep time.

    `corner` counts cells, and `origin` is the centre of the first ghost cell.
    """

    def __init__(self, ctx: Context, index: int, time: int, thread: int = 0, band: int = 0) -> None:
        super().__init__(ctx=ctx, index=index)
        fields = read_integers(ctx.patches, self.index, PatchRow)
        fields["scratch_start"] = fields["scratch_start"] + thread * ctx.thread_scratch_size
        fields["sum_row"] = fields["sum_row"] + band
        spacing = variable(ctx.root_spacing / (1 << fields["level"]))
        corner = ctx.read_corner(self.index, time)
        origin = [
            x + (k + (0.5 - GHOSTS)) * spacing for x, k in zip(ctx.origin, corner, strict=True)
        ]
        rows = fields["shape"][1] + 2 * GHOSTS
        super().__init__(corner=corner, spacing=spacing, origin=origin, rows=rows, **fields)

    @traced
    def row(self, buffer: int, row: int) -> Row:
        variables = self.ctx.build.variables
        start = self.buffer_start + (buffer * self.rows + row) * (variables * self.pitch)
        return Row(self.ctx, start, variables, self.pitch)

    @traced
    def scratch(self, scratch: int, row: int) -> Row:
        """A CPU keeps a few rows of each `Scratch` in a circular buffer."""
        build = self.ctx.build
        start, kept = build.scratch_start(scratch), build.scratch_size(scratch)
        if build.gpu:
            start = start * self.rows
        elif kept.bit_count() > 1:
            # The remainder in a third of the instructions of `%`; it holds for rows 0 to 43,000.
            row = row - kept * ((row * (2**17 // kept + 1)) >> 17)
        else:
            row = row & (kept - 1)
        variables = build.scratch_variables(scratch)
        start = self.scratch_start + (start + row * variables) * self.pitch
        return Row(self.ctx, start, variables, self.pitch)

    @traced
    def neighbour(self, scratch: int, row: int, pack: int, axis: int, offset: int) -> State:
        """The scratch of the cells that lie `offset` further along an axis."""
        return self.scratch(scratch, row + offset * axis).load(pack, offset * (1 - axis))

    @traced
    def discarding(self, target: Row, keep: bool) -> Row:
        """`target`, or else a row that nobody reads. A branch round a store would cost more."""
        if keep is True:
            return target
        unread = self.scratch(Scratch.PPM_FACE, 0)
        return target.starting_at(ti.select(keep, target.start, unread.start))

    @traced
    def load_cell(self, buffer: int, index: Vector) -> Cell:
        """`index` counts the ghosts."""
        return self.row(buffer, index[1]).load_cell(index[0])

    @traced
    def store_cell(self, buffer: int, index: Vector, cell: Cell) -> None:
        self.row(buffer, index[1]).store_cell(index[0], cell)

    @traced
    def columns(self, pack: int) -> Pack:
        """The numbers of a pack's cells along the row, ghosts counted."""
        lanes = self.ctx.build.lanes
        return packed([float(k) for k in range(lanes)]) + ti.cast(pack * lanes, float)

    @traced
    def centres(self, row: int, pack: int) -> Vector:
        """Only x is a pack."""
        index = self.columns(pack), row
        return [x + self.spacing * k for x, k in zip(self.origin, index, strict=True)]

    @traced
    def index_at(self, position: Vector) -> Vector:
        """In cells, as reals."""
        return [(x - x0) / self.spacing for x, x0 in zip(position, self.origin, strict=True)]

    @traced
    def is_interior(self, row: int, pack: int) -> Mask:
        columns, (nx, ny) = self.columns(pack), self.shape
        width = ti.select(in_range(GHOSTS, row, GHOSTS + ny), nx, 0)
        return (columns >= float(GHOSTS)) & (columns < ti.cast(GHOSTS + width, float))

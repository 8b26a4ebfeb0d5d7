"""Reading and writing the gas. All patches lie in one array, each row by row with its ghosts.

On a CPU a row holds all variables of its first pack, then of its second, and so on. Ghost cells
share the edge packs with real ones, so few lanes are wasted. On a GPU a row holds one variable
after another, so that neighbouring threads read neighbouring memory.

A 3D patch is a stack of layers. The code for 2D works on its slices, whose rows run along x too.
"""

from collections.abc import Iterator
from typing import Any, Self

import taichi as ti

from bbh.kernels.data.context import Context, read_integers, read_reals
from bbh.kernels.data.tables import GHOSTS, Buffer, Layer, PatchRow, Scratch, Side, Z, width
from bbh.kernels.lang.packs import (
    Cell,
    Mask,
    Pack,
    State,
    Vector,
    lane,
    lane_numbers,
    packed,
    shifted,
)
from bbh.kernels.lang.tracing import Record, in_range, loop, traced, variable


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

    `corner` counts cells, and `origin` is the centre of the first ghost cell. A `row` counts
    along `across`, which is y, or z in an upright slice. A slice lies `at` an index on the other.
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
        self.across, self.all_rows = 1, self.rows
        if ctx.build.is_3d:
            super().__init__(
                shape=[*self.shape, self.layers],
                origin=[*self.origin, (0.5 - GHOSTS) * spacing],
                all_rows=self.rows * (self.layers + 2 * GHOSTS),
            )

    def slice(self, across: int, at: int) -> Self:
        """A layer, or with `across` = `Z` an upright slice. A 2D patch is its own."""
        return self.replaced(across=across, at=at) if self.ctx.build.is_3d else self

    def layers_in(self, first: int, last: int) -> Iterator[Self]:
        """Loops over those layers."""
        for layer in loop(first, last) if self.ctx.build.is_3d else [0]:
            yield self.slice(1, layer)

    def indices(self, row: int) -> list[int]:
        """Of a row, along y and any z."""
        if not self.ctx.build.is_3d:
            return [row]
        return [row, self.at] if self.across == 1 else [self.at, row]

    @traced
    def span(self, axis: int, ghosts: int = 0) -> list[int]:
        """The first index and the end. No ghosts are kept beyond the midplane or the box's top."""
        if axis == Z:
            return [GHOSTS, GHOSTS + self.layers + ghosts * (1 - self.reaches_top)]
        return [GHOSTS - ghosts, GHOSTS + self.shape[axis] + ghosts]

    @traced
    def row_number(self, row: int) -> int:
        """Among the rows of all layers."""
        y, *z = self.indices(row)
        return y + z[0] * self.rows if z else y

    @traced
    def row(self, buffer: int, row: int) -> Row:
        variables, row = self.ctx.build.variables, self.row_number(row)
        start = self.buffer_start + (buffer * self.all_rows + row) * (variables * self.pitch)
        return Row(self.ctx, start, variables, self.pitch)

    @traced
    def image(self, buffer: int, y: int, z: int, has_far: bool = False) -> list[Any]:
        """A row at any z, and the sign of its velocity along z. These are the sides along z."""
        end, side = variable(GHOSTS + self.layers), self.ctx.top_side
        is_above = variable((z >= end) & (self.reaches_top != 0))
        is_mirrored = (z < GHOSTS) | (is_above & (side == Side.PERIODIC))
        layer = ti.select(is_above, end - 1, z)
        layer = ti.select(is_mirrored, 2 * ti.select(is_above, end, GHOSTS) - 1 - z, layer)
        if has_far:
            is_far = variable(is_above & (side == Side.INFLOW))
            buffer, layer = ti.select(is_far, int(Buffer.FAR), buffer), ti.select(is_far, z, layer)
        return [self.slice(1, layer).row(buffer, y), ti.select(is_mirrored, -1.0, 1.0)]

    @traced
    def layer(self, z: int) -> Record:
        return Record(**read_reals(self.ctx.reals, self.layer_start + z * width(Layer), Layer))

    @traced
    def volume(self, row: int) -> float:
        """Of a cell. In 3D it is weighted, and includes the cell's mirror image."""
        if not self.ctx.build.is_3d:
            return self.spacing**2
        return 2 * self.spacing**3 * self.layer(self.indices(row)[1]).weight

    @traced
    def scratch(self, scratch: int, row: int) -> Row:
        """A CPU keeps a few rows of each `Scratch` in a circular buffer."""
        build = self.ctx.build
        start, kept = build.scratch_start(scratch), build.scratch_size(scratch)
        if build.gpu:
            start, row = start * self.all_rows, self.row_number(row)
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
        rows, shift = (offset, 0) if axis else (0, offset)
        return self.scratch(scratch, row + rows).load(pack, shift)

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
        return self.slice(1, index[-1]).row(buffer, index[1]).load_cell(index[0])

    @traced
    def store_cell(self, buffer: int, index: Vector, cell: Cell) -> None:
        self.slice(1, index[-1]).row(buffer, index[1]).store_cell(index[0], cell)

    @traced
    def columns(self, pack: int) -> Pack:
        """The numbers of a pack's cells along the row, ghosts counted."""
        lanes = self.ctx.build.lanes
        return lane_numbers(lanes) + ti.cast(pack * lanes, float)

    @traced
    def centres(self, row: int, pack: int) -> Vector:
        """Only x is a pack."""
        index = self.columns(pack), *self.indices(row)
        return [x + self.spacing * k for x, k in zip(self.origin, index, strict=True)]

    @traced
    def index_at(self, position: Vector) -> Vector:
        """In cells, as reals."""
        return [(x - x0) / self.spacing for x, x0 in zip(position, self.origin, strict=False)]

    @traced
    def has_row(self, row: int) -> bool:
        """Whether it is no row of ghosts. A mirror image below the midplane counts as its own."""
        y, *z = self.indices(row)
        is_inside = in_range(GHOSTS, y, GHOSTS + self.shape[1])
        return is_inside & (z[0] < GHOSTS + self.layers) if z else is_inside

    @traced
    def is_interior(self, row: int, pack: int) -> Mask:
        columns, cells = self.columns(pack), ti.select(self.has_row(row), self.shape[0], 0)
        return (columns >= float(GHOSTS)) & (columns < ti.cast(GHOSTS + cells, float))

"""A patch and its parent. An `index` counts the parent's cells from the patch's low corner."""

from itertools import product

import taichi as ti

from bbh.kernels.data.context import Context, Task
from bbh.kernels.data.memory import Patch
from bbh.kernels.data.tables import GHOSTS, PLANE, Z
from bbh.kernels.lang.packs import Cell, Vector, minus, packed, plus
from bbh.kernels.lang.tracing import Record, traced


class CoarseFine(Record):
    """`offset` is the parent's cell at the patch's corner; the patch has just `moved` so far."""

    def __init__(self, ctx: Context, task: Task, fine: Patch) -> None:
        coarse, is_3d = Patch(ctx, ti.max(fine.parent, 0), task.parent_centred), ctx.build.is_3d
        offset = [(fine.corner[k] >> 1) - coarse.corner[k] + GHOSTS for k in PLANE]
        moved = minus(fine.corner, ctx.read_corner(fine.index, task.was_centred))
        super().__init__(ctx=ctx, task=task, fine=fine, coarse=coarse)
        super().__init__(offset=offset + [GHOSTS] * is_3d, moved=moved + [0] * is_3d)

    @traced
    def load_coarse(self, buffer: int, index: Vector) -> Cell:
        return self.coarse.load_cell(buffer, plus(self.offset, index))

    @traced
    def load_beside(self, buffer: int, index: Vector, axis: int, side: int) -> Cell:
        """The parent's next cell along an axis."""
        index = [k + side * (n == axis) for n, k in enumerate(index)]
        if axis != Z:
            return self.load_coarse(buffer, index)
        x, y, z = plus(self.offset, index)
        row, sign = self.coarse.image(buffer, y, z)
        return row.load_cell(x) * packed(
            [sign if k == 1 + Z else 1.0 for k in range(row.variables)]
        )

    @traced
    def store_coarse(self, index: Vector, cell: Cell) -> None:
        self.coarse.store_cell(self.task.parent_target, plus(self.offset, index), cell)

    @traced
    def children(self, index: Vector) -> list[Vector]:
        """Their indices in the patch, x first."""
        first = [GHOSTS + 2 * k for k in index]
        return [plus(first, [*child[::-1]]) for child in product((0, 1), repeat=len(index))]

    @traced
    def store_children(self, buffer: int, index: Vector, cells: list[Cell]) -> None:
        for child, cell in zip(self.children(index), cells, strict=True):
            self.fine.store_cell(buffer, child, cell)

    @traced
    def mean_of(self, index: Vector, cells: list[Cell]) -> Cell:
        """Of a cell's children, by their volumes."""
        mean, *upper = (0.25 * sum(cells[k + 1 : k + 4], cells[k]) for k in range(0, len(cells), 4))
        if not upper:
            return mean
        low, high = (self.fine.layer(GHOSTS + 2 * index[Z] + k).weight for k in (0, 1))
        return mean + (high / (low + high)) * (upper[0] - mean)

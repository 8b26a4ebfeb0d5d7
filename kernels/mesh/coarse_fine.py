"""A patch and its parent. An `index` counts the parent's cells from the patch's low corner."""

from itertools import product

import taichi as ti

from bbh.kernels.data.context import Context, Task
from bbh.kernels.data.memory import Patch
from bbh.kernels.data.tables import AXES, DIMENSIONS, GHOSTS
from bbh.kernels.lang.packs import Cell, Vector, minus, plus
from bbh.kernels.lang.tracing import Record, traced

CHILDREN = [child[::-1] for child in product((0, 1), repeat=DIMENSIONS)]
"""The fine cells of a coarse one, x first."""


class CoarseFine(Record):
    """`offset` is the parent's cell at the patch's corner; the patch has just `moved` so far."""

    def __init__(self, ctx: Context, task: Task, fine: Patch) -> None:
        coarse = Patch(ctx, ti.max(fine.parent, 0), task.parent_centred)
        offset = [(fine.corner[k] >> 1) - coarse.corner[k] + GHOSTS for k in AXES]
        moved = minus(fine.corner, ctx.read_corner(fine.index, task.was_centred))
        super().__init__(task=task, fine=fine, coarse=coarse, offset=offset, moved=moved)

    @traced
    def load_coarse(self, buffer: int, index: Vector) -> Cell:
        return self.coarse.load_cell(buffer, plus(self.offset, index))

    @traced
    def store_coarse(self, index: Vector, cell: Cell) -> None:
        self.coarse.store_cell(self.task.parent_target, plus(self.offset, index), cell)

    @traced
    def children(self, index: Vector) -> list[Vector]:
        """Their indices in the patch."""
        return [[GHOSTS + 2 * index[k] + child[k] for k in AXES] for child in CHILDREN]

    @traced
    def store_children(self, buffer: int, index: Vector, cells: list[Cell]) -> None:
        for child, cell in zip(self.children(index), cells, strict=True):
            self.fine.store_cell(buffer, child, cell)


@traced
def mean_of(cells: list[Cell]) -> Cell:
    return (1 / len(cells)) * sum(cells[1:], cells[0])

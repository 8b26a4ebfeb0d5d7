"""The ghost cells at the domain's sides along x and y (the paper's section 2.3)."""

import taichi as ti

from bbh.kernels.data.context import Context, Task
from bbh.kernels.data.memory import Patch
from bbh.kernels.data.tables import GHOSTS, Buffer, Side
from bbh.kernels.hydro.eos import to_conserved, to_primitive
from bbh.kernels.lang.packs import Vector, packed, unpacked
from bbh.kernels.lang.tracing import assign, traced, when


@traced
def boundary_shape(root: Patch, axis: int) -> Vector:
    """Of the ghosts at both ends of an axis. The corners are filled along the later axis."""
    return [
        2 * GHOSTS * (k <= axis) + (root.shape[k] if k != axis else 0) for k in root.ctx.build.axes
    ]


@traced
def fill_boundary(ctx: Context, task: Task, root: Patch, axis: int, item: Vector) -> None:
    """`item` is one of the cells of `boundary_shape`."""
    number, cells = item[axis], root.shape[axis]
    is_low = number < GHOSTS
    side = ti.select(is_low, ctx.low_sides[axis], ctx.high_sides[axis])
    image = ti.select(is_low, number + cells, number)
    edge = GHOSTS + ti.select(is_low, 0, cells - 1)
    ghost, original = ([item[k] + GHOSTS * (k > axis) for k in ctx.build.axes] for _ in range(2))
    ghost[axis] = ti.select(is_low, number, number + cells)
    original[axis] = ti.select(side == Side.PERIODIC, image, edge)

    cell = root.load_cell(task.source, original)
    with when(side == Side.INFLOW):
        assign(cell, root.load_cell(Buffer.FAR, ghost))
    if axis == 0:
        with when(side == Side.OPEN):  # the shear goes on beyond the side
            gas = to_primitive(ctx, unpacked(cell))
            gas[2] = gas[2] - ctx.shear_rate * root.spacing * (ghost[0] - original[0])
            assign(cell, packed(to_conserved(ctx, gas)))
    root.store_cell(task.source, ghost, cell)

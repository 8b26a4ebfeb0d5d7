"""Surface density and gravitational torque density, in the frame that turns with the bodies."""

import taichi as ti

from bbh.kernels.data.context import Context
from bbh.kernels.data.memory import Patch
from bbh.kernels.data.tables import CORNERS_START, GHOSTS, PLANE, Buffer
from bbh.kernels.diagnostics.rings import share_outside
from bbh.kernels.lang.packs import Vector, cross, lane, minus, plus, scaled
from bbh.kernels.lang.tracing import all_of, assign, loop, traced, variable, when
from bbh.kernels.sources.forces import pull_on_body


@traced
def _holds(patch: Patch, position: Vector) -> bool:
    """Between the centres of its outermost cells."""
    index = patch.index_at(position)
    return all_of((index[k] >= GHOSTS) & (index[k] <= GHOSTS - 1 + patch.shape[k]) for k in PLANE)


@traced
def _density(patch: Patch, position: Vector) -> float:
    """Interpolated bilinearly."""
    x, y = patch.index_at(position)
    column, row = (variable(ti.cast(k, ti.i32)) for k in (x, y))
    rows = [patch.row(Buffer.EVEN, row + k) for k in (0, 1)]
    low, high = ([lane(cells.load_cell(column + k), 0) for k in (0, 1)] for cells in rows)
    left, right = plus(low, scaled(y - row, minus(high, low)))
    return left + (x - column) * (right - left)


@traced
def _torque(ctx: Context, position: Vector, pixel: float) -> float:
    """Of a unit of mass there."""
    torque = variable(0.0)
    for k in loop(0, ctx.bodies):
        body = ctx.read_body(k, 0)
        offset, felt = minus(position, body.position), variable(1.0)
        with when(body.ring_radius > 0):
            assign(felt, share_outside(offset, body.ring_radius, pixel))
        assign(torque, torque + felt * cross(body.position, pull_on_body(body, offset, pixel)))
    return torque


@traced
def sample_map(ctx: Context, row: int, column: int, side: int) -> list[float]:
    """From the finest patch at each height; 0 outside the domain.

    The table of reals ends with the pixel's size, and the cosine and sine of the map's angle.
    """
    end = ctx.times_start + ctx.time_size
    pixel, cos, sin = (variable(ctx.reals[end + k]) for k in range(3))
    along, across = pixel * (column + 0.5 - side / 2), pixel * (row + 0.5 - side / 2)
    position = [variable(cos * along - sin * across), variable(sin * along + cos * across)]
    density, torque, layers_done = variable(0.0), variable(0.0), variable(0)
    index = variable((ctx.time_size - CORNERS_START) // len(PLANE) - 1)
    for _ in loop(0, 1, lambda _: ti.select(index < 0, 1, 0)):
        patch = Patch(ctx, index + 0, 0)
        assign(index, index - 1)
        with when(_holds(patch, position)):
            for layer in patch.layers_in(GHOSTS + layers_done, GHOSTS + patch.layers):
                found = _density(layer, position)
                mass = variable(found * layer.volume(0) / patch.spacing**2)
                felt = _torque(ctx, [*position, *layer.centres(0, 0)[2:]], pixel)
                assign([density, torque], [density + mass, torque + mass * felt])
            assign(
                [index, layers_done], [patch.parent if ctx.build.is_3d else -1, patch.layers >> 1]
            )
    return [density, torque]

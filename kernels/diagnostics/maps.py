"""Density and gravitational torque density, sampled in the frame that turns with the bodies."""

from bbh.kernels.data.context import Context
from bbh.kernels.data.memory import Patch
from bbh.kernels.data.tables import AXES, CORNERS_START, DIMENSIONS, GHOSTS, Buffer
from bbh.kernels.diagnostics.rings import interpolate, share_outside
from bbh.kernels.lang.packs import Vector, cross, minus
from bbh.kernels.lang.tracing import all_of, inline, traced
from bbh.kernels.sources.forces import pull_on_body


@traced
def _holds(patch: Patch, position: Vector) -> bool:
    """Between the centres of its outermost cells."""
    index = patch.index_at(position)
    return all_of((index[k] >= GHOSTS) & (index[k] <= GHOSTS - 1 + patch.shape[k]) for k in AXES)


@inline
def _density(ctx: Context, position: Vector) -> float:
    """From the finest patch at a point; 0 outside the domain."""
    density, index = 0.0, (ctx.time_size - CORNERS_START) // DIMENSIONS - 1
    while index >= 0:
        patch = Patch(ctx, index, 0)
        if _holds(patch, position):
            density = interpolate(patch, Buffer.EVEN, position)[0][0]
            index = 0
        index -= 1
    return density


@inline
def sample_map(ctx: Context, row: int, column: int, side: int) -> list[float]:
    """The table of reals ends with the pixel's size, and the cosine and sine of the map's angle."""
    end = ctx.times_start + ctx.time_size
    pixel, cos, sin = ctx.reals[end], ctx.reals[end + 1], ctx.reals[end + 2]
    along, across = pixel * (column + 0.5 - side / 2), pixel * (row + 0.5 - side / 2)
    position = [cos * along - sin * across, sin * along + cos * across]
    density, torque = _density(ctx, position), 0.0
    for k in range(ctx.bodies):
        body = ctx.read_body(k, 0)
        offset, felt = minus(position, body.position), density
        if body.ring_radius > 0:
            felt *= share_outside(offset, body.ring_radius, pixel)
        torque += felt * cross(body.position, pull_on_body(body, offset, pixel))
    return [density, torque]

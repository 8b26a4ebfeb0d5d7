"""Casts parallel rays through nested 3D patches, and draws translucent isosurfaces.

`cells` is (patch, z, y, x). Each patch starts with the mirror image of its first layer, and
serves both sides of the midplane. `boxes` has an entry for each, the root first, the finest last.
"""

# mypy: disable-error-code="no-untyped-def"

from typing import Any

import taichi as ti

from bbh.kernels.lang.packs import absolute, clamp, maximum, minimum
from bbh.kernels.render.field import BLEND, Array

STEP = 0.8
"""Between a ray's samples, in cells of the finest level there."""
OPAQUE = 0.02
"""A ray ends once it lets through less than this share of the light."""
GRAZING = 0.3
"""The cosine of the angle of incidence below which a surface fades, so that its rim is smooth."""
AMBIENT = 0.45
"""The brightness of a surface that the lamp does not light."""

Vec3: Any = ti.types.vector(3, ti.f32)
Vec4: Any = ti.types.vector(4, ti.f32)
Axes: Any = ti.types.matrix(3, 3, ti.f32)
Scalars: Any = ti.types.ndarray(ti.f32, 4)
Vectors: Any = ti.types.ndarray(Vec3, 4)
Boxes: Any = ti.types.ndarray(ti.types.vector(6, ti.f32), 1)
"""The x and y of the lower left corner, the cells in a unit of length, and nx, ny and nz."""
Rows: Any = ti.types.ndarray(Vec4, 1)
Colours: Any = ti.types.ndarray(Vec3, 2)


@ti.func
def _trilinear(cells: Array, patch: ti.i32, at: Vec3, counts: Vec3):
    centred = ti.max(ti.min(at + Vec3(-0.5, -0.5, 0.5), counts - Vec3(1.001, 1.001, 0.001)), 0.0)
    x, y, z = cell = ti.cast(centred, ti.i32)
    high = centred - cell
    total = 0 * cells[0, 0, 0, 0]
    for k, j in ti.static(ti.ndrange(2, 2)):
        left, right = cells[patch, z + k, y + j, x], cells[patch, z + k, y + j, x + 1]
        weight = (high.z if k else 1 - high.z) * (high.y if j else 1 - high.y)
        total += weight * (left + high.x * (right - left))
    return total


@ti.func
def _sample(cells: Array, boxes: Array, point: Vec3):
    """The value and the size of a cell. As in 2D, each patch fades into its parent."""
    total, spacing, unfilled = 0 * cells[0, 0, 0, 0], 0.0, 1.0
    for finer in range(boxes.shape[0]):
        patch = boxes.shape[0] - 1 - finer
        box = boxes[patch]
        z = absolute(point.z) * box[2]
        if z < box[5] or patch == 0:
            at = Vec3((point.x - box[0]) * box[2], (point.y - box[1]) * box[2], z)
            depth = minimum(minimum(at.x, at.y), (box[3:6] - at).min())
            if depth > 0 or patch == 0:
                share = ti.select(patch == 0 or depth > BLEND, unfilled, unfilled * depth / BLEND)
                total += share * _trilinear(cells, patch, at, box[3:6])
                spacing += share / box[2]
                unfilled -= share
                if unfilled == 0:
                    break
    return total, spacing


@ti.func
def _span(root: Array, start: Vec3, ahead: Vec3):
    """The distances along a ray at which it enters and leaves the domain."""
    size = root[3:6] / root[2]
    low, high = Vec3(root[0], root[1], -size.z), Vec3(root[0] + size.x, root[1] + size.y, size.z)
    slowness = 1 / ti.select(ahead * ahead < 1e-18, 1e-9, ahead)
    first, second = (low - start) * slowness, (high - start) * slowness
    return ti.min(first, second).max(), ti.max(first, second).min()


@ti.kernel
def cast_rays(
    cells: Scalars,
    gradients: Vectors,
    boxes: Boxes,
    lowest: ti.f32,
    interval: ti.f32,
    surfaces: Rows,
    sinks: Rows,
    corner: Vec3,
    axes: Axes,
    lamp: Vec3,
    background: Vec3,
    picture: Colours,
):
    """Surface n lies at the value `lowest + n * interval`.

    `surfaces` holds the colour of each and its optical depth when seen face on. `sinks` holds the
    centres and radii of black spheres. The first ray goes through `corner`, and the rows of `axes`
    are the steps to the next ray across and down, and the rays' direction.
    """
    for row in range(picture.shape[0]):
        ahead, top = axes[2, :], ti.f32(surfaces.shape[0])
        for column in range(picture.shape[1]):
            start = corner + column * axes[0, :] + row * axes[1, :]
            distance, end = _span(boxes[0], start, ahead)
            behind = background
            for n in range(sinks.shape[0]):
                offset = sinks[n][0:3] - start
                along = offset.dot(ahead)
                inside = sinks[n][3] ** 2 - (offset - along * ahead).norm_sqr()
                if inside > 0:
                    end, behind = minimum(end, along - ti.sqrt(inside)), Vec3(0)

            colour, clear, before, step = Vec3(0), 1.0, 0.0, 0.0
            while distance < end and clear > OPAQUE:
                distance = minimum(distance + step, end)
                value, spacing = _sample(cells, boxes, start + distance * ahead)
                now = (value - lowest) / interval + 1
                before = ti.select(step > 0, before, now)
                was, has = ti.i32(clamp(before, 0.0, top)), ti.i32(clamp(now, 0.0, top))
                for crossed in range(ti.abs(has - was)):
                    n = ti.select(has > was, was + crossed, was - 1 - crossed)
                    point = start + (distance - step * (now - n - 1) / (now - before)) * ahead
                    normal, _ = _sample(gradients, boxes, point)
                    normal.z = ti.select(point.z < 0, -normal.z, normal.z)
                    normal = normal.normalized(1e-20)
                    facing = absolute(normal.dot(ahead))
                    opacity = 1 - ti.exp(-surfaces[n][3] * facing / maximum(facing, GRAZING) ** 2)
                    light = AMBIENT + (1 - AMBIENT) * absolute(normal.dot(lamp))
                    colour += clear * opacity * light * surfaces[n][0:3]
                    clear *= 1 - opacity
                before, step = now, STEP * spacing
            picture[row, column] = colour + clear * behind

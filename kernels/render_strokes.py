"""Smooth-edged lines on a picture."""

# mypy: disable-error-code="no-untyped-def"

from typing import Any

import taichi as ti

from bbh.kernels.packs import clamp, least, magnitude, most
from bbh.kernels.render_field import Array, Picture, Plane, Vec2

Segment: Any = ti.types.vector(5, ti.f32)
"""The x and y of both ends, in pixels, and the opacity."""
Segments: Any = ti.types.ndarray(Segment, 1)
Colour: Any = ti.types.vector(3, ti.f32)
Pixels: Any = ti.types.ndarray(ti.types.vector(2, ti.i32), 1)


@ti.func
def _pixels_near(a: ti.f32, b: ti.f32, reach: ti.f32, count: ti.i32):
    """The range of pixels whose centres lie between a and b, or within `reach` of them."""
    low, high = least(a, b) - reach + 0.5, most(a, b) + reach + 0.5
    return ti.i32(clamp(low, 0.0, ti.f32(count))), ti.i32(clamp(high, 0.0, ti.f32(count)))


@ti.func
def _cover(segment: Segment, reach: ti.f32, ink: Array, inked: Array, count: ti.i32) -> ti.i32:
    """Raise each pixel's ink to its cover by one segment, and list those that had none."""
    start, span = segment[0:2], segment[2:4] - segment[0:2]
    along = span * (1 / (span.norm_sqr() + 1e-12))
    is_steep = magnitude(span.y) > reach
    slope = ti.select(is_steep, span.x / span.y, 0.0)
    listed = count
    top, bottom = _pixels_near(segment[1], segment[3], reach, ink.shape[0])
    for y in range(top, bottom):
        down = y + 0.5 - start.y
        first = start.x + (down - reach) * slope
        last = ti.select(is_steep, first + 2 * reach * slope, segment[2])
        left, right = _pixels_near(first, last, reach, ink.shape[1])
        for x in range(left, right):
            offset = Vec2(x + 0.5 - start.x, down)
            gap = (offset - clamp(offset.dot(along), 0.0, 1.0) * span).norm()
            cover, had = segment[4] * least(reach - gap, 1.0), ink[y, x]
            ink[y, x] = most(cover, had)
            inked[listed] = ti.Vector([y, x])
            listed += ti.select(had == 0 and cover > 0, 1, 0)
    return listed


@ti.kernel
def stroke(
    segments: Segments,
    width: ti.f32,
    colour: Colour,
    opacity: ti.f32,
    ink: Plane,
    inked: Pixels,
    picture: Picture,
):
    """Draw segments with round ends. Each pixel is painted once, so that joints do not show.

    `ink` is scratch of the picture's size, zero before and after; `inked` has one place more.
    """
    count = 0
    ti.loop_config(serialize=True)
    for n in range(segments.shape[0]):
        count = _cover(segments[n], width / 2 + 0.5, ink, inked, count)
    ti.loop_config(serialize=True)
    for n in range(count):
        pixel, mixed = inked[n], 0
        for channel in ti.static(range(3)):
            under = ti.f32((picture[pixel] >> 8 * channel) & 255)
            level = under + opacity * ink[pixel] * (colour[channel] - under)
            mixed |= ti.i32(level + 0.5) << 8 * channel
        picture[pixel], ink[pixel] = mixed, 0.0

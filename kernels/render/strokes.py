"""Smooth-edged lines on a picture."""

# mypy: disable-error-code="no-untyped-def"

from typing import Any

import taichi as ti

from bbh.kernels.lang.packs import absolute, clamp, maximum, minimum
from bbh.kernels.render.field import Array, Picture, Vec2

Segment: Any = ti.types.vector(5, ti.f32)
"""The x and y of both ends, in pixels, and the opacity."""
Segments: Any = ti.types.ndarray(Segment, 1)
Colour: Any = ti.types.vector(3, ti.f32)
Pixels: Any = ti.types.ndarray(ti.types.vector(2, ti.i32), 1)

FULL_INK = 127
"""While a stroke is drawn, each pixel's spare byte holds its ink."""
LUMA = (0.30, 0.59, 0.11)
DARK, BRIGHT = 146.0, 156.0
"""Between these lumas a line changes colour, since a pale one would not show on bright gas."""


@ti.func
def _pixels_near(a: ti.f32, b: ti.f32, reach: ti.f32, count: ti.i32):
    """The range of pixels whose centres lie between a and b, or within `reach` of them."""
    low, high = minimum(a, b) - reach + 0.5, maximum(a, b) + reach + 0.5
    return ti.i32(clamp(low, 0.0, ti.f32(count))), ti.i32(clamp(high, 0.0, ti.f32(count)))


@ti.func
def _cover(segment: Segment, reach: ti.f32, picture: Array, inked: Array, count: ti.i32) -> ti.i32:
    """Raise each pixel's ink to its cover by one segment, and list those that had none."""
    start, span = segment[0:2], segment[2:4] - segment[0:2]
    along = span * (1 / (span.norm_sqr() + 1e-12))
    is_steep = absolute(span.y) > reach
    slope = ti.select(is_steep, span.x / span.y, 0.0)
    listed = count
    top, bottom = _pixels_near(segment[1], segment[3], reach, picture.shape[0])
    for y in range(top, bottom):
        down = y + 0.5 - start.y
        first = start.x + (down - reach) * slope
        last = ti.select(is_steep, first + 2 * reach * slope, segment[2])
        left, right = _pixels_near(first, last, reach, picture.shape[1])
        for x in range(left, right):
            offset = Vec2(x + 0.5 - start.x, down)
            gap = (offset - clamp(offset.dot(along), 0.0, 1.0) * span).norm()
            ink, pixel = ti.i32(FULL_INK * segment[4] * minimum(reach - gap, 1.0)), picture[y, x]
            picture[y, x] = ti.max(pixel, (ti.max(ink, 0) << 24) | (pixel & 0xFFFFFF))
            inked[listed] = ti.Vector([y, x])
            listed += ti.select((pixel >> 24 == 0) & (ink > 0), 1, 0)
    return listed


@ti.kernel
def stroke(
    segments: Segments,
    width: ti.f32,
    on_dark: Colour,
    on_bright: Colour,
    opacity: ti.f32,
    inked: Pixels,
    picture: Picture,
):
    """Draw segments with round ends. Each pixel is painted once, so that joints do not show.

    `inked` is scratch, with one place more than the picture has pixels.
    """
    count = 0
    ti.loop_config(serialize=True)
    for n in range(segments.shape[0]):
        count = _cover(segments[n], width / 2 + 0.5, picture, inked, count)
    ti.loop_config(serialize=True)
    for n in range(count):
        pixel = picture[inked[n]]
        under = ti.cast(ti.Vector([pixel, pixel >> 8, pixel >> 16]) & 255, ti.f32)
        brightness = clamp((under.dot(Colour(LUMA)) - DARK) / (BRIGHT - DARK), 0.0, 1.0)
        colour = on_dark + brightness * (on_bright - on_dark)
        mixed = ti.cast(under + opacity / FULL_INK * (pixel >> 24) * (colour - under) + 0.5, ti.i32)
        picture[inked[n]] = mixed[0] | mixed[1] << 8 | mixed[2] << 16

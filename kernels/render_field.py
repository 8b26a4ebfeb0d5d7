"""From nested patches to pixels: sample the finest level under each one, then colour it.

`cells` is (patch, y, x), each patch with a border of `BORDER` cells. `placements` has an entry
for each patch, the root first and the finest last, that takes a pixel to that patch's cells.
Pixels count from the picture's top left corner, so that the first one's centre is (0.5, 0.5).
"""

# Taichi takes annotations as its own types, and refuses `-> None`.
# mypy: disable-error-code="no-untyped-def"

from typing import Any

import taichi as ti

from bbh.kernels.packs import clamp, least, magnitude

BORDER = 2
"""Cells that a cubic reaches beyond a patch's edge."""

BLEND = 2.0
"""Cells over which a patch fades into its parent, so that no seam shows."""

VOID = 1e30
"""The value outside the domain. Fast math cannot test for NaN."""

SMOOTH = 0.03
"""A pixel between two that differ by less than this takes their mean, at a tenth of the cost."""

Array: Any = ti.template()
Vec2: Any = ti.types.vector(2, ti.f32)
Cells: Any = ti.types.ndarray(ti.f32, 3)
Placements: Any = ti.types.ndarray(ti.types.matrix(2, 4, ti.f32), 1)
"""Rows for x and y: cells per pixel across, cells per pixel down, the cell at (0, 0), the count."""
Plane: Any = ti.types.ndarray(ti.f32, 2)
Palette: Any = ti.types.ndarray(ti.i32, 1)
Picture: Any = ti.types.ndarray(ti.i32, 2)
"""A colour's lowest byte is red, then come green and blue."""


@ti.func
def _catmull_rom(t: ti.f32):
    s = 1 - t
    bend = -0.5 * s * t
    return ti.Vector([bend * s, s + bend * (3 * t - 2), t + bend * (3 * s - 2), bend * t])


@ti.func
def _bicubic(cells: Array, patch: ti.i32, at: Vec2):
    centred = at + (BORDER - 0.5)
    cell = ti.cast(centred, ti.i32)
    across, up = _catmull_rom(centred.x - cell.x), _catmull_rom(centred.y - cell.y)
    total = 0 * cells[0, 0, 0]
    for j in ti.static(range(4)):
        row = across[0] * cells[patch, cell.y + j - 1, cell.x - 1]
        for i in ti.static(range(1, 4)):
            row += across[i] * cells[patch, cell.y + j - 1, cell.x + i - 1]
        total += up[j] * row
    return total


@ti.func
def sample(cells: Array, placements: Array, pixel: Vec2):
    """The value at a pixel, and whether the domain holds it."""
    total = 0 * cells[0, 0, 0]
    unfilled = 1.0
    for finer in range(placements.shape[0]):
        patch = placements.shape[0] - 1 - finer
        place = placements[patch]
        x = place[0, 0] * pixel.x + place[0, 1] * pixel.y + place[0, 2]
        if x > 0 and x < place[0, 3]:
            y = place[1, 0] * pixel.x + place[1, 1] * pixel.y + place[1, 2]
            depth = least(least(x, place[0, 3] - x), least(y, place[1, 3] - y))
            if depth > 0:
                share = ti.select(patch == 0 or depth > BLEND, unfilled, unfilled * depth / BLEND)
                total += share * _bicubic(cells, patch, Vec2(x, y))
                unfilled -= share
                if unfilled == 0:
                    break
    return total, unfilled == 0


@ti.func
def _fill(
    cells: Array, placements: Array, values: Array, x: ti.i32, y: ti.i32, dx: Array, dy: Array
):
    """One pixel, from those (dx, dy) to either side if they are there and agree."""
    is_done = False
    if ti.static(dx + dy > 0) and x + dx < values.shape[1] and y + dy < values.shape[0]:
        before, after = values[y - dy, x - dx], values[y + dy, x + dx]
        values[y, x] = 0.5 * (before + after)
        is_done = magnitude(after - before) < SMOOTH
    if not is_done:
        value, inside = sample(cells, placements, Vec2(x + 0.5, y + 0.5))
        values[y, x] = ti.select(inside, value, VOID)


@ti.kernel
def sample_pixels(cells: Cells, placements: Placements, values: Plane):
    """Every other pixel of every other row, then the rest of those rows, then the rows between."""
    height, width = values.shape
    for pair in range((height + 1) // 2):
        for half in range((width + 1) // 2):
            _fill(cells, placements, values, 2 * half, 2 * pair, 0, 0)
        for half in range(width // 2):
            _fill(cells, placements, values, 2 * half + 1, 2 * pair, 1, 0)
    for pair in range(height // 2):
        for x in range(width):
            _fill(cells, placements, values, x, 2 * pair + 1, 0, 1)


@ti.kernel
def colour_pixels(values: Plane, low: ti.f32, high: ti.f32, palette: Palette, picture: Picture):
    """The palette spans `low` to `high`, bar its last colour, which is the void's."""
    for y in range(values.shape[0]):
        shades = palette.shape[0] - 1
        per_value = shades / (high - low)
        for x in range(values.shape[1]):
            value = values[y, x]
            shade = ti.cast(clamp((value - low) * per_value, 0.0, shades - 1.0), ti.i32)
            # A corrupt value must not index outside the palette.
            picture[y, x] = palette[ti.select(value < VOID, clamp(shade, 0, shades), shades)]

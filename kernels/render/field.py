"""From nested patches to pixels: sample the finest level under each one, then colour it.

`cells` is (patch, y, x), each patch with a border of `BORDER` cells. `placements` has an entry
for each patch, the root first and the finest last, that takes a pixel to that patch's cells.
Pixels count from the picture's top left corner, so that the first one's centre is (0.5, 0.5).
"""

# Taichi takes annotations as its own types, and refuses `-> None`.
# mypy: disable-error-code="no-untyped-def"

from typing import Any

import taichi as ti

from bbh.kernels.lang.packs import absolute, clamp, maximum, minimum

BORDER = 2
"""Cells that a cubic reaches beyond a patch's edge."""

BLEND = 2.0
"""Cells over which a patch fades into its parent, so that no seam shows."""

OUTSIDE = 2.0**20
"""The value outside the domain, and above any inside it. Fast math cannot test for NaN."""

TILE = 4
"""Pixels along the side of a tile. Only its corners are sampled, unless the field bends there."""

MAX_BEND = 8.0
"""A second difference between corners, in shades, that puts a tile off by one shade."""

Array: Any = ti.template()
Vec2: Any = ti.types.vector(2, ti.f32)
Cells: Any = ti.types.ndarray(ti.f32, 3)
Placements: Any = ti.types.ndarray(ti.types.matrix(2, 4, ti.f32), 1)
"""Rows for x and y: cells per pixel across, cells per pixel down, the cell at (0, 0), the count."""
Plane: Any = ti.types.ndarray(ti.f32, 2)
Palette: Any = ti.types.ndarray(ti.i32, 1)
Picture: Any = ti.types.ndarray(ti.i32, 2)
"""A colour's lowest byte is red, then come green and blue. The highest is zero."""


@ti.func
def _catmull_rom(t: ti.f32):
    s = 1 - t
    bend = -0.5 * s * t
    return ti.Vector([bend * s, s + bend * (3 * t - 2), t + bend * (3 * s - 2), bend * t])


@ti.func
def _bicubic(cells: Array, patch: ti.i32, at: Vec2):
    """Held within the four cells round the point; a cubic would dip ahead of every shock."""
    centred = at + (BORDER - 0.5)
    cell = ti.cast(centred, ti.i32)
    across, up = _catmull_rom(centred.x - cell.x), _catmull_rom(centred.y - cell.y)
    total = 0 * cells[0, 0, 0]
    lowest = highest = cells[patch, cell.y, cell.x]
    for j, i in ti.static(((0, 1), (1, 0), (1, 1))):
        corner = cells[patch, cell.y + j, cell.x + i]
        lowest, highest = ti.min(lowest, corner), ti.max(highest, corner)
    for j in ti.static(range(4)):
        row = across[0] * cells[patch, cell.y + j - 1, cell.x - 1]
        for i in ti.static(range(1, 4)):
            row += across[i] * cells[patch, cell.y + j - 1, cell.x + i - 1]
        total += up[j] * row
    return ti.min(ti.max(total, lowest), highest)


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
            depth = minimum(minimum(x, place[0, 3] - x), minimum(y, place[1, 3] - y))
            if depth > 0:
                share = ti.select(patch == 0 or depth > BLEND, unfilled, unfilled * depth / BLEND)
                total += share * _bicubic(cells, patch, Vec2(x, y))
                unfilled -= share
                if unfilled == 0:
                    break
    return total, unfilled == 0


@ti.kernel
def sample_lattice(
    cells: Cells, placements: Placements, first: ti.f32, step: ti.f32, values: Plane
):
    """The values at the points `first + step * index` along both axes."""
    for y in range(values.shape[0]):
        for x in range(values.shape[1]):
            value, inside = sample(cells, placements, first + step * Vec2(x, y))
            values[y, x] = ti.select(inside, value, OUTSIDE)


@ti.func
def _bends(lattice: Array, y: ti.i32, x: ti.i32):
    twice = 2 * lattice[y, x]
    across = absolute(lattice[y, x - 1] + lattice[y, x + 1] - twice)
    return maximum(across, absolute(lattice[y - 1, x] + lattice[y + 1, x] - twice))


@ti.kernel
def colour_tiles(
    cells: Cells, placements: Placements, lattice: Plane, palette: Palette, picture: Picture
):
    """`cells` counts shades of the palette, whose last colour is the background.

    `lattice` holds the first pixel of every tile, from one tile before the picture to two after.
    """
    for row in range(picture.shape[0] // TILE):
        blank = palette.shape[0] - 1
        top_shade = blank - 0.5
        for column in range(picture.shape[1] // TILE):
            bend, corners = 0.0, ti.Matrix.zero(ti.f32, 2, 2)
            for j, i in ti.static(ti.ndrange(2, 2)):
                bend = maximum(bend, _bends(lattice, row + j + 1, column + i + 1))
                value = lattice[row + j + 1, column + i + 1]
                corners[j, i] = ti.select(
                    value < OUTSIDE, clamp(value, 0.1, top_shade), blank + 0.5
                )
            y, x = TILE * row, TILE * column
            if bend < MAX_BEND:
                for j in ti.static(range(TILE)):
                    ends = corners[0, :] + j / TILE * (corners[1, :] - corners[0, :])
                    for i in ti.static(range(TILE)):
                        shade = ti.i32(ends[0] + i / TILE * (ends[1] - ends[0]))
                        picture[y + j, x + i] = palette[shade]
            else:
                for j, i in ti.ndrange(TILE, TILE):
                    value, inside = sample(cells, placements, Vec2(x + i, y + j) + 0.5)
                    shade = ti.select(inside, ti.i32(clamp(value, 0.0, top_shade)), blank)
                    picture[y + j, x + i] = palette[shade]

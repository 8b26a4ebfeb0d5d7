"""Turns a moment and a view into pixels, by way of the rendering kernels."""

from functools import cache

import numpy as np
from matplotlib import colormaps
from numpy.typing import NDArray
from PIL import Image

from bbh.kernels.render import streamlines as kernel
from bbh.kernels.render.field import BORDER, TILE, colour_tiles, sample_lattice
from bbh.kernels.render.strokes import stroke
from bbh.scenes.paths import hill_circles
from bbh.store.contents import Floats, PatchData
from bbh.store.grids import Grid
from bbh.viewer import style
from bbh.viewer.fields import FIELDS, Field, Limits
from bbh.viewer.moment import Moment
from bbh.viewer.trails import trails
from bbh.viewer.view import Camera, Size, View

SHADES = 256
OFF_SCALE = 32

DASHES = 60

Singles = NDArray[np.float32]


class Renderer:
    """Draws pictures of one size. It remembers the streamlines of the last one."""

    def __init__(self, size: Size) -> None:
        self.size = size
        columns, rows = (-(-side // TILE) for side in size)
        self._picture = np.empty((TILE * rows, TILE * columns), np.int32)
        self._lattice = np.empty((rows + 3, columns + 3), np.float32)
        self._inked = np.empty((self._picture.size + 1, 2), np.int32)
        self._streamlines = Streamlines()

    def draw(self, moment: Moment, view: View, limits: Limits, ease: float = 1.0) -> Image.Image:
        """The field and its overlays. With an `ease` under 1, streamlines evolve from the last."""
        camera = view.camera(moment, self.size)
        self._colour(moment, FIELDS[view.field], limits, camera)
        if "streamlines" in view.overlays:
            self._stroke(self._streamlines.trace(moment, view, camera, ease), style.STREAMLINES)
        if "levels" in view.overlays:
            self._stroke(_patch_edges(moment.patches, camera), style.LEVELS)
        if "hill" in view.overlays:
            for centre, radius in hill_circles(moment.setup, moment.bodies):
                circle = _circle(camera.to_pixels(centre), radius * camera.scale, 4 * DASHES)
                self._stroke(circle[np.arange(len(circle)) % 4 < 2], style.HILL)
        if "paths" in view.overlays:
            for segments, pen in zip(trails(moment, view, camera), style.PATHS, strict=False):
                self._stroke(segments, pen)
        if "sinks" in view.overlays:
            circles = [_circle(sink[:2], sink[2]) for sink in sink_circles(moment, camera)]
            self._stroke(np.concatenate(circles), style.SINKS)
        pixels = self._picture
        return Image.frombytes("RGB", self.size, pixels.data, "raw", "RGBX", pixels.strides[0])

    def _colour(self, moment: Moment, field: Field, limits: Limits, camera: Camera) -> None:
        low, high = field.to_scale(limits).tolist()
        cells = stack([grid.values for grid in field.scaled(moment)])
        shades = (cells - low) * (SHADES / (high - low))
        # A cubic would ring round a cell that lies far off the scale, as a sink's do.
        shades = shades.clip(-OFF_SCALE, SHADES + OFF_SCALE)
        places = placements(moment.patches, camera)
        sample_lattice(shades, places, 0.5 - TILE, TILE, self._lattice)
        colours = palette(field.colour_map).view("<i4")[:, 0]
        colour_tiles(shades, places, self._lattice, colours, self._picture)

    def _stroke(self, segments: NDArray[np.floating], pen: style.Pen) -> None:
        if len(segments):
            width = pen.width * style.line_unit(self.size)
            inks = pen.on_dark, pen.on_bright, pen.opacity
            stroke(np.asarray(segments, np.float32), width, *inks, self._inked, self._picture)


@cache
def palette(colour_map: str) -> NDArray[np.uint8]:
    """Rows of red, green, blue and 0: the shades from low to high, then the background."""
    shades = colormaps[colour_map](np.linspace(0, 1, SHADES), alpha=0, bytes=True)
    return np.vstack([shades, (*style.BACKGROUND, 0)]).astype(np.uint8)


def _circle(centre: Floats, radius: float, sides: int = 0) -> Floats:
    """By default with enough sides to be within a twentieth of a pixel."""
    angles = np.linspace(0, 2 * np.pi, (sides or 12 + int(10 * np.sqrt(radius))) + 1)
    return _joined(centre + radius * np.column_stack([np.cos(angles), np.sin(angles)]))


def _patch_edges(patches: list[PatchData], camera: Camera) -> Floats:
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])
    corners = (p.origin + square * p.fields.shape[:0:-1] * p.spacing for p in patches)
    return np.concatenate([_joined(camera.to_pixels(points)) for points in corners])


def _joined(points: Floats) -> Floats:
    """A row for each segment: both ends in pixels, then the opacity."""
    return np.column_stack([points[:-1], points[1:], np.ones(len(points) - 1)])


@cache
def _candidate_seeds(size: Size, spacing: float) -> Singles:
    """A fine lattice from the centre outwards, so that the middle has first pick."""
    x, y = np.meshgrid(*(np.arange(1, side, spacing / 3) for side in size))
    order = np.argsort(np.hypot(x - size[0] / 2, y - size[1] / 2), axis=None, kind="stable")
    lines = np.zeros((x.size, kernel.Line.n), np.float32)
    lines[:, 0], lines[:, 1] = x.flat[order], y.flat[order]
    return lines


class Streamlines:
    """Those of one picture, carried over to the next."""

    def __init__(self) -> None:
        self._lines = np.zeros((0, kernel.Line.n), np.float32)
        self._camera: Camera | None = None

    def trace(self, moment: Moment, view: View, camera: Camera, ease: float) -> Singles:
        """The segments to draw. With an `ease` of 1 the last picture's lines are forgotten."""
        spacing = style.STREAMLINE_SPACING * style.line_unit(camera.size)
        lines = _candidate_seeds(camera.size, spacing)
        if ease < 1 and (last := self._camera):
            # Seeds stay put in the camera's frame of reference as it pans and zooms.
            from_anchor = self._lines[:, :2] - last.anchor_pixel
            self._lines[:, :2] = camera.anchor_pixel + camera.scale / last.scale * from_anchor
        lines = np.concatenate([self._lines if ease < 1 else lines[:0], lines])
        buckets = tuple(int(side / spacing) + 3 for side in camera.size)
        # Two lines may cross each bucket, and as many fading ones.
        room = 4 * kernel.STEPS_PER_SPACING * buckets[0] * buckets[1] + kernel.MAX_SEGMENTS
        segments = np.empty((room, kernel.Segment.n), np.float32)
        count = kernel.trace_streamlines(
            stack([_velocity(patch, moment, view, camera) for patch in moment.patches]),
            placements(moment.patches, camera),
            sink_circles(moment, camera),
            camera.size,
            spacing,
            ease,
            lines,
            np.empty((2 * kernel.REACH + 1, 2), np.float32),
            np.full(buckets, -1, np.int32),
            np.empty(room, np.int32),
            segments,
        )
        self._lines, self._camera = lines[lines[:, kernel.OPACITY] > 0], camera
        return segments[:count]


def _velocity(patch: PatchData, moment: Moment, view: View, camera: Camera) -> Floats:
    """(y, x, 2): relative to the camera's frame of reference, along the picture's axes."""
    _, u, v, _ = patch.fields
    drift = view.anchor_shares(moment.setup, moment.bodies.mass) @ moment.velocities
    if drift.any():
        u, v = u - drift[0], v - drift[1]
    if view.frame == "binary":
        x, y = Grid(patch.origin, patch.spacing, u).centres()
        rate = moment.angular_velocity
        u, v = u + rate * (y - camera.anchor[1]), v - rate * (x - camera.anchor[0])
    return np.dstack([u, v]) @ camera.axes


def stack(patches: list[Floats]) -> Singles:
    """All patches in one array, each with its edge cells repeated round it."""
    ny, nx = np.max([values.shape[:2] for values in patches], axis=0) + 2 * BORDER
    cells = np.zeros((len(patches), ny, nx, *patches[0].shape[2:]), np.float32)
    for slot, values in zip(cells, patches, strict=True):
        top, right = np.add(values.shape[:2], BORDER)
        slot[BORDER:top, BORDER:right] = values
        slot[:BORDER], slot[top : top + BORDER] = slot[BORDER], slot[top - 1]
        slot[:, :BORDER], slot[:, right : right + BORDER] = slot[:, [BORDER]], slot[:, [right - 1]]
    return cells


def placements(patches: list[PatchData], camera: Camera) -> Singles:
    per_pixel, top_left = camera.axes / camera.scale, camera.to_box((0, 0))
    rows = []
    for patch in patches:
        corner, shape = (top_left - patch.origin) / patch.spacing, patch.fields.shape[:0:-1]
        rows.append(np.column_stack([per_pixel / patch.spacing, corner, shape]))
    return np.array(rows, np.float32)


def sink_circles(moment: Moment, camera: Camera) -> Singles:
    """Rows of x, y and radius, in pixels. Taichi takes no empty array."""
    if not moment.setup.bodies:
        return np.array([[-1e6, -1e6, 0]], np.float32)
    radii = [body.sink_radius * camera.scale for body in moment.setup.bodies]
    return np.column_stack([camera.to_pixels(moment.positions), radii]).astype(np.float32)

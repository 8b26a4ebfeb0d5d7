"""Turns a moment and a view into pixels, by way of the rendering kernels."""

import itertools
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
from bbh.store.planes import EDGE_ON
from bbh.viewer import style, volume
from bbh.viewer.fields import FIELDS, Field, Limits
from bbh.viewer.moment import Moment
from bbh.viewer.trails import trails
from bbh.viewer.view import VOLUME, Camera, Size, View

SHADES = 256
OFF_SCALE = 32

DASHES = 60
CROSS = 5 * np.array([(-1, -1, 1, 1), (-1, 1, 1, -1)])
"""Marks a body whose sink an edge-on slice misses."""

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

    def draw(
        self, moment: Moment, view: View, limits: Limits, ease: float = 1.0, is_draft: bool = False
    ) -> Image.Image:
        """The field and its overlays. With an `ease` under 1, streamlines evolve from the last."""
        camera, overlays = view.camera(moment, self.size), view.overlays - view.undrawn
        field, flat = FIELDS[view.field], view.plane_camera(moment, self.size)
        patches = moment.volume if view.plane == VOLUME else view.gas(moment)
        if view.plane == VOLUME:
            self._cast(moment, field, limits, camera, is_draft)
        else:
            self._colour(moment, patches, field, limits, flat)
        if "streamlines" in overlays:
            self._stroke(self._streamlines.trace(moment, view, flat, ease), style.STREAMLINES)
        if "levels" in overlays:
            self._stroke(_patch_edges(patches, flat), style.LEVELS)
        if "hill" in overlays:
            for centre, radius in hill_circles(moment.setup, moment.bodies):
                self._stroke(_hill_circle(moment, view, camera, centre, radius), style.HILL)
        if "paths" in overlays:
            for segments, pen in zip(trails(moment, view, camera), style.PATHS, strict=False):
                self._stroke(segments, pen)
        if "sinks" in overlays:
            arms = CROSS * style.line_unit(self.size)
            marks = [
                _circle(sink[:2], sink[2])
                if sink[2]
                else np.c_[np.tile(sink[:2], 2) + arms, (1, 1)]
                for sink in sink_circles(moment, view, self.size)
            ]
            self._stroke(np.concatenate(marks), style.SINKS)
        pixels = self._picture
        return Image.frombytes("RGB", self.size, pixels.data, "raw", "RGBX", pixels.strides[0])

    def _cast(
        self, moment: Moment, field: Field, limits: Limits, camera: Camera, is_draft: bool
    ) -> None:
        colours = palette(field.colour_map)[(SHADES * volume.SURFACES).astype(int), :3]
        image = volume.cast(moment, field, limits, colours.astype(float), camera, is_draft)
        channels = self._picture[..., None].view(np.uint8)
        channels[:] = 0
        channels[: image.height, : image.width, :3] = np.asarray(image)

    def _colour(
        self, moment: Moment, patches: list[PatchData], field: Field, limits: Limits, camera: Camera
    ) -> None:
        low, high = field.to_scale(limits).tolist()
        cells = stack([grid.values for grid in field.scaled(moment, patches)])
        shades = (cells - low) * (SHADES / (high - low))
        # A cubic would ring round a cell that lies far off the scale, as a sink's do.
        shades = shades.clip(-OFF_SCALE, SHADES + OFF_SCALE)
        places = placements(patches, camera)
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


def _dashed(segments: Floats) -> Floats:
    return segments[np.arange(len(segments)) % 4 < 2]


def _hill_circle(
    moment: Moment, view: View, camera: Camera, centre: Floats, radius: float
) -> Floats:
    """Where the sphere meets an edge-on slice, or else the midplane."""
    if not view.is_edge_on:
        points = _circle(centre, radius, 4 * DASHES)[:, :2]
        return _dashed(_joined(camera.to_pixels([*points, points[0]])))
    cut = max(radius**2 - float(view.depths(moment, centre)) ** 2, 0) ** 0.5 * camera.scale
    return _dashed(_circle(camera.to_pixels(centre), cut, 4 * DASHES)) if cut else np.zeros(0)


def _patch_edges(patches: list[PatchData], camera: Camera) -> Floats:
    """Rectangles, or boxes that reach to both sides of the midplane."""
    edges = []
    for patch in patches:
        low = np.array([*patch.origin, 0][: patch.fields.ndim - 1])
        high = low + patch.spacing * np.array(patch.fields.shape[:0:-1])
        low[2:] = -high[2:]
        corners = np.array([*itertools.product(*zip(low, high, strict=True))])
        for ends in itertools.combinations(corners, 2):
            if np.count_nonzero(ends[0] != ends[1]) == 1:
                edges.append(_joined(camera.to_pixels(ends)))
    return np.concatenate(edges)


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
        patches = view.gas(moment)
        count = kernel.trace_streamlines(
            stack([_velocity(patch, moment, view, camera) for patch in patches]),
            placements(patches, camera),
            sink_circles(moment, view, camera.size),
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
    if view.is_edge_on:
        drift = np.array([drift[EDGE_ON[view.plane]], 0])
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


def sink_circles(moment: Moment, view: View, size: Size) -> Singles:
    """Rows of x, y and the radius in the slice, in pixels. Taichi takes no empty array."""
    if not moment.setup.bodies:
        return np.array([[-1e6, -1e6, 0]], np.float32)
    camera, depths = view.camera(moment, size), view.depths(moment, moment.positions)
    spheres = np.array([body.sink_radius for body in moment.setup.bodies])
    radii = np.sqrt((spheres**2 - depths**2).clip(0)) * camera.scale
    return np.column_stack([camera.to_pixels(moment.positions), radii]).astype(np.float32)

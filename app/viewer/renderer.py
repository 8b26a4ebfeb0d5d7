"""Turns a moment and a view into pixels, by way of the rendering kernels."""

from collections.abc import Iterable
from functools import cache

import numpy as np
from matplotlib import colormaps
from numpy.typing import NDArray
from PIL import Image

from bbh.kernels.render_field import VOID, colour_pixels, sample_pixels
from bbh.kernels.render_strokes import stroke
from bbh.viewer import outlines, style
from bbh.viewer.camera import Size
from bbh.viewer.fields import FIELDS, Limits
from bbh.viewer.kernel_inputs import Singles, placements, sink_circles, stack
from bbh.viewer.moment import Moment
from bbh.viewer.streamlines import Streamlines
from bbh.viewer.view import View, hill_radius

SHADES = 256
FITTING_PIXELS = 160
"""Along the longer side of the small pictures to which colours are fitted."""


class Renderer:
    """Draws pictures of one size. It remembers the streamlines of the last one."""

    def __init__(self, size: Size) -> None:
        self.size = size
        self._picture = np.empty(size[::-1], np.int32)
        self._ink = np.zeros(size[::-1], np.float32)
        self._inked = np.empty((self._ink.size + 1, 2), np.int32)
        self._streamlines = Streamlines()

    def draw(self, moment: Moment, view: View, limits: Limits, ease: float = 1.0) -> Image.Image:
        """The field and its overlays. With an `ease` under 1, streamlines evolve from the last."""
        camera = view.camera(moment, self.size)
        field = FIELDS[view.field]
        colours = palette(field.colour_map).view("<i4")[:, 0]
        low, high = field.to_scale(limits)
        colour_pixels(sample(moment, view, self.size), low, high, colours, self._picture)

        if "streamlines" in view.overlays:
            self._stroke(self._streamlines.trace(moment, view, camera, ease), style.STREAMLINES)
        if "levels" in view.overlays:
            self._stroke(outlines.patch_edges(moment.patches, camera), style.LEVELS)
        if "hill" in view.overlays and (radius := hill_radius(moment.setup)):
            circle = outlines.circle(camera.to_pixels((0, 0)), radius * camera.scale, dashed=True)
            self._stroke(circle, style.HILL)
        if "sinks" in view.overlays:
            for sink in sink_circles(moment, camera):
                self._stroke(outlines.circle(sink[:2], sink[2]), style.SINKS)
        return Image.frombytes("RGB", self.size, self._picture.data, "raw", "RGBX")

    def _stroke(self, segments: NDArray[np.floating], pen: style.Pen) -> None:
        if len(segments):
            segments, width = (
                np.asarray(segments, np.float32),
                pen.width * style.line_unit(self.size),
            )
            stroke(segments, width, pen.colour, pen.opacity, self._ink, self._inked, self._picture)


def sample(moment: Moment, view: View, size: Size) -> Singles:
    """The field under each pixel, on its colour scale; `VOID` outside the domain."""
    field = FIELDS[view.field]
    cells = stack([field.to_scale(field.values(patch, moment)) for patch in moment.patches])
    values = np.empty(size[::-1], np.float32)
    sample_pixels(cells, placements(moment.patches, view.camera(moment, size)), values)
    return values


def fit_limits(shots: Iterable[tuple[Moment, View]], size: Size) -> Limits:
    """One colour range for what all these views show of one field, leaving out the sinks."""
    width, height = (max(1, FITTING_PIXELS * side // max(size)) for side in size)
    pixels = np.dstack(np.meshgrid(np.arange(width), np.arange(height))) + 0.5
    seen = []
    for moment, view in shots:
        values = sample(moment, view, (width, height))
        points = view.camera(moment, (width, height)).to_box(pixels)
        is_gas = values < VOID
        for body, position in zip(moment.setup.bodies, moment.positions, strict=True):
            reach = body.sink_radius + 2 * moment.patches[-1].spacing
            is_gas &= np.linalg.norm(points - position, axis=-1) > reach
        seen.append(values[is_gas])
    return FIELDS[view.field].fit(np.concatenate(seen))


@cache
def palette(colour_map: str) -> NDArray[np.uint8]:
    """Rows of red, green, blue and 255: the shades from low to high, then the background."""
    shades = colormaps[colour_map](np.linspace(0, 1, SHADES), bytes=True)
    return np.vstack([shades, (*style.BACKGROUND, 255)]).astype(np.uint8)

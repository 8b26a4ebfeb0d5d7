"""Whole pictures: the flow with its legends."""

import math

from PIL import Image

from bbh.viewer.camera import Size
from bbh.viewer.fields import Limits
from bbh.viewer.legends import annotate
from bbh.viewer.moment import Moment
from bbh.viewer.renderer import Renderer
from bbh.viewer.view import View

FADE_PICTURES = 8
"""A streamline comes or goes over this many pictures, or as few as two if they differ much."""
FADE_TIME, FADE_ZOOM = 0.7, 1.3
"""A whole fade takes no more than this time, nor this magnification."""


class Painter:
    def __init__(self, name: str, size: Size) -> None:
        self._name = name
        self._renderer = Renderer(size)
        self._last = 0.0, 1.0

    def paint(self, moment: Moment, view: View, limits: Limits, smooth: bool) -> Image.Image:
        """A `smooth` picture follows on from the last one; any other stands alone."""
        (time, radius), self._last = self._last, (moment.time, view.radius)
        changes = (
            abs(moment.time - time) / FADE_TIME,
            abs(math.log(view.radius / radius, FADE_ZOOM)),
        )
        ease = min(max(1 / FADE_PICTURES, *changes), 0.5) if smooth else 1.0
        image = self._renderer.draw(moment, view, limits, ease)
        if "labels" in view.overlays:
            annotate(image, self._name, moment, view, limits)
        return image

"""Whole pictures: the flow with its legends."""

from PIL import Image

from bbh.viewer.camera import Size
from bbh.viewer.fields import Limits
from bbh.viewer.legends import annotate
from bbh.viewer.moment import Moment
from bbh.viewer.renderer import Renderer
from bbh.viewer.view import View

FADE_PICTURES = 8
"""A streamline comes or goes over this many pictures."""


class Painter:
    def __init__(self, name: str, size: Size) -> None:
        self._name = name
        self._renderer = Renderer(size)

    def paint(self, moment: Moment, view: View, limits: Limits, smooth: bool) -> Image.Image:
        """A `smooth` picture follows on from the last one; any other stands alone."""
        ease = 1 / FADE_PICTURES if smooth else 1.0
        image = self._renderer.draw(moment, view, limits, ease)
        if "labels" in view.overlays:
            annotate(image, self._name, moment, view, limits)
        return image

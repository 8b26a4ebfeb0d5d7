"""Colours and sizes. Sizes are in pixels of a picture 720 high, and scale with the picture."""

from typing import NamedTuple

from bbh.viewer.camera import Size

Colour = tuple[int, int, int]


class Pen(NamedTuple):
    on_dark: Colour
    on_bright: Colour
    width: float
    opacity: float


BACKGROUND = (12, 12, 18)
PANEL = (28, 28, 40)
TEXT = (240, 240, 245)
MUTED = (150, 152, 168)
ACCENT = (255, 190, 70)
ALERT = (255, 90, 90)

STREAMLINES = Pen((190, 245, 235), (20, 45, 60), 1.1, 0.55)
LEVELS = Pen((120, 200, 255), (20, 80, 190), 1.0, 0.8)
HILL = Pen((255, 230, 90), (90, 60, 0), 1.3, 0.8)
SINKS = Pen((255, 255, 255), (40, 40, 50), 1.3, 0.9)

STREAMLINE_SPACING = 30.0
TEXT_SIZE = 16.0
SMALLEST_UNIT = 0.68
"""Smaller pictures keep lines and letters of this scale, to stay legible."""


def line_unit(size: Size) -> float:
    return max(min(size) / 720, SMALLEST_UNIT)

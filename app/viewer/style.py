"""Colours, pens and lettering. Sizes are in pixels of a picture 720 high, and scale with it."""

import re
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import matplotlib
from PIL import Image, ImageDraw, ImageFilter, ImageFont

from bbh.viewer.view import Size

Colour = tuple[int, int, int]

SUBSCRIPT = re.compile(r"_\{(.*?)\}")
PADDING = 4
"""Pixels round the letters, for their shadow."""
SHADOW_LEVELS = [min(2 * level, 190) for level in range(256)]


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
PATHS = Pen((80, 215, 255), (0, 80, 200), 2.4, 1.0), Pen((130, 255, 130), (0, 115, 40), 2.4, 1.0)

STREAMLINE_SPACING = 30.0
TEXT_SIZE = 16.0
DIGIT_WIDTH = 0.64
"""As a share of the text's size."""
MIN_UNIT = 0.68
"""Smaller pictures keep lines and letters of this scale, to stay legible."""


def line_unit(size: Size) -> float:
    return max(min(size) / 720, MIN_UNIT)


def write(
    image: Image.Image,
    at: tuple[float, float],
    text: str,
    size: float,
    align: float = 0.0,
    colour: Colour = TEXT,
    verbatim: bool = False,
) -> None:
    """Put the baseline's left end (`align` 0), middle (0.5) or right end (1) at a pixel.

    `a_{b}` gives a subscript, unless the text is a user's and so `verbatim`.
    """
    letters, shadow = _masks(text, round(size), verbatim)
    x = round(at[0] - PADDING - align * (letters.width - 2 * PADDING))
    y = round(at[1]) - PADDING - round(size)
    image.paste(BACKGROUND, (x, y), shadow)
    image.paste(colour, (x, y), letters)


@cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    path = Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf")
    return ImageFont.truetype(path, size, layout_engine=ImageFont.Layout.BASIC)


@lru_cache(maxsize=256)
def _masks(text: str, size: int, verbatim: bool) -> tuple[Image.Image, Image.Image]:
    """The letters, and a soft shadow that keeps them legible on bright gas."""
    pieces = [" ".join(text.split())] if verbatim else SUBSCRIPT.split(text)
    fonts = [_font(round(0.72 * size) if n % 2 else size) for n in range(len(pieces))]
    widths = [font.getlength(piece) for font, piece in zip(fonts, pieces, strict=True)]
    letters = Image.new("L", (round(sum(widths)) + 2 * PADDING, round(1.4 * size) + 2 * PADDING))
    draw = ImageDraw.Draw(letters)
    for n, (font, piece) in enumerate(zip(fonts, pieces, strict=True)):
        baseline = PADDING + size + n % 2 * round(0.2 * size)
        draw.text((PADDING + sum(widths[:n]), baseline), piece, 255, font, anchor="ls")
    blurred = letters.filter(ImageFilter.GaussianBlur(1.6))
    return letters, blurred.point(SHADOW_LEVELS)

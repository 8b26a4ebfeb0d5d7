"""Draws the screen that watches a run: `python -m tui.screenshot RUN OUT.png`."""

import argparse
import asyncio
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

from matplotlib import get_data_path
from matplotlib.ft2font import FT2Font
from PIL import Image, ImageDraw, ImageFont
from rich.segment import Segment
from rich.style import Style
from rich.terminal_theme import MONOKAI

from bbh.scenes.errors import InputError
from bbh.store.control import writing
from bbh.store.folder import RunFolder
from bbh.tui.app import BbhApp
from bbh.tui.widgets.canvas import BLANK, DOT_BITS

SIZE = 160, 42
CELL_WIDTH, CELL_HEIGHT = 12, 24
_FONTS = Path(get_data_path(), "fonts", "ttf")


def paint(lines: Sequence[Iterable[Segment]], columns: int) -> Image.Image:
    """Paint characters as a terminal does. An SVG would leave the dots to the reader's fonts."""
    image = Image.new("RGB", (columns * CELL_WIDTH, len(lines) * CELL_HEIGHT))
    for row, line in enumerate(lines):
        cells = ((character, part.style or Style()) for part in line for character in part.text)
        for column, (character, style) in enumerate(cells):
            ink = tuple(style.color.get_truecolor(MONOKAI)) if style.color else (228, 228, 228)
            paper = tuple(style.bgcolor.get_truecolor(MONOKAI)) if style.bgcolor else (0, 0, 0)
            if style.reverse:
                ink, paper = paper, ink
            left, top = column * CELL_WIDTH, row * CELL_HEIGHT
            box = left, top, left + CELL_WIDTH, top + CELL_HEIGHT
            image.paste(paper, box)
            image.paste(ink, box, _glyph(character, bool(style.bold)))
    return image


@cache
def _glyph(character: str, bold: bool) -> Image.Image:
    mask = Image.new("L", (CELL_WIDTH, CELL_HEIGHT))
    pen = ImageDraw.Draw(mask)
    if character == "▀":
        pen.rectangle((0, 0, CELL_WIDTH, CELL_HEIGHT // 2 - 1), fill=255)
    elif "▁" <= character <= "█":
        eighths = ord(character) - ord("▀")
        pen.rectangle((0, CELL_HEIGHT * (8 - eighths) // 8, CELL_WIDTH, CELL_HEIGHT), fill=255)
    elif 0 <= (dots := ord(character) - BLANK) < 256:
        for down, across in zip(*(DOT_BITS & dots).nonzero(), strict=True):
            x, y = 1 + 6 * int(across), 1 + 6 * int(down)
            pen.rounded_rectangle((x, y, x + 3, y + 3), 1, fill=255)
    else:
        weight = "-Bold" if bold else ""
        path = _FONTS / f"DejaVuSansMono{weight}.ttf"
        if not FT2Font(str(path)).get_char_index(ord(character)):
            path = _FONTS / f"DejaVuSans{weight}.ttf"
        size = 22 if "─" <= character <= "╿" else 19.5  # rules must reach their neighbours
        pen.text((CELL_WIDTH / 2, 19), character, 255, ImageFont.truetype(path, size), anchor="ms")
    return mask


async def photograph(run: Path) -> Image.Image:
    app = BbhApp(run.parent, attach=run)
    async with app.run_test(size=SIZE) as pilot:
        while not (app.page.has_class("loaded") and len(app.screen_stack) > 1):
            await pilot.pause(0.1)
        await pilot.pause(0.5)
        return paint(app.screen._compositor.render_strips(), SIZE[0])


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    parser.add_argument("out", type=Path)
    given = parser.parse_args(arguments)
    try:
        RunFolder(given.run).read_series()  # a damaged run would never load
        image = asyncio.run(photograph(given.run.resolve()))
        with writing(given.out):
            image.quantize(dither=Image.Dither.NONE).save(given.out, "PNG", optimize=True)
    except InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()

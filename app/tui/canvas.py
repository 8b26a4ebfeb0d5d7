"""The inside of a plot: braille curves over a shaded band, as lines of coloured characters."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from rich.segment import Segment
from rich.style import Style

from bbh.store.records import Floats
from bbh.tui import braille
from bbh.tui.chart import Span
from bbh.tui.picture import Line

SPACE = ord(" ")
LOWER_EIGHTHS = np.array([ord(block) for block in " ▁▂▃▄▅▆▇ "])


class Canvas:
    def __init__(self, rows: int, columns: int, shade: Style) -> None:
        """`shade` has the band's colour on the plot's background."""
        self._shade = shade.color
        self._codes = np.full((rows, columns), SPACE, "<u4")
        self._pens = np.zeros((rows, columns), int)
        self._is_shaded = np.zeros((rows, columns), bool)
        self._is_mostly_band = np.zeros((rows, columns), bool)
        self._styles = [shade, Style(color=shade.bgcolor, bgcolor=shade.color)]
        """In pairs: a pen on the background, and then on the band."""

    def shade(self, low: Floats, high: Floats, limits: Span) -> None:
        """One low and high for each column. The edges are rounded outwards to eighths of a row."""
        rows = len(self._codes)
        floors = np.arange(rows)[::-1, None]
        low, high = (
            np.nan_to_num(8 * ((y - limits[0]) / (limits[1] - limits[0]) * rows - floors))
            for y in (low, high)
        )
        bottom, top = (np.clip(y, 0, 8).astype(int) for y in (np.floor(low), np.ceil(high)))
        self._is_mostly_band = top - bottom > 4
        # Only blocks that stand on the floor exist, so the lower edge is drawn in negative.
        self._is_shaded = (top > bottom) & ((top == 8) | (bottom > 0))
        self._codes[:] = LOWER_EIGHTHS[np.where(self._is_shaded, bottom, top)]

    def stroke(self, dots: NDArray[np.uint8], pen: Style) -> None:
        """A character has one colour, so it goes whole to the last curve that touches it."""
        touched = dots > 0
        self._codes[touched] = braille.BLANK + dots[touched].astype(int)
        self._pens[touched] = len(self._styles)
        self._is_shaded[touched] = self._is_mostly_band[touched]
        self._styles += [pen, pen + Style(bgcolor=self._shade)]

    def lines(self) -> Sequence[Line]:
        # A space takes the pen before it, which keeps a line to a few segments.
        matters = (self._codes != SPACE) | (np.diff(self._is_shaded, axis=1, prepend=False))
        sources = np.maximum.accumulate(matters * np.arange(matters.shape[1]), axis=1)
        styles = np.take_along_axis(self._pens + self._is_shaded, sources, axis=1)
        text, columns = self._codes.tobytes().decode("utf-32-le"), styles.shape[1]
        starts = np.flatnonzero(np.diff(styles, axis=1, prepend=-1))
        runs = zip(
            pairwise([*starts.tolist(), len(text)]), styles.flat[starts].tolist(), strict=True
        )
        lines: list[Line] = [[] for _ in styles]
        for (start, stop), style in runs:
            lines[start // columns].append(Segment(text[start:stop], self._styles[style]))
        return lines

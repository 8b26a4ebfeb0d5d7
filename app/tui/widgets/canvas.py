"""The inside of a plot: curves of braille dots, 2 × 4 to a character, over a shaded band."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from rich.segment import Segment
from rich.style import Style

from bbh.store.contents import Floats
from bbh.tui.charts import Dash, Span
from bbh.tui.widgets.picture import Line

BLANK = 0x2800
DOTS_ACROSS, DOTS_DOWN = 2, 4
DOT_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]], dtype=np.uint8)
_BITS_ABOVE = np.cumsum([(0, 0), *DOT_BITS], axis=0).T.astype(np.uint8)
_DASHES = {"solid": [1] * 12, "dashed": [1, 1, 0, 0, 0, 0] * 2, "dotted": [0, 0, 1, 1] * 3}
"""Both broken lines leave whole characters free, in which what lies under them shows."""

SPACE = ord(" ")
LOWER_EIGHTHS = np.array([ord(block) for block in " ▁▂▃▄▅▆▇ "])


def envelope(x: Floats, y: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest y of a line between each pair of edges; NaN where it is absent.

    Every point counts, so however many there are, no peak is thinned away.
    """
    if len(x) == 0:
        nothing = np.full(len(edges) - 1, np.nan)
        return nothing, nothing
    crossings = np.interp(edges, x, y, left=np.nan, right=np.nan)
    low = np.fmin(crossings[:-1], crossings[1:])
    high = np.fmax(crossings[:-1], crossings[1:])
    starts = np.searchsorted(x, edges)
    filled = np.flatnonzero(np.diff(starts))
    if len(filled):
        inside = y[: starts[-1]]
        low[filled] = np.fmin(low[filled], np.minimum.reduceat(inside, starts[filled]))
        high[filled] = np.fmax(high[filled], np.maximum.reduceat(inside, starts[filled]))
    return low, high


def characters(low: Floats, high: Floats, limits: Span, rows: int, dash: Dash) -> NDArray[np.uint8]:
    """The dots of each character, (rows, columns), that fill an envelope; the top row first."""
    is_drawn = np.isfinite(low + high) & np.array(_DASHES[dash], bool)[np.arange(len(low)) % 12]
    ends = np.where(is_drawn, [_dot_row(high, limits, rows), _dot_row(low, limits, rows) + 1], 0)
    ends = ends.clip(0, rows * DOTS_DOWN).astype(np.int16)
    ceilings = np.arange(0, rows * DOTS_DOWN, DOTS_DOWN, dtype=np.int16)[:, None]
    first, last = (ends[:, None] - ceilings).clip(0, DOTS_DOWN)
    left, right = (
        bits.take(last[:, side::DOTS_ACROSS]) - bits.take(first[:, side::DOTS_ACROSS])
        for side, bits in enumerate(_BITS_ABOVE)
    )
    return left + right


def _dot_row(values: Floats, limits: Span, rows: int) -> Floats:
    return np.floor((limits[1] - values) / (limits[1] - limits[0]) * rows * DOTS_DOWN)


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
        self._codes[touched] = BLANK + dots[touched].astype(int)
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

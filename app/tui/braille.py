"""Curves as braille dots, two across and four down in each character."""

import numpy as np
from numpy.typing import NDArray

from bbh.store.records import Floats
from bbh.tui.chart import Dash, Span

BLANK = 0x2800
DOTS_ACROSS, DOTS_DOWN = 2, 4
DOT_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]], dtype=np.uint8)
_BITS_ABOVE = np.cumsum([(0, 0), *DOT_BITS], axis=0).T.astype(np.uint8)
_DASHES = {"solid": [1] * 12, "dashed": [1, 1, 0, 0, 0, 0] * 2, "dotted": [0, 0, 1, 1] * 3}
"""Both broken lines leave whole characters free, in which what lies under them shows."""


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

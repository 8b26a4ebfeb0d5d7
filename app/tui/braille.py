"""Curves as braille dots, two across and four down in each character."""

import numpy as np
from numpy.typing import NDArray

from bbh.store.records import Floats
from bbh.tui.chart import Dash, Span

BLANK = 0x2800
DOTS_ACROSS, DOTS_DOWN = 2, 4
DOT_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]], dtype=np.uint8)
_DASHES = {"solid": [1], "dashed": [1, 1, 0, 0, 0, 0], "dotted": [0, 0, 1, 1]}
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
    top, bottom = _dot_row(high, limits, rows), _dot_row(low, limits, rows)
    dot_row = np.arange(rows * DOTS_DOWN)[:, None]
    lit = (dot_row >= top) & (dot_row <= bottom) & (np.resize(_DASHES[dash], len(low)) > 0)
    cells = lit.reshape(rows, DOTS_DOWN, -1, DOTS_ACROSS)
    return np.einsum("rdca,da->rc", cells.view(np.uint8), DOT_BITS)


def _dot_row(values: Floats, limits: Span, rows: int) -> Floats:
    return np.floor((limits[1] - values) / (limits[1] - limits[0]) * rows * DOTS_DOWN)

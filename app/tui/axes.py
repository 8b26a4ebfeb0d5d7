"""Round numbers along an axis."""

import math

from bbh.tui.chart import Span


def ticks(limits: Span, most: int) -> list[tuple[float, str]]:
    """At most about `most` round values within the limits, each with its label."""
    step = _round_above((limits[1] - limits[0]) / most)
    multiples = range(math.ceil(limits[0] / step), math.floor(limits[1] / step) + 1)
    return [(n * step, _label(n * step, step)) for n in multiples]


def ruled(values: Span, rows: int) -> tuple[Span, list[str]]:
    """Limits that hold the values, and each row's label, if it has one, from the top down.

    Round numbers fall on the middles of evenly spaced rows, and stay there as the data flicker.
    """
    low, high = values
    gaps = (1, 2) if rows < 6 else (2, 3) if rows < 12 else (2, 3, 4, 5)
    scales = []
    for gap in gaps:
        step = _round_above(gap * (high - low) / rows)
        while round(high * gap / step) - round(low * gap / step) >= rows:
            step = _round_above(1.5 * step)
        scales.append((step / gap, step, gap))
    height, step, gap = min(scales)
    first, last = round(low / height), round(high / height)
    top = last + (rows - 1 - last + first) // 2
    if first >= 0:  # what is never negative needs no room below zero
        top = max(top, rows - 1)
    numbers = range(top, top - rows, -1)
    labels = ["" if n % gap else _label(n // gap * step, step) for n in numbers]
    return ((top - rows + 0.5) * height, (top + 0.5) * height), labels


def _round_above(rough: float) -> float:
    decade = 10.0 ** math.floor(math.log10(rough))
    return next(m * decade for m in (1, 2, 5, 10, 20) if m * decade >= rough)


def _label(value: float, step: float) -> str:
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    if decimals < 5 and step < 1e5:
        return f"{value:.{decimals}f}"
    return f"{value:.4g}".replace("e-0", "e-").replace("e+0", "e")

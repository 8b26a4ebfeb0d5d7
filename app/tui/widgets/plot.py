"""A line plot with axes and a legend."""

import math
from dataclasses import dataclass

import numpy as np
from rich.segment import Segment
from textual import events
from textual.message import Message

from bbh.store.contents import Floats
from bbh.tui.charts import Chart, Span
from bbh.tui.widgets.canvas import DOTS_ACROSS, Canvas, characters, envelope
from bbh.tui.widgets.picture import Line, Picture

SWATCHES = {"solid": "━", "dashed": "╍", "dotted": "┈"}
GUTTER = 7
"""Columns for the labels of y and their axis; fixed, so that stacked plots line up."""
LEGEND_FROM_LINES = 6


class Plot(Picture):
    HAS_NARROW_CHARACTERS = True
    chart = Chart("", empty="Reading")
    _pressed_at: float | None = None

    @dataclass
    class Dragged(Message):
        """The mouse marked a stretch of x; a plain click gives both ends alike."""

        chart: Chart
        span: Span

    def show(self, chart: Chart) -> None:
        self.chart = chart
        self.redraw()

    def draw(self, width: int, height: int) -> list[Line]:
        chart = self.chart
        if not chart.curves:
            self.caption(chart.title, chart.note)
            return self.notice(chart.empty, width, height)
        legend = self._legend(width) if height >= LEGEND_FROM_LINES else []
        rows, columns = height - len(legend) - 1, width - GUTTER
        if rows < 2 or columns < 8:
            return self.notice("Too small", width, height)
        edges = np.linspace(*chart.span, columns * DOTS_ACROSS + 1)
        curves = sorted(chart.curves, key=lambda curve: curve.layer)
        envelopes = {
            curve: envelope(curve.x, curve.y, edges)
            for curve in filter(None, [*curves, chart.band])
        }
        extremes = _extremes(list(envelopes.values()), edges[:-1] >= chart.scale_from)
        power = math.floor(math.log10(max(map(abs, extremes))))
        unit = 1 if -2 <= power < 4 else 10.0**power  # or the labels would not fit
        (bottom, top), labels = y_axis((extremes[0] / unit, extremes[1] / unit), rows)
        limits = bottom * unit, top * unit
        self.caption(chart.title, f"× 1e{power} " * (unit != 1) + chart.note)

        canvas = Canvas(rows, columns, self.ink("shade"))
        if chart.band:
            low, high = (ends.reshape(columns, -1) for ends in envelopes[chart.band])
            canvas.shade(np.fmin.reduce(low, axis=1), np.fmax.reduce(high, axis=1), limits)
        for curve in curves:
            dots = characters(*envelopes[curve], limits, rows, curve.dash)
            canvas.stroke(dots, self.ink(curve.ink))
        body = zip(map(self._y_label, labels), canvas.lines(), strict=True)
        return [*legend, *(axis + dots for axis, dots in body), self._x_axis(columns)]

    def _legend(self, width: int) -> list[Line]:
        keys = [(SWATCHES[curve.dash], curve) for curve in self.chart.curves if curve.label]
        if not keys:
            return []
        keys += [("▒", self.chart.band)] if self.chart.band else []
        labels = [f"{swatch} {curve.label}  " for swatch, curve in keys]
        if sum(map(len, labels)) > width:
            labels = [f"{s}{curve.label.replace('published', 'publ.')} " for s, curve in keys]
        lines: list[Line] = [[]]
        for (_, curve), label in zip(keys, labels, strict=True):
            if lines[-1] and Segment.get_line_length(lines[-1]) + len(label) - 1 > width:
                lines.append([])
            lines[-1].append(self.write(label, curve.ink))
        indent = min(GUTTER, width - max(map(Segment.get_line_length, lines)))
        return [[self.write(" " * indent), *line] for line in lines]

    def _y_label(self, label: str) -> Line:
        rule = ("┤" if label else "│") * (len(label) < GUTTER)
        return [self.write(label.rjust(GUTTER - 1), "muted"), self.write(rule, "faint")]

    def _x_axis(self, columns: int) -> Line:
        """One line: the labels are set into the rule, which is heavy along the window."""
        low, high = self.chart.span

        def column_of(x: float) -> int:
            return int(min(max((x - low) / (high - low), 0), 1) * columns)

        cells = [self.write("─", "faint")] * columns
        first, last = map(column_of, self.chart.window or (low, low))
        cells[first:last] = [self.write("━", "success")] * (last - first)
        free = 0
        for value, label in ticks((low, high), max(columns // 9, 4)):
            start = min(max(column_of(value) - len(label) // 2, 0), columns - len(label))
            if start >= free:
                cells[start : start + len(label)] = [self.write(digit, "muted") for digit in label]
                free = start + len(label) + 2
        name = self.write(self.chart.x_label.rjust(GUTTER - 2), "muted")
        return [name, self.write(" └", "faint"), *Segment.simplify(cells)]

    def _x_under(self, event: events.MouseEvent) -> float:
        share = (event.screen_x - self.content_region.x - GUTTER) / max(self.size.width - GUTTER, 1)
        return float(np.interp(share, (0, 1), self.chart.span))

    def on_mouse_down(self, event: events.MouseDown) -> None:
        self._pressed_at = self._x_under(event)
        self.capture_mouse()

    def on_mouse_up(self, event: events.MouseUp) -> None:
        self.release_mouse()
        if self._pressed_at is not None:
            start, stop = sorted((self._pressed_at, self._x_under(event)))
            self.post_message(self.Dragged(self.chart, (start, stop)))
        self._pressed_at = None


def _extremes(envelopes: list[tuple[Floats, Floats]], counted: np.ndarray) -> Span:
    values = np.array(envelopes)[..., counted]
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)
    margin = max(0.005 * (high - low), 2e-3 * abs(high)) or 1.0
    return low - margin, high + margin


def ticks(limits: Span, count: int) -> list[tuple[float, str]]:
    """At most about `count` round values within the limits, each with its label."""
    step = _round_above((limits[1] - limits[0]) / count)
    multiples = range(math.ceil(limits[0] / step), math.floor(limits[1] / step) + 1)
    return [(n * step, _label(n * step, step)) for n in multiples]


def y_axis(values: Span, rows: int) -> tuple[Span, list[str]]:
    """Limits that hold the values, and each row's label, if it has one, from the top down.

    Round numbers fall on the middles of evenly spaced rows, and stay there as the data flicker.
    """
    low, high = values
    gaps = (1, 2) if rows < 6 else (2, 3) if rows < 12 else (2, 3, 4, 5)
    scales = []
    for gap in gaps:
        step = _round_above(gap * (high - low) / rows)
        while round(high / (step / gap)) - round(low / (step / gap)) >= rows:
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

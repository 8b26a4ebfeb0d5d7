"""A line plot with axes and a legend."""

from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.message import Message

from bbh.store.records import Floats
from bbh.tui import axes, braille
from bbh.tui.chart import Chart, Curve, Span
from bbh.tui.picture import Ink, Line, Picture

SWATCHES = {"solid": "━", "dashed": "╍", "dotted": "┈"}
GUTTER = 7
"""Columns for the labels of y and their axis; fixed, so that stacked plots line up."""


class Plot(Picture):
    @dataclass
    class Dragged(Message):
        """The mouse marked a stretch of x; a plain click gives both ends alike."""

        chart: Chart
        span: Span

    def __init__(self) -> None:
        super().__init__()
        self.chart = Chart("")
        self._pressed_at: float | None = None

    def show(self, chart: Chart) -> None:
        self.chart = chart
        self.caption(chart.title, chart.note)
        self.redraw()

    def draw(self, width: int, height: int) -> list[Line]:
        chart = self.chart
        if not chart.curves:
            return self.notice(chart.empty, width, height)
        legend = self._legend(width)
        rows, columns = height - len(legend) - 1, width - GUTTER
        if rows < 2 or columns < 8:
            return self.notice("Too small", width, height)
        edges = np.linspace(*chart.span, columns * braille.DOTS_ACROSS + 1)
        envelopes = [braille.envelope(curve.x, curve.y, edges) for curve in chart.curves]
        limits, labels = axes.ruled(_extremes(envelopes, edges[:-1] >= chart.scale_from), rows)
        body = zip(map(self._y_label, labels), self._dots(envelopes, limits, rows), strict=True)
        return [*legend, *(axis + dots for axis, dots in body), self._x_axis(columns)]

    def _pen(self, curve: Curve) -> Style:
        return self.ink(curve.ink, dim=curve.dim)

    def _legend(self, width: int) -> list[Line]:
        curves = self.chart.curves
        swatches = ["⣿" if curve.dim else SWATCHES[curve.dash] for curve in curves]
        labels = [f" {curve.label}  " for curve in curves]
        if sum(map(len, labels)) + len(curves) > width:
            labels = [f"{curve.label.replace('published', 'publ.')} " for curve in curves]
        lines: list[Line] = [[]]
        for curve, swatch, label in zip(curves, swatches, labels, strict=True):
            if lines[-1] and Segment.get_line_length(lines[-1]) + len(label) > width:
                lines.append([])
            lines[-1] += [Segment(swatch, self._pen(curve)), self.write(label, curve.ink)]
        indent = min(GUTTER, width - max(map(Segment.get_line_length, lines)))
        return [[self.write(" " * indent), *line] for line in lines]

    def _dots(self, envelopes: list[tuple[Floats, Floats]], limits: Span, rows: int) -> list[Line]:
        """A character has one colour, so it goes whole to the last curve that touches it."""
        curves = self.chart.curves
        layers = np.array(
            [
                braille.characters(*envelope, limits, rows, curve.dash)
                for curve, envelope in zip(curves, envelopes, strict=True)
            ]
        )
        top = len(curves) - 1 - (layers[::-1] > 0).argmax(axis=0)
        dots = np.take_along_axis(layers, top[None], axis=0)[0]
        codes = np.where(dots > 0, braille.BLANK + dots.astype("<u4"), ord(" ")).astype("<u4")
        styles = list(map(self._pen, curves))
        lines = []
        for row_codes, owners, inked in zip(codes, top, map(np.flatnonzero, dots), strict=True):
            text = row_codes.tobytes().decode("utf-32-le")
            # Blanks join the run before them, which keeps a line to a few segments.
            changes = inked[1:][np.diff(owners[inked]) != 0].tolist()
            pens = owners[[*inked[:1], *changes]].tolist() or [0]
            runs = zip(pairwise([0, *changes, len(text)]), pens, strict=True)
            lines.append([Segment(text[start:stop], styles[pen]) for (start, stop), pen in runs])
        return lines

    def _y_label(self, label: str) -> Line:
        rule = "┤" if label else "│"
        return [
            self.write(label.rjust(GUTTER - 1), "muted"),
            self.write(rule[: GUTTER - len(label)], "faint"),
        ]

    def _x_axis(self, columns: int) -> Line:
        """One line: the labels are set into the rule, which is heavy along the window."""
        low, high = self.chart.span

        def column_of(x: float) -> int:
            return int(min(max((x - low) / (high - low), 0), 1) * columns)

        cells: list[tuple[str, Ink]] = [("─", "faint")] * columns
        first, last = map(column_of, self.chart.window or (low, low))
        cells[first:last] = [("━", "success")] * (last - first)
        free = 0
        for value, label in axes.ticks((low, high), max(columns // 9, 4)):
            start = min(max(column_of(value) - len(label) // 2, 0), columns - len(label))
            if start >= free:
                cells[start : start + len(label)] = [(digit, "muted") for digit in label]
                free = start + len(label) + 2
        runs = groupby(cells, key=lambda cell: cell[1])
        return [
            self.write(self.chart.x_label.rjust(GUTTER - 2), "muted"),
            self.write(" └", "faint"),
            *(self.write("".join(mark for mark, _ in run), ink) for ink, run in runs),
        ]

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

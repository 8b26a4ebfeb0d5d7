"""What a plot shows, apart from how it is drawn."""

from dataclasses import dataclass
from typing import Literal

from bbh.store.records import Floats
from bbh.tui.picture import Ink

Span = tuple[float, float]
Dash = Literal["solid", "dashed", "dotted"]


@dataclass(frozen=True, eq=False)
class Curve:
    """A line through points whose x ascends."""

    label: str
    x: Floats
    y: Floats
    ink: Ink
    dash: Dash = "solid"
    layer: int = 0
    """Where curves meet, the higher layer shows; within a layer, the later curve."""


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    curves: tuple[Curve, ...] = ()
    span: Span = (0.0, 1.0)
    x_label: str = "t"
    scale_from: float = 0.0
    """What lies before this x does not count towards the range of y."""
    window: Span | None = None
    """A stretch of x to mark on the axis."""
    note: str = ""
    band: Curve | None = None
    """A curve too dense to draw, whose range is shaded behind the others."""
    empty: str = "Waiting for the first rows"

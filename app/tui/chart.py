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
    dim: bool = False
    """Drawn faintly, as the ground for other curves."""


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    curves: tuple[Curve, ...] = ()
    """In the legend's order. Later ones are drawn over earlier ones."""
    span: Span = (0.0, 1.0)
    x_label: str = "t"
    scale_from: float = 0.0
    """What lies before this x does not count towards the range of y."""
    window: Span | None = None
    """A stretch of x to mark on the axis."""
    note: str = ""
    empty: str = "Waiting for the first rows"

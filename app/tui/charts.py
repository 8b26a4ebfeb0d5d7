"""What the plots of a run show: which curves, over which times, beside which published values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np

from bbh.analysis import rates
from bbh.analysis.measurement import fixed
from bbh.analysis.published import published_rows
from bbh.scenes.paths import are_meeting, with_passages
from bbh.scenes.schema import Scene
from bbh.scenes.timetable import orbit_time
from bbh.store.contents import Floats
from bbh.tui.reader import THIN_FROM_ROWS, Reading
from bbh.tui.theme import Ink

Span = tuple[float, float]
Dash = Literal["solid", "dashed", "dotted"]

LAST_ORBITS = 3
CROWDED_ORBITS = 6
"""Over more orbits the waves merge. The plot then shows running means, and shades the range."""

_LIMITS = {"separation": ("tidal radius", "body_tidal"), "jacobi": ("saddle", "body_saddle")}
_UNDEFINED = {"a": "Not on an ellipse within R_H", "e": "Not within R_H"}

MAX_FREQUENCY = 6.0
INKS: tuple[Ink, ...] = ("primary", "secondary", "accent", "success", "warning", "error")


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


@lru_cache(maxsize=8)
def published_means(scene: Scene) -> dict[str, float]:
    """The paper's table in the curves' units, where ȧ/a is not divided by ṁ."""
    rows = published_rows(scene)
    return rows[0].rates | {"adot": rows[0].rates["adot_rate"]} if rows else {}


def title(scene: Scene, name: str) -> tuple[str, str]:
    """A curve's heading, and its unit."""
    quantities = scene.problem.results
    if name == "adot":  # the curve is not divided by ⟨ṁ⟩, as the result is
        return "Orbital change ȧ/a", f"{quantities['mdot'].unit}/m_b"
    words = {"mdot": "Accretion rate ṁ", "edot": "Power Ė"}
    label, unit, *_ = quantities[name]
    return words.get(name, label[:1].upper() + label[1:]), unit


def parts_of(reading: Reading, name: str) -> dict[str, str]:
    """The curves that add up to a total, by their labels."""
    if name == "mdot" and "mdot_2" in reading.curves:
        return {"body 1": "mdot_1", "body 2": "mdot_2"}
    return rates.parts_of(reading.scene, name, reading.estimator)


def time_chart(reading: Reading, name: str, recent: bool, solo: int, window: Span | None) -> Chart:
    """`solo` counts round the total and its parts, shown one at a time; at 0 all are shown."""
    heading, unit = title(reading.scene, name)
    if reading.rows < 2:
        return Chart(heading, note=unit)
    column = reading.curves.__getitem__ if recent else reading.thinned
    t, orbit, span = column("t"), orbit_time(reading.scene), _span(reading, recent)
    now, is_steady = span[1], not are_meeting(reading.scene)
    is_crowded = is_steady and now - span[0] > CROWDED_ORBITS * orbit
    lines = {"total": name} | parts_of(reading, name)
    shown = list(zip(lines.items(), INKS, strict=False))
    if solo := solo % (len(shown) + 1):
        shown = [shown[solo - 1]]
    (_, first), _ = shown[0]

    suffix, band = "_mean" if is_crowded else "", None
    curves = [
        Curve(label, t, column(key + suffix), ink, layer=int(key == first))
        for (label, key), ink in shown
    ]
    if is_crowded:
        band, unit = Curve("range", t, column(first), "muted"), f"running means · {unit}"
        if name == "mdot" and len(curves) == 3:  # equal masses: a solid line would hide body 1's
            curves[2] = replace(curves[2], dash="dotted")
    elif is_steady:
        curves.append(Curve("mean", t, column(f"{first}_mean"), "foreground", layer=-1))
    published = published_means(reading.scene).get(name)
    if published is not None and first == name and reading.estimator == "paper":
        level = np.full(2, published)
        curves.append(Curve("published", np.array(span), level, "error", "dashed", 2 * is_crowded))
    scale_from = past_transient(now, orbit) if is_steady else 0.0
    return Chart(heading, tuple(curves), span, "t", scale_from, window, unit, band)


def _span(reading: Reading, recent: bool) -> Span:
    now = float(reading.curves["t"][-1])
    return max(now - LAST_ORBITS * orbit_time(reading.scene), 0.0) if recent else 0.0, now


def body_titles(scene: Scene) -> dict[str, tuple[str, str]]:
    """The heading and the unit of each curve of live bodies that has a plot."""
    problem, length = scene.problem, scene.problem.units.length
    if len(problem.bodies) == 1:
        place = {name: (f"Position {name}", length) for name in "xy"}
        return place | {"speed": ("Speed in the box", ""), "mass": ("Mass", "")}
    return {
        "separation": ("Separation", length),
        "a": ("Semi-major axis a", length),
        "e": ("Eccentricity e", ""),
        "jacobi": ("Jacobi energy", problem.energy_unit),
    }


def body_chart(reading: Reading, name: str, recent: bool) -> Chart:
    """A curve of live bodies, with its latest value in the border."""
    heading, unit = body_titles(reading.scene)[name]
    if reading.rows < 2:
        return Chart(heading, note=unit)
    column = reading.curves.__getitem__ if recent else reading.thinned
    t, values, span = column("t"), column(f"body_{name}"), _span(reading, recent)
    shown = slice(np.searchsorted(t, span[0]), None)
    if np.isnan(values[shown]).all():
        return Chart(heading, note=unit, empty=_UNDEFINED[name])
    note = "" if np.isnan(values[-1]) else f"now {values[-1]:.4g} {unit}".strip()
    curves = [Curve("", t, values, INKS[0], layer=1)]
    if name == "separation":
        if reading.rows < THIN_FROM_ROWS:
            passages = reading.series["passage_time"], reading.series["passage_distance"]
            curves = [Curve("", *with_passages(t, values, *passages), INKS[0], layer=1)]
        heading = "Separation r, and a"
        curves = [replace(curves[0], label="r"), Curve("a", t, column("body_a"), INKS[1])]
    # The limits of a capture would flatten the curves of a binary that is far inside them.
    if name in _LIMITS and column("body_tidal")[-1] < 2 * column("body_separation")[shown].max():
        label, key = _LIMITS[name]
        curves[0] = replace(curves[0], label=curves[0].label or "E_J")
        curves.append(Curve(label, t, column(key), "error", "dashed"))
    return Chart(heading, tuple(curves), span, note=note)


def past_transient(now: float, orbit: float) -> float:
    """What comes before this time may leave the plot, so that it does not flatten the rest."""
    return min(0.5 * now, max(0.1 * now, 3 * orbit))


def spectrum_chart(scene: Scene, name: str, spectrum: tuple[Floats, Floats] | None) -> Chart:
    heading = f"Spectrum of {scene.problem.results[name].label}"
    if spectrum is None:
        return Chart(heading, empty="Waiting for the averages")
    frequency, power = spectrum
    marks: dict[str, float] = {}
    if orbit := scene.problem.orbit:
        marks = {"2Ω′_b": 2 * orbit.apparent_frequency, "Ω_b": 1.0}
    # A mark stands above the curve, where it cannot hide the peak that it points at.
    heights = np.array([1.1, 1.25]) * power.max()
    guides = (
        Curve(label, np.array([mark, mark + 1e-9]), heights, ink)
        for (label, mark), ink in zip(marks.items(), INKS[1:], strict=False)
    )
    return Chart(
        heading,
        (Curve("power", frequency, power, INKS[0]), *guides),
        (0.0, MAX_FREQUENCY),
        x_label="ω",
        note=f"peak at {fixed(frequency[power.argmax()], 3)}" if power.any() else "",
    )


def overlay_chart(readings: Sequence[Reading], name: str, smooth: bool, solo: int = 0) -> Chart:
    """One curve of several runs of one kind; `smooth` takes their running means."""
    scene = readings[0].scene
    if is_body := name.startswith("body_"):
        heading, unit = body_titles(scene)[name.removeprefix("body_")]
    else:
        heading, unit = title(scene, name)
    is_steady = not (is_body or are_meeting(scene))
    smooth = smooth and not is_body
    column = f"{name}_mean" if smooth else name
    curves = [
        Curve(str(number), reading.thinned("t"), reading.thinned(column), ink)
        for number, (reading, ink) in enumerate(zip(readings, INKS, strict=False), 1)
        if reading.rows > 1 and solo % (len(readings) + 1) in (0, number)
    ]
    ends = [float(curve.x[-1]) for curve in curves] or [1.0]
    return Chart(
        f"{heading}, running mean" if smooth else heading,
        tuple(curves),
        span=(0.0, max(ends)),
        scale_from=past_transient(min(ends), 2 * orbit_time(scene)) if is_steady else 0.0,
        note=unit,
    )

"""A survey of encounters: which are captured, and the energy lost at the first passage."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from bbh.analysis.capture import Point, PowerLaw, fit_energy_lost
from bbh.analysis.encounter import is_encounter, outcome_of
from bbh.analysis.summary import NON_PHYSICS_KEYS
from bbh.figures.plotted_run import PlottedRun
from bbh.figures.style import COLUMN, PAGE, signed

AXES = ("encounter.impact", "disc.mass")
GAS, DISTANCE = r"\Sigma R_{\rm H}^2/m_{\rm b}", r"r_{\rm p}/R_{\rm H}"
MARKS: dict[str, dict[str, str]] = {
    "captured": {"marker": "o", "color": "C0"},
    "collided": {"marker": "*", "color": "C1"},
    "parted": {"marker": "x", "color": "0.55"},
    "undecided": {"marker": "o", "color": "C2", "markerfacecolor": "none"},
}


def comparable_points(runs: Sequence[PlottedRun]) -> list[list[Point]]:
    """The encounters that did not fail, in groups that differ only in the two `AXES`."""
    groups: dict[object, list[Point]] = {}
    for run in runs:
        if is_encounter(run.scene) and not run.health.has_failed:
            values = run.folder.given_scene.values().items()
            others = tuple(x for x in values if not x[0].startswith((*NON_PHYSICS_KEYS, *AXES)))
            groups.setdefault(others, []).append(Point.of(run.scene, outcome_of(run.folder)))
    return [points for points in groups.values() if len(points) > 1]


def capture_figures(groups: Sequence[Sequence[Point]]) -> dict[str, Callable[[], Figure]]:
    """By file name, without the suffix."""
    return {
        "capture" + f"-{number}" * (len(groups) > 1): partial(capture_figure, points)
        for number, points in enumerate(groups, 1)
    }


def capture_figure(points: Sequence[Point]) -> Figure:
    """The map, and under it the power law if there is one."""
    if not (fit := fit_energy_lost(points)):
        figure = Figure(figsize=(1.4 * COLUMN, 2.8))
        _draw_map(figure.subplots(), points)
        return figure
    figure = Figure(figsize=(PAGE, 5.2))
    panels = figure.subplot_mosaic([["map", "map"], ["gas", "distance"]])
    _draw_map(panels["map"], points)
    _draw_law(panels["gas"], panels["distance"], fit)
    return figure


def _draw_map(axes: Axes, points: Sequence[Point]) -> None:
    for verdict, mark in MARKS.items():
        if places := [point[:2] for point in points if point.verdict == verdict]:
            axes.plot(*zip(*places, strict=True), linestyle="", ms=5.5, label=verdict, **mark)  # type: ignore[arg-type]
    axes.set(xlabel=r"impact parameter $b/R_{\rm H}$", ylabel=f"gas mass ${GAS}$")
    if all(point.gas_mass for point in points):
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=len(MARKS), handletextpad=0)


def _draw_law(left: Axes, right: Axes, fit: PowerLaw) -> None:
    """Each panel divides out the other's power, so that the points should fall on its line."""
    mass, distance, lost = np.array([(p.gas_mass, *p[3:]) for p in fit.points], float).T
    terms = [(mass, fit.gas, GAS), (distance, fit.distance, DISTANCE)]
    for axes, own, other in zip((left, right), terms, terms[::-1], strict=True):
        (x, power, symbol), (colour, other_power, other_symbol) = own, other
        dots = axes.scatter(x, lost / colour**other_power.value, 9, colour, norm=LogNorm(), lw=0)
        ends = np.array([x.min(), x.max()])
        axes.plot(ends, fit.factor * ends**power.value, "k", label=f"slope {signed(power)}")
        scaled = rf"\Delta E_{{\rm J}}\,({other_symbol})^{{{-other_power.value:.2f}}}"
        axes.set(xscale="log", yscale="log", xlabel=f"${symbol}$", ylabel=f"${scaled}$")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.legend()
        axes.figure.colorbar(dots, ax=axes, label=f"${other_symbol}$")

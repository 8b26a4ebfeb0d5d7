"""Live bodies: their paths, and their orbit against time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import LogLocator, NullFormatter

from bbh.figures.curves import thinned
from bbh.figures.plotted_run import PlottedRun
from bbh.figures.style import GUIDE, PAGE, in_units
from bbh.scenes import pair
from bbh.scenes.paths import Paths, body_curves, hill_radius, with_passages
from bbh.store.contents import Floats

PATH_POINTS = 20_000
LOG_RANGE = 8
"""A separation that varies by more than this factor gets a logarithmic axis."""


def live_orbit_figure(run: PlottedRun) -> Figure:
    paths, is_pair = run.paths, len(run.setup.bodies) == 2
    figure = Figure(figsize=(PAGE, 5.4 if is_pair else 3.4))
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=[2, 3])[0]
    places = left.subplots(1 + is_pair, squeeze=False)[:, 0]
    panels = right.subplots(4, sharex=True)
    smooth = paths.smoothed(PATH_POINTS)
    _in_box(places[0], run, smooth)
    curves = body_curves(paths.bodies, run.setup.frame)
    if is_pair:
        _relative(places[1], run, smooth)
        _elements(panels, run, curves)
    else:
        length = run.setup.units.length
        labels = in_units("x", length), in_units("y", length), "speed", "mass"
        for axes, values, label in zip(panels, curves.values(), labels, strict=True):
            axes.plot(*thinned(paths.t, values))
            axes.set_ylabel(label)
    if 0 < (release := run.scene.binary.release) < paths.t[-1]:
        for axes in panels:
            axes.axvline(release, linestyle=":", **GUIDE)
        panels[0].set_title(f"released at $t$ = {release:g} (dotted)", loc="right", fontsize=8)
    panels[-1].set(xlabel=in_units("t", run.setup.units.time), xlim=(0, paths.t[-1]))
    right.align_ylabels()
    figure.suptitle(run.label)
    return figure


def _path(axes: Axes, points: Floats, colour: str, label: str = "") -> None:
    """From an open circle to a full one."""
    axes.plot(*points.T, color=colour, linewidth=0.8 if len(points) < PATH_POINTS / 2 else 0.3)
    axes.plot(*points[0], "o", color=colour, markerfacecolor="white")
    axes.plot(*points[-1], "o", color=colour, label=label)


def _in_box(axes: Axes, run: PlottedRun, paths: Paths) -> None:
    for body, points in enumerate(paths.bodies.position.swapaxes(0, 1)):
        _path(axes, points, f"C{body}", f"$m_{body + 1}$")
    length = run.setup.units.length
    axes.set(xlabel=in_units("x", length), ylabel=in_units("y", length), title="paths in the box")
    axes.set_aspect("equal", "datalim")
    axes.legend(loc="best", handlelength=1)


def _relative(axes: Axes, run: PlottedRun, paths: Paths) -> None:
    """Within the Hill radius, if the bodies came that close."""
    frame, length, apart = (
        run.setup.frame,
        run.setup.units.length,
        pair.relative(paths.bodies.position),
    )
    _path(axes, np.column_stack([apart.real, apart.imag]), "C2")
    axes.plot(0, 0, "+", color="C1")
    half = 1.1 * abs(apart).max()
    if np.isfinite(tidal := float(pair.tidal_radius(paths.bodies, frame)[-1])):
        axes.add_patch(
            Circle((0, 0), tidal, fill=False, linestyle="--", label="tidal radius", **GUIDE)
        )
        axes.legend(loc="upper left", borderaxespad=0.2)
        reach = max(float(hill_radius(paths.bodies.mass[-1].sum(), frame)), abs(apart).min())
        half = max(min(half, 1.3 * reach), 1.3 * tidal if tidal < 4 * half else 0)
    axes.set(xlim=(-half, half), ylim=(-half, half), aspect="equal", title="relative orbit")
    axes.set(xlabel=in_units("x_1 - x_2", length), ylabel=in_units("y_1 - y_2", length))


def _elements(panels: np.ndarray, run: PlottedRun, curves: dict[str, Floats]) -> None:
    t, series, length = run.paths.t, run.series, run.setup.units.length
    distance, axis, eccentricity, energy = panels
    passages = series["passage_time"], series["passage_distance"]
    times, apart = with_passages(t, curves["separation"], *passages)
    distance.plot(*thinned(times, apart))
    if apart.max() > LOG_RANGE * apart.min() > 0:
        distance.set_yscale("log")
        distance.yaxis.set_major_formatter("{x:g}")
        distance.yaxis.set_minor_formatter(NullFormatter())
        if apart.max() < 100 * apart.min():
            distance.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    distance.set_ylabel("separation\n" + in_units("r", length))
    for axes, name, label in ((axis, "a", in_units("a", length)), (eccentricity, "e", "$e$")):
        axes.plot(*thinned(t, curves[name]))
        axes.set_ylabel(f"osculating\n{label}")
        if np.isnan(curves[name]).all():
            why = "never on an ellipse" if name == "a" else "never"
            place = {"transform": axes.transAxes, "ha": "center", "va": "center", "color": "0.4"}
            axes.text(0.5, 0.5, f"{why} within the Hill radius", **place)
            axes.set_yticks([])
    energy.plot(*thinned(t, curves["jacobi"]))
    energy.set_ylabel("Jacobi energy\n" + in_units(r"E_{\rm J}", run.scene.problem.energy_unit))
    for axes, name, label in ((distance, "tidal", "tidal radius"), (energy, "saddle", "saddle")):
        if np.isfinite(curves["tidal"][-1]) and curves["tidal"][-1] < 2 * apart.max():
            axes.plot(*thinned(t, curves[name]), linestyle="--", label=label, **GUIDE)
            axes.legend(loc="best")

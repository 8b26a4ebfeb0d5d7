"""The time-averaged maps in the binary's frame, and where the gravitational torque arises."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import SymLogNorm
from matplotlib.figure import Figure

from bbh.analysis.maps import complementary, cumulative, map_grids, polar, quadrant_sum
from bbh.analysis.rates import ESTIMATOR_LABELS
from bbh.analysis.secular import shown_for
from bbh.figures.flow import (
    DENSITY_COLOURS,
    MARK_COLOUR,
    Extent,
    density_bar,
    density_scale,
    mark_sinks,
    pixels,
    square,
)
from bbh.figures.plotted_run import PlottedRun
from bbh.figures.style import DASHES, GUIDE, PAGE, in_units, legend_entries
from bbh.scenes.problems.binary import TORQUE
from bbh.scenes.units import tex
from bbh.store.contents import Floats
from bbh.store.grids import Grid, sample

_TORQUE_UNIT = f"$[{tex(TORQUE)}]$"
_PER_AREA = r"\langle{\rm d}\dot L_{\rm grav}/{\rm d}A\rangle$ $[\Sigma_\infty v_{\rm b}^2]$"


def maps_figure(run: PlottedRun) -> Figure:
    figure = Figure(figsize=(PAGE, 5.5))
    (flat, torque), (unrolled, summed) = figure.subplots(2, 2, height_ratios=[4, 3])
    density = _grids(run, "density")
    reach = min(next(iter(run.setup.zooms.values())).half_width, density[0].edges(0)[-1])
    extent = square(reach)

    picture = sample(density, *pixels(extent, 600))
    colours = {"norm": density_scale([picture]), "cmap": DENSITY_COLOURS}
    flat.imshow(picture, extent=extent, **colours)
    _frame(flat, run, extent, MARK_COLOUR)
    sector = (0, reach, -math.pi / 2, 3 * math.pi / 2)
    radii, angles = pixels(sector, 600)
    unrolled.imshow(polar(density, radii[0], angles[:, 0]), extent=sector, aspect="auto", **colours)
    unrolled.set_yticks(np.arange(-1, 4) * math.pi / 2, ["−π/2", "0", "π/2", "π", "3π/2"])
    unrolled.set(xlabel=in_units("r", run.setup.units.length), ylabel="azimuth from the first body")
    for axes in (flat, unrolled):
        density_bar(figure, [axes], r"$\langle\Sigma\rangle/\Sigma_\infty$", pad=0.02)

    _torque_pictures(figure, [torque], [run], [_grids(run, "torque_density")], [extent], "$")
    _radial(summed, [run], "<")
    start, stop = run.maps.window if run.maps else (0, 0)
    figure.suptitle(f"{run.label}, in the binary's frame, $t$ = {start:.4g} to {stop:.4g}")
    return figure


def quadrants_figure(runs: Sequence[PlottedRun]) -> Figure:
    """The torque density summed over the quadrants: wide, and close to the smaller body."""
    figure = Figure(figsize=(min(1.5 + 1.9 * len(runs), PAGE), 3.9), layout="compressed")
    wide, close = figure.subplots(2, len(runs), sharey="row", squeeze=False, height_ratios=[2, 1])
    sums = [quadrant_sum(_grids(run, "torque_density")) for run in runs]
    centres = [run.scene.problem.masses()[0] for run in runs]
    extents = [(0.0, 2.0, 0.0, 2.0)] * len(runs) + [(x - 0.3, x + 0.3, 0, 0.3) for x in centres]
    _torque_pictures(
        figure, [*wide, *close], [*runs] * 2, sums * 2, extents, r"$\sum_{\rm 4\,quad}"
    )
    for axes, run in zip(wide, runs, strict=True):
        axes.set(title=run.label, xlabel="")
    for axes in (*wide[1:], *close[1:]):
        axes.set_ylabel("")
    return figure


def torques_figure(runs: Sequence[PlottedRun]) -> Figure:
    """The mean torque's parts, and the gravitational one inside and outside each radius."""
    figure = Figure(figsize=(PAGE, 2.9))
    bars, inside, outside = figure.subplots(1, 3)
    parts = {"torque_acc": "accr.", "torque_pres": "press.", "torque_grav": "grav."}
    if any(run.setup.gas.viscosity for run in runs):
        parts["torque_visc"] = "visc."
    parts["torque"] = "total"
    leading, *second = shown_for(run.result for run in runs)
    for index, run in enumerate(runs):
        places = np.arange(len(parts)) + 0.7 * ((index + 0.5) / len(runs) - 0.5)
        values, errors = np.array([run.result.at(leading)[name] for name in parts]).T
        bars.bar(places, values, 0.65 / len(runs), yerr=errors, error_kw={"lw": 0.6})
        for beside in second:
            others = [run.result.at(beside)[name].value for name in parts]
            label = f"{ESTIMATOR_LABELS[beside]} (bars: {ESTIMATOR_LABELS[leading]})"
            bars.plot(places, others, "D", color="black", mfc="white", ms=3, label=label)
    bars.axhline(0, **GUIDE)
    bars.set_xticks(range(len(parts)), parts.values())
    bars.set_ylabel(rf"$\langle\dot L\rangle$ {_TORQUE_UNIT}")
    bars.use_sticky_edges = False
    _radial(inside, runs, "<")
    _radial(outside, runs, ">")
    handles, labels = inside.get_legend_handles_labels()
    marks = legend_entries([bars])
    figure.legend(
        [*handles, *marks.values()], [*labels, *marks], loc="outside lower center", ncols=3
    )
    return figure


def _grids(run: PlottedRun, field: Literal["density", "torque_density"]) -> list[Grid]:
    return map_grids(run.maps.levels if run.maps else (), field)


def _frame(axes: Axes, run: PlottedRun, extent: Extent, colour: str) -> None:
    """An eccentric binary's sinks slide along the axis; they are drawn a_b apart."""
    first, second = run.scene.problem.masses()
    folded = extent[0] >= 0
    places = np.array([[second, 0], [first if folded else -first, 0]])
    mark_sinks(axes, run.setup.bodies, places, colour)
    axes.set(xlim=extent[:2], ylim=extent[2:])
    axes.set_xlabel(in_units(r"x^{\prime}", run.setup.units.length))
    axes.set_ylabel(in_units(r"y^{\prime}", run.setup.units.length))


def _torque_pictures(
    figure: Figure,
    panels: Sequence[Axes],
    runs: Sequence[PlottedRun],
    fields: Sequence[list[Grid]],
    extents: Sequence[Extent],
    prefix: str,
) -> None:
    pictures = [sample(f, *pixels(extent, 600)) for f, extent in zip(fields, extents, strict=True)]
    peak = max(np.nanpercentile(abs(picture), 99.9) for picture in pictures) or 1.0
    top = 10.0 ** math.ceil(math.log10(peak))
    scale = SymLogNorm(top / 1e4, linscale=0.5, vmin=-top, vmax=top)
    for axes, run, picture, extent in zip(panels, runs, pictures, extents, strict=True):
        image = axes.imshow(picture, extent=extent, norm=scale, cmap="RdBu_r")
        _frame(axes, run, extent, "black")
    ticks = top * np.array([-1, -1e-2, 0, 1e-2, 1])
    bar = figure.colorbar(image, ax=list(panels), label=prefix + _PER_AREA, ticks=ticks, pad=0.02)
    bar.minorticks_off()


def _radial(axes: Axes, runs: Sequence[PlottedRun], side: Literal["<", ">"]) -> None:
    for index, run in enumerate(runs):
        grids = _grids(run, "torque_density")
        radii: Floats = np.geomspace(0.05, math.sqrt(2) * grids[0].edges(0)[-1], 200)
        torque = (cumulative if side == "<" else complementary)(grids, radii)
        axes.plot(radii, torque, linestyle=DASHES[index % len(DASHES)], label=run.label)
    landmarks = {0.5: r"$a_{\rm b}/2$", 1.0: r"$a_{\rm b}$"}
    if len(hills := {run.setup.hill_radius for run in runs}) == 1 and 0 not in hills:
        landmarks[hills.pop()] = r"$R_{\rm H}$"
    for radius in landmarks:
        axes.axvline(radius, linestyle=":", **GUIDE)
    axes.axhline(0, **GUIDE)
    label = in_units("r", runs[0].setup.units.length)
    label += ", gas outside the rings" * any(run.setup.has_rings for run in runs)
    axes.set(xscale="log", xlabel=label, xmargin=0)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_ylabel(rf"$\langle\dot L_{{\rm grav}}\rangle({side}r)$ {_TORQUE_UNIT}")
    axes.tick_params(top=False, which="both")
    top = axes.secondary_xaxis("top")
    top.set_xticks(list(landmarks), landmarks.values())
    top.minorticks_off()

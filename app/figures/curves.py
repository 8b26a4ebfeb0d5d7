"""Rates against time, and their spectra."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bbh.analysis.averages import RUNNING_ORBITS, running_mean
from bbh.analysis.rates import ESTIMATOR_LABELS, parts_of, rates
from bbh.analysis.spectrum import periodogram
from bbh.figures.plotted_run import PlottedRun
from bbh.figures.style import (
    COLUMN,
    DASHES,
    ESTIMATOR_COLOURS,
    PAGE,
    axis_label,
    in_units,
    legend_entries,
    signed,
)
from bbh.scenes.pair import relative
from bbh.scenes.paths import are_meeting
from bbh.scenes.timetable import orbit_time
from bbh.store.contents import Floats

Span = tuple[float, float]

SLICE_ORBITS = 3
DRAWN_POINTS = 20_000

_ABOVE = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.1, "borderpad": 0}


def series_figure(run: PlottedRun) -> Figure:
    """ṁ and the parts of the torque (or of the drag), in full and over the last orbits."""
    if are_meeting(run.scene):
        return _unaveraged(run)
    scene, t = run.scene, run.series["t"]
    first, total = scene.problem.plotted[0]
    estimator, window, last = run.result.shown[0], run.result.window, _slice(run)
    names = [first, *parts_of(scene, total, estimator).values(), total]
    curves, label = rates(run.series, scene, estimator), run.result.headings[0]

    figure = Figure(figsize=(PAGE, 1.2 + 1.08 * len(names)))
    heights = [0.42] + [1] * len(names)
    (key, phase), *rows = figure.subplots(
        len(heights), 2, sharex="col", height_ratios=heights, width_ratios=[3, 2]
    )
    for (full, zoom), name in zip(rows, names, strict=True):
        for axes, span, width in ((full, (0, t[-1]), 0.4), (zoom, last, 0.9)):
            _curve(axes, run, curves[name], span, linewidth=width, label=label)
            _means(axes, run, curves[name], span, run.result.leading[name].value)
        _fit_height(full, curves[name][_rows(t, window)])
        full.axvspan(*window, color="0.93", zorder=0, label="averaging window")
        full.set_ylabel(axis_label(scene.problem.results[name]))
        means = zip(run.result.headings, run.result.shown, strict=True)
        text = ";  ".join(f"{heading}: {run.result.at(e)[name]}" for heading, e in means)
        full.set_title(signed(text), loc="right", fontsize=8)
    if "torque_mu" in curves:
        for body, dashes in ((1, "--"), (2, ":")):
            style = {"color": f"C{body + 1}", "linestyle": dashes, "label": rf"$\dot m_{body}$"}
            _curve(rows[0][1], run, curves[f"mdot_{body}"], last, **style)
        _curve(rows[1][1], run, curves["torque_mu"], last, color="C1", linestyle="-.")
        rows[1][1].legend(
            rows[1][1].lines[-1:], [r"of which $\dot\mu_{\rm b}\ell_{\rm b}$"], **_ABOVE
        )
        _phase(phase, run, last)
    else:
        phase.set_axis_off()
    handles = legend_entries(rows[0][::-1])
    key.set_axis_off()
    legend = key.legend(handles.values(), handles, loc="center", ncols=3, borderaxespad=0)
    legend.set_in_layout(False)
    for axes in rows[-1]:
        axes.set_xlabel(in_units("t", run.setup.units.time))
    figure.suptitle(run.label)
    figure.align_ylabels()
    return figure


def _unaveraged(run: PlottedRun) -> Figure:
    """Bodies that meet have no steady state, so their masses take the place of the means."""
    problem, figure = run.scene.problem, Figure(figsize=(COLUMN, 4.4))
    *panels, masses = figure.subplots(3, sharex=True)
    curves, span = rates(run.series, run.scene, "conserved"), (0, run.series["t"][-1])
    for axes, name in zip(panels, problem.plotted[0], strict=True):
        _curve(axes, run, curves[name], span, color="C2")
        axes.set_ylabel(axis_label(problem.results[name]))
    for body, mass in enumerate(run.paths.bodies.mass.T):
        masses.plot(*thinned(run.paths.t, mass), linestyle=DASHES[body], label=f"$m_{body + 1}$")
    masses.set(xlabel=in_units("t", run.setup.units.time), ylabel="mass")
    masses.legend()
    figure.suptitle(run.label)
    figure.align_ylabels()
    return figure


def orbit_figure(runs: Sequence[PlottedRun]) -> Figure:
    """The rates of the orbit's change, with a column for each run."""
    return _columns([(run, 0, run.label) for run in runs])


def radii_figure(run: PlottedRun) -> Figure:
    """The same, with a column for each evaluation radius."""
    radii = enumerate(run.result.eval_radii)
    figure = _columns([(run, i, rf"$r_{{\rm e}}$ = {r:.4g} $a_{{\rm b}}$") for i, r in radii])
    figure.suptitle(run.label)
    return figure


def spectrum_figure(runs: Sequence[PlottedRun]) -> Figure:
    figure = Figure(figsize=(COLUMN, 1.1 + 1.05 * len(runs)))
    panels = figure.subplots(len(runs), sharex=True, squeeze=False)[:, 0]
    for axes, run in zip(panels, runs, strict=True):
        series = run.series
        rows = _rows(series["t"], run.result.window)
        problem = run.scene.problem
        curve = rates(series, run.scene, run.result.shown[0])[name := problem.plotted[0][0]]
        frequency, power = periodogram(series["t"][rows], series["dt"][rows], curve[rows])
        axes.plot(*thinned(frequency, power), linewidth=0.8)
        if problem.orbit:
            twice, label = 2 * problem.orbit.apparent_frequency, r"$2\Omega^{\prime}_{\rm b}$"
            axes.axvline(twice, color="C1", ls="--", lw=0.8, zorder=1, label=label)
            axes.axvline(1, color="C2", ls=":", zorder=1, label=r"$\Omega_{\rm b}$")
        axes.set_title(run.label, loc="left")
        axes.set(xlim=(0, 5.5), ylim=(0, None))
    if runs[0].scene.problem.orbit:
        panels[0].legend(loc="upper right")
    panels[-1].set_xlabel(f"angular frequency {in_units('ω', problem.units.rate)}")
    figure.supylabel(f"Lomb-Scargle power of ${problem.results[name].tex_label}$", fontsize=9)
    return figure


def _columns(columns: Sequence[tuple[PlottedRun, int, str]]) -> Figure:
    eccentric = any(run.scene.binary.eccentricity for run, _, _ in columns)
    names = ["mdot", "torque", "edot", "adot", *["e2dot"] * eccentric]
    figure = Figure(figsize=(PAGE if len(columns) > 1 else COLUMN, 1.2 + 1.25 * len(names)))
    grid = figure.subplots(len(names), len(columns), sharex="col", sharey="row", squeeze=False)
    for panels, (run, radius, title) in zip(grid.T, columns, strict=True):
        span = _slice(run)
        for index, estimator in enumerate(run.result.shown):
            label, colour = ESTIMATOR_LABELS[estimator], ESTIMATOR_COLOURS[estimator]
            curves = rates(run.series, run.scene, estimator, radius)
            results = run.result.at(estimator, radius)
            dashes = DASHES[list(ESTIMATOR_LABELS).index(estimator)]
            for axes, name in zip(panels, names, strict=True):
                per_mass = name in ("adot", "e2dot")
                values = curves[name] / ((results["mdot"].value or math.nan) if per_mass else 1)
                style = {"color": colour, "linestyle": dashes, "linewidth": 0.8}
                _curve(axes, run, values, span, label=label, **style)
                if index == 0:
                    _means(axes, run, values, span)
                place = {"transform": axes.transAxes, "va": "top", "fontsize": 7.5}
                text = signed(f"{label.split()[0]}: {results[name]}")
                axes.text(0.04, 0.96 - 0.115 * index, text, color=colour, **place)
        panels[0].set_title(title.replace(" (", "\n(", 1) if len(columns) > 2 else title)
        panels[-1].set_xlabel(in_units("t", run.setup.units.time))
    for axes, name in zip(grid[:, 0], names, strict=True):
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + 0.36 * (high - low))  # room for the means
        axes.set_ylabel(axis_label(columns[0][0].result.quantities[name]))
    entries, across = legend_entries(grid[0]), 2 if len(columns) == 1 else 4
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=across)
    figure.align_ylabels()
    return figure


def _slice(run: PlottedRun) -> Span:
    stop = run.result.window[1]
    return max(stop - SLICE_ORBITS * orbit_time(run.scene), 0), stop


def _rows(t: Floats, span: Span) -> slice:
    return slice(np.searchsorted(t, span[0]), np.searchsorted(t, span[1]) + 1)


def thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Few enough points to draw, with every peak and trough kept."""
    if len(x) <= DRAWN_POINTS:
        return x, y
    starts = np.linspace(0, len(x), DRAWN_POINTS // 2, endpoint=False).astype(int)
    extremes = np.column_stack([np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)])
    return np.repeat(x[starts], 2), extremes.ravel()


def _curve(axes: Axes, run: PlottedRun, values: Floats, span: Span, **style: Any) -> None:
    t, dt = run.series["t"], run.series["dt"]
    rows = _rows(t, span)
    axes.plot(*thinned((t - dt / 2)[rows], values[rows]), **style)
    axes.set_xlim(span)


def _means(
    axes: Axes, run: PlottedRun, values: Floats, span: Span, mean: float | None = None
) -> None:
    scene, series = run.scene, run.series
    running = running_mean(series["t"], series["dt"], values, RUNNING_ORBITS * orbit_time(scene))
    label = f"running mean over {RUNNING_ORBITS}" + " orbits" * bool(scene.problem.orbit)
    colour, width = ("black", 0.6) if mean is None else ("C4", 1.3)
    _curve(axes, run, running, span, color=colour, linewidth=width, label=label)
    if mean is not None:
        window = run.result.window
        axes.plot(window, [mean] * 2, color="black", ls=(0, (4, 3)), lw=0.8, label="average")


def _fit_height(axes: Axes, values: Floats) -> None:
    """To the averaged stretch, so that the first transient does not flatten the rest."""
    margin = max(0.25 * np.ptp(values), 0.1 * abs(values.mean())) or 1e-3
    axes.set_ylim(values.min() - margin, values.max() + margin)


def _phase(axes: Axes, run: PlottedRun, span: Span) -> None:
    if run.setup.live:
        times, bodies = run.paths.rows(_rows(run.paths.t, span))
    else:
        bodies = run.setup.bodies_at(times := np.linspace(*span, 1500))
    phase = np.angle(relative(bodies.position)) % math.tau
    phase[1:][abs(np.diff(phase)) > math.pi] = math.nan
    axes.plot(times, phase, color="0.4")
    axes.set_yticks([0, math.pi, math.tau], ["0", "π", "2π"])
    axes.set_title("orbital phase in the box", loc="left", fontsize=8)

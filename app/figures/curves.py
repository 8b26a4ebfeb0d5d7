"""Rates against time, and their spectra."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bbh.analysis.averages import RUNNING_ORBITS, running_mean
from bbh.analysis.quantities import ESTIMATOR_LABELS
from bbh.analysis.rates import parts_measured, rates
from bbh.analysis.secular import quantities_of
from bbh.analysis.spectrum import periodogram
from bbh.figures.style import (
    COLUMN,
    DASHES,
    ESTIMATOR_COLOURS,
    PAGE,
    axis_label,
    legend_entries,
    signed,
    time_label,
    width_for,
)
from bbh.figures.subject import Subject
from bbh.scenes.orbit import binary_orbit
from bbh.scenes.timetable import orbit_time
from bbh.store.records import Floats

SLICE_ORBITS = 3
DRAWN_POINTS = 20_000

_ABOVE = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.1, "borderpad": 0}


def series_figure(subject: Subject) -> Figure:
    """ṁ and the parts of the torque (or of the drag), in full and over the last orbits."""
    scene, t = subject.scene, subject.series["t"]
    total = "torque" if scene.is_binary else "force"
    estimator, window, last = subject.result.shown[0], subject.result.window, _slice(subject)
    names = ["mdot", *(f"{total}_{part}" for part in parts_measured(scene, estimator)), total]
    curves, label = rates(subject.series, scene, estimator), ESTIMATOR_LABELS[estimator]

    figure = Figure(figsize=(PAGE, 1.2 + 1.08 * len(names)))
    heights = [0.42] + [1] * len(names)
    (key, phase), *rows = figure.subplots(
        len(heights), 2, sharex="col", height_ratios=heights, width_ratios=[3, 2]
    )
    for (full, zoom), name in zip(rows, names, strict=True):
        for axes, span, width in ((full, (0, t[-1]), 0.4), (zoom, last, 0.9)):
            _curve(axes, subject, curves[name], span, linewidth=width, label=label)
            _means(axes, subject, curves[name], span, subject.result.leading[name].value)
        _fit_height(full, curves[name][_rows(t, window)])
        full.axvspan(*window, color="0.93", zorder=0, label="averaging window")
        full.set_ylabel(axis_label(quantities_of(scene)[name]))
        full.set_title(_both_means(subject, name), loc="left", fontsize=8)
    if scene.is_binary:
        for body, dashes in ((1, "--"), (2, ":")):
            style = {"color": f"C{body + 1}", "linestyle": dashes, "label": rf"$\dot m_{body}$"}
            _curve(rows[0][1], subject, curves[f"mdot_{body}"], last, **style)
        _curve(rows[1][1], subject, curves["torque_mu"], last, color="C1", linestyle="-.")
        rows[1][1].legend(
            rows[1][1].lines[-1:], [r"of which $\dot\mu_{\rm b}\ell_{\rm b}$"], **_ABOVE
        )
        _phase(phase, subject, last)
    else:
        phase.set_axis_off()
    handles = legend_entries(rows[0][::-1])
    key.set_axis_off()
    key.legend(handles.values(), handles, loc="center", ncols=3, borderaxespad=0).set_in_layout(
        False
    )
    for axes in rows[-1]:
        axes.set_xlabel(time_label(scene))
    figure.suptitle(subject.label)
    figure.align_ylabels()
    return figure


def orbit_figure(subjects: Sequence[Subject]) -> Figure:
    """The rates of the orbit's change, with a column for each run."""
    return _columns([(subject, 0, subject.label) for subject in subjects])


def radii_figure(subject: Subject) -> Figure:
    """The same, with a column for each evaluation radius."""
    radii = enumerate(subject.result.eval_radii)
    figure = _columns([(subject, i, rf"$r_{{\rm e}}$ = {r:.4g} $a_{{\rm b}}$") for i, r in radii])
    figure.suptitle(subject.label)
    return figure


def spectrum_figure(subjects: Sequence[Subject]) -> Figure:
    figure = Figure(figsize=(COLUMN, 1.1 + 1.05 * len(subjects)))
    panels = figure.subplots(len(subjects), sharex=True, squeeze=False)[:, 0]
    for axes, subject in zip(panels, subjects, strict=True):
        series = subject.series
        rows = _rows(series["t"], subject.result.window)
        mdot = rates(series, subject.scene, subject.result.shown[0])["mdot"]
        frequency, power = periodogram(series["t"][rows], series["dt"][rows], mdot[rows])
        axes.plot(*_thinned(frequency, power), linewidth=0.8)
        twice = 2 * binary_orbit(subject.scene).apparent_frequency
        axes.axvline(
            twice, color="C1", ls="--", lw=0.8, zorder=1, label=r"$2\Omega^{\prime}_{\rm b}$"
        )
        axes.axvline(1, color="C2", ls=":", zorder=1, label=r"$\Omega_{\rm b}$")
        axes.set_title(subject.label, loc="left")
        axes.set(xlim=(0, 5.5), ylim=(0, None))
    panels[0].legend(loc="upper right")
    panels[-1].set_xlabel(r"angular frequency $[\Omega_{\rm b}]$")
    figure.supylabel(r"Lomb-Scargle power of $\dot m_{\rm b}$", fontsize=9)
    return figure


def _columns(columns: Sequence[tuple[Subject, int, str]]) -> Figure:
    eccentric = any(subject.scene.binary.eccentricity for subject, _, _ in columns)
    names = ["mdot", "torque", "edot", "adot", *["e2dot"] * eccentric]
    figure = Figure(figsize=(width_for(len(columns)), 1.2 + 1.25 * len(names)))
    grid = figure.subplots(len(names), len(columns), sharex="col", sharey="row", squeeze=False)
    for panels, (subject, radius, title) in zip(grid.T, columns, strict=True):
        span = _slice(subject)
        for index, estimator in enumerate(subject.result.shown):
            label, colour = ESTIMATOR_LABELS[estimator], ESTIMATOR_COLOURS[estimator]
            curves = rates(subject.series, subject.scene, estimator, radius)
            results = subject.result.at(estimator, radius)
            dashes = DASHES[list(ESTIMATOR_LABELS).index(estimator)]
            for axes, name in zip(panels, names, strict=True):
                per_mass = name in ("adot", "e2dot")
                values = curves[name] / ((results["mdot"].value or math.nan) if per_mass else 1)
                style = {"color": colour, "linestyle": dashes, "linewidth": 0.8}
                _curve(axes, subject, values, span, label=label, **style)
                if index == 0:
                    _means(axes, subject, values, span)
                place = {"transform": axes.transAxes, "va": "top", "fontsize": 7.5}
                text = signed(f"{label.split()[0]}: {results[name]}")
                axes.text(0.04, 0.96 - 0.115 * index, text, color=colour, **place)
        panels[0].set_title(title)
        panels[-1].set_xlabel(time_label(subject.scene))
    for axes, name in zip(grid[:, 0], names, strict=True):
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + 0.36 * (high - low))  # room for the means
        axes.set_ylabel(axis_label(quantities_of(columns[0][0].scene)[name]))
    entries, across = legend_entries(grid[0]), 2 if len(columns) == 1 else 4
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=across)
    figure.align_ylabels()
    return figure


def _slice(subject: Subject) -> tuple[float, float]:
    stop = subject.result.window[1]
    return max(stop - SLICE_ORBITS * orbit_time(subject.scene), 0), stop


def _rows(t: Floats, span: tuple[float, float]) -> slice:
    return slice(np.searchsorted(t, span[0]), np.searchsorted(t, span[1]) + 1)


def _thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Few enough points to draw, with every peak and trough kept."""
    if len(x) <= DRAWN_POINTS:
        return x, y
    starts = np.linspace(0, len(x), DRAWN_POINTS // 2, endpoint=False).astype(int)
    extremes = np.column_stack([np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)])
    return np.repeat(x[starts], 2), extremes.ravel()


def _curve(
    axes: Axes, subject: Subject, values: Floats, span: tuple[float, float], **style: Any
) -> None:
    t, dt = subject.series["t"], subject.series["dt"]
    rows = _rows(t, span)
    axes.plot(*_thinned((t - dt / 2)[rows], values[rows]), **style)
    axes.set_xlim(span)


def _means(
    axes: Axes,
    subject: Subject,
    values: Floats,
    span: tuple[float, float],
    mean: float | None = None,
) -> None:
    scene, series = subject.scene, subject.series
    running = running_mean(series["t"], series["dt"], values, RUNNING_ORBITS * orbit_time(scene))
    unit = r"$P^{\prime}_{\rm b}$" if scene.is_binary else r"$r_{\rm HL}/c_{\rm s}$"
    label = f"{RUNNING_ORBITS} {unit} running mean"
    colour = "black" if mean is None else "C4"
    _curve(
        axes,
        subject,
        running,
        span,
        color=colour,
        linewidth=0.6 if mean is None else 1.3,
        label=label,
    )
    if mean is not None:
        window = subject.result.window
        axes.plot(window, [mean] * 2, color="black", ls=(0, (4, 3)), lw=0.8, label="average")


def _both_means(subject: Subject, name: str) -> str:
    result = subject.result
    return signed(";  ".join(f"{ESTIMATOR_LABELS[e]}: {result.at(e)[name]}" for e in result.shown))


def _fit_height(axes: Axes, values: Floats) -> None:
    """To the averaged stretch, so that the first transient does not flatten the rest."""
    margin = max(0.25 * np.ptp(values), 0.1 * abs(values.mean()), 1e-3)
    axes.set_ylim(values.min() - margin, values.max() + margin)


def _phase(axes: Axes, subject: Subject, span: tuple[float, float]) -> None:
    times = np.linspace(*span, 1500)
    phase = subject.run.setup.motion.at(times).angle % math.tau
    phase[1:][abs(np.diff(phase)) > math.pi] = math.nan
    axes.plot(times, phase, color="0.4")
    axes.set_yticks([0, math.pi, math.tau], ["0", "π", "2π"])
    axes.set_title("orbital phase in the box", loc="left", fontsize=8)

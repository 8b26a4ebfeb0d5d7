"""The secular results against whatever varies among some runs."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bbh.analysis.encounter import is_encounter
from bbh.analysis.published import published_rows, rows_like
from bbh.analysis.rates import ESTIMATOR_LABELS
from bbh.analysis.secular import shown_for
from bbh.analysis.summary import NON_PHYSICS_KEYS, plain_value
from bbh.figures.plotted_run import PlottedRun, circle_flagged_runs
from bbh.figures.style import (
    COLUMN,
    ESTIMATOR_COLOURS,
    GUIDE,
    PAGE,
    axis_label,
    legend_entries,
    literal,
    pages,
)
from bbh.figures.wind import mach_figure
from bbh.scenes.keys import Value
from bbh.scenes.schema import Scene
from bbh.store.contents import Floats

ISOTHERMAL_GAMMA = 1.0
MAX_SWEEPS = 8
SWEEPS_PER_FIGURE = 3

_SYMBOLS = {
    "binary.mass_ratio": ("mass ratio", r"$q_{\rm b}$"),
    "binary.eccentricity": ("eccentricity", r"$e_{\rm b}$"),
    "disc.lambda": ("Hill radius over separation", r"$\lambda$"),
    "gas.gamma": ("adiabatic index", r"$\gamma$"),
    "gas.alpha": ("alpha", r"$\alpha$"),
    "gas.viscosity": ("viscosity", r"$\nu/(a_{\rm b}^2\Omega_{\rm b})$"),
    "sink.radius": ("sink radius", r"$r_{\rm s}/a_{\rm b}$"),
    "mesh.cells_per_a": ("resolution", r"$a_{\rm b}/\Delta x$"),
}
_LOGARITHMIC = ("sink.radius", "mesh.cells_per_a")
_MARKS = (
    {"marker": "o", "linestyle": "-"},
    {"marker": "s", "linestyle": "--", "markerfacecolor": "white"},
)
_PUBLISHED = "published (paper's estimator)"


class Sweep(NamedTuple):
    """Runs that differ only in `key`; with no key, runs that have nothing of the kind in common."""

    key: str
    runs: Sequence[PlottedRun]
    fixed: dict[str, Value]
    """The values that tell this sweep from the others over the same key."""


def find_sweeps(runs: Sequence[PlottedRun]) -> dict[str, list[Sweep]]:
    """By key, for runs of one kind of scene. Runs that fit no sweep call for one over them all."""
    settings = [_settings(run.folder.given_scene) for run in runs]
    varied = [key for key in settings[0] if len({each[key] for each in settings}) > 1]
    found: dict[str, list[Sweep]] = {}
    for key in varied:
        others = [other for other in varied if other != key]
        groups = defaultdict(list)
        for run, each in zip(runs, settings, strict=True):
            groups[tuple(each[other] for other in others)].append((run, each[key]))
        lines = {fixed: line for fixed, line in groups.items() if len({x for _, x in line}) > 1}
        differing = [i for i in range(len(others)) if len({fixed[i] for fixed in lines}) > 1]
        if lines:
            found[key] = [
                Sweep(key, [run for run, _ in line], {others[i]: fixed[i] for i in differing})
                for fixed, line in lines.items()
            ]
    # In a grid of 2 by 20, the figure is over the 20.
    limit = max(min(map(len, found.values()), default=0), MAX_SWEEPS)
    found = {key: sweeps for key, sweeps in found.items() if len(sweeps) <= limit}
    shown = {run.name for sweeps in found.values() for sweep in sweeps for run in sweep.runs}
    if varied and len(shown) < len(runs):
        found[""] = [Sweep("", runs, {})]
    return found


def _settings(scene: Scene) -> dict[str, Value]:
    """Isothermal gas counts as γ = 1, so that the equation of state is one axis."""
    values = {k: v for k, v in scene.values().items() if not k.startswith(NON_PHYSICS_KEYS)}
    if values.pop("gas.eos") == "isothermal":
        values["gas.gamma"] = ISOTHERMAL_GAMMA
    return values


def trend_figures(runs: Sequence[PlottedRun]) -> dict[str, Callable[[], Figure]]:
    """By file name, without the suffix. A failed run or an encounter is no point of a trend."""
    runs = [run for run in runs if not (run.health.has_failed or is_encounter(run.scene))]
    figures: dict[str, Callable[[], Figure]] = {}
    for kind, prefix in {run.scene.kind: run.scene.problem.trends[0] for run in runs}.items():
        of_kind = [run for run in runs if run.scene.kind == kind and not run.why_no_result()]
        for key, sweeps in find_sweeps(of_kind).items() if of_kind else ():
            name = f"{prefix}-{(key or 'runs').replace('.', '-')}"
            if key == "wind.mach":
                figures |= pages(name, lambda page: mach_figure(page[0].runs), sweeps, 1)
            else:
                figures |= pages(name, _figure, sweeps, SWEEPS_PER_FIGURE)
    return figures


def _figure(sweeps: Sequence[Sweep]) -> Figure:
    scenes = [run.scene for sweep in sweeps for run in sweep.runs]
    wanted = {name for scene in scenes for name in scene.problem.trends[1]}
    names = [name for name in scenes[0].problem.results if name in wanted]
    wide = len(sweeps) > 1 or (not sweeps[0].key and len(scenes) > 8)
    figure = Figure(figsize=(PAGE if wide else COLUMN, 1.1 + 1.1 * len(names)))
    grid = figure.subplots(len(names), len(sweeps), sharex="col", sharey="row", squeeze=False)
    shown = shown_for(run.result for sweep in sweeps for run in sweep.runs)
    for panels, sweep in zip(grid.T, sweeps, strict=True):
        places, joined = _lay_out(panels[-1], sweep)
        order = np.argsort(places)
        for axes, name in zip(panels, names, strict=True):
            for estimator, marks in zip(shown, _MARKS, strict=False):
                values, errors = np.array([run.result.at(estimator)[name] for run in sweep.runs]).T
                label, colour = ESTIMATOR_LABELS[estimator], ESTIMATOR_COLOURS[estimator]
                style = marks | {"color": colour} | ({} if joined else {"linestyle": "none"})
                axes.errorbar(places[order], values[order], errors[order], label=label, **style)
            leading = [run.result.at(shown[0])[name].value for run in sweep.runs]
            circle_flagged_runs(axes, sweep.runs, places, np.array(leading))
            _published(axes, sweep, name, places, joined)
            low, high = axes.dataLim.intervaly
            if name.startswith("adot") or low < 0 < high:
                axes.axhline(0, **GUIDE)
            axes.margins(x=0.08 if joined else 0.5 / len(places), y=0.12)
        fixed = (f"{_names(sweep, key)[-1]} = {plain_value(x)}" for key, x in sweep.fixed.items())
        panels[0].set_title("\n".join(fixed))
    for axes, name in zip(grid[:, 0], names, strict=True):
        label = axis_label(scenes[0].problem.results[name], mean=True)
        axes.set_ylabel("hardening rate\n" * (name == "adot_rate") + label)
    entries = legend_entries(grid[0])
    labels = sorted(entries, key=lambda label: label not in ESTIMATOR_LABELS.values())
    handles = [entries[label] for label in labels]
    spacing: dict[str, Any] = {"handletextpad": 0.4, "columnspacing": 0.9}
    figure.legend(handles, labels, loc="outside upper center", ncols=4 if wide else 2, **spacing)
    figure.align_ylabels()
    return figure


def _names(sweep: Sweep, key: str) -> tuple[str, ...]:
    """The symbols are in the units of an orbit."""
    return _SYMBOLS.get(key, (key,)) if sweep.runs[0].scene.problem.orbit else (key,)


def _lay_out(axes: Axes, sweep: Sweep) -> tuple[Floats, bool]:
    """Set up the x axis. Gives each run's place on it, and whether the places are numbers."""
    key = sweep.key
    values = [_settings(run.scene)[key] if key else run.title for run in sweep.runs]
    axes.set_xlabel(" ".join(_names(sweep, key)))
    if any(isinstance(value, str | bool | tuple) for value in values):
        kinds = list(dict.fromkeys(values))
        words = [literal(plain_value(kind)) for kind in kinds]
        turn, align = (50, "right") if sum(map(len, words)) > 30 else (0, "center")
        axes.set_xticks(range(len(kinds)), words, rotation=turn, ha=align, rotation_mode="anchor")
        return np.array([kinds.index(value) for value in values], float), False

    places = np.array(values, float)
    if places.min() > 0 and (key in _LOGARITHMIC or places.max() > 20 * places.min()):
        axes.set_xscale("log")
        axes.xaxis.minorticks_off()
        axes.set_xticks(places, [plain_value(x) for x in places])
    elif key == "gas.gamma" and ISOTHERMAL_GAMMA in values:
        ticks = [x for x in places if x == ISOTHERMAL_GAMMA or x > 1 + np.ptp(places) / 8]
        axes.set_xticks(
            ticks, ["isoth." if x == ISOTHERMAL_GAMMA else plain_value(x) for x in ticks]
        )
    elif isinstance(values[0], int):
        axes.set_xticks(places)
    return places, True


def _published(axes: Axes, sweep: Sweep, name: str, places: Floats, joined: bool) -> None:
    """The paper's runs along this axis, whether or not they were repeated here."""
    scene, key = sweep.runs[0].scene, sweep.key
    if key == "gas.gamma":
        scene = scene.replaced({"gas.eos": "adiabatic"})
    rows = rows_like(scene, key)[::-1]
    if joined and rows and key in rows[-1].physics:
        points = {row.physics[key]: row.rates[name] for row in rows}
    elif key == "mesh.cells_per_a":
        points = {row.cells_per_a: row.rates[name] for row in rows}
    else:
        own = zip(places, (published_rows(run.scene) for run in sweep.runs), strict=True)
        points = {place: found[0].rates[name] for place, found in own if found}
    if points:
        marks = np.array(list(points.items())).T
        axes.plot(*marks, "x", color=ESTIMATOR_COLOURS["paper"], ms=6, label=_PUBLISHED, zorder=4)

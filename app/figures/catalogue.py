"""Which figures some runs allow, and writing them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from matplotlib.figure import Figure

from bbh.analysis.rates import estimators_in
from bbh.analysis.secular import PREDATES_CONSERVED
from bbh.figures import cavity, curves, flow, torque_maps, wind
from bbh.figures.kinds import KINDS
from bbh.figures.plotted_run import PlottedRun
from bbh.figures.trends import trend_figures
from bbh.store.layout import safe_name

Check = Callable[[PlottedRun], str | None]
"""Says why a run cannot be in a figure, if it cannot."""


def _eccentric(run: PlottedRun) -> str | None:
    return None if run.scene.binary.eccentricity else "it needs binary.eccentricity above 0."


def _several_radii(run: PlottedRun) -> str | None:
    several = len(run.folder.setup.bodies[0].eval_radii) > 1
    return None if several else "the run has one ring; sink.eval_radii lists those to record."


def _snapshot(run: PlottedRun) -> str | None:
    return None if run.snapshots else "snapshots are kept in the last orbit before time.end."


def _apsis(run: PlottedRun) -> str | None:
    kept = flow.APSIS_TITLES.keys() & run.snapshots.keys()
    return None if kept else "the apsides are kept in the last orbit before time.end."


def _maps(run: PlottedRun) -> str | None:
    return None if run.maps else "maps cover the last output.map_orbits before time.end."


@dataclass(frozen=True)
class _Recipe:
    draw: Callable[..., Figure]
    """Takes one run, or a list of up to `together`."""
    needs: Sequence[Check]
    together: int = 0
    suits: Sequence[Check] = ()
    """Whether the figure means anything for the scene; unless it was asked for, nothing is said."""


_RECIPES = {
    "density": _Recipe(flow.density_figure, [_snapshot]),
    "apsides": _Recipe(flow.apsides_figure, [_apsis], suits=[_eccentric]),
    "series": _Recipe(curves.series_figure, [PlottedRun.why_no_result]),
    "orbit": _Recipe(curves.orbit_figure, [PlottedRun.why_no_result], together=4),
    "radii": _Recipe(curves.radii_figure, [_several_radii, PlottedRun.why_no_result]),
    "maps": _Recipe(torque_maps.maps_figure, [_maps]),
    "quadrants": _Recipe(torque_maps.quadrants_figure, [_maps], together=3),
    "torques": _Recipe(torque_maps.torques_figure, [_maps, PlottedRun.why_no_result], together=4),
    "spectrum": _Recipe(curves.spectrum_figure, [PlottedRun.why_no_result], together=7),
    "cavity": _Recipe(cavity.cavity_figure, [PlottedRun.why_no_result]),
    "profile": _Recipe(wind.profile_figure, [_snapshot]),
}


@dataclass
class Plan:
    figures: dict[str, Callable[[], Figure]] = field(default_factory=dict)
    """By file name, without the suffix."""
    skipped: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


def plan_figures(runs: Sequence[PlottedRun], kinds: Sequence[str] = ()) -> Plan:
    """With no `kinds`, all that apply."""
    plan = Plan()
    for run in runs:
        is_old = "conserved" not in estimators_in(run.folder.description.columns)
        cautions = [*run.health.warnings, *[PREDATES_CONSERVED] * is_old]
        plan.cautions += [f"{run.name}: {caution}" for caution in cautions]
    for kind in dict.fromkeys(kinds) or KINDS:
        if kind == "trends":
            trends = trend_figures(runs)
            plan.figures |= trends
            failed = [run.name for run in runs if trends and run.health.has_failed]
            plan.skipped += [f"The trends leave out {name}: it failed." for name in failed]
            if kinds and not trends:
                plan.skipped.append("No trends: they need runs with results whose scenes differ.")
            continue
        recipe, able = _RECIPES[kind], []
        for run in runs:
            unsuited: str | None = f"a {run.scene.kind} scene has none."
            if kind in run.scene.problem.figures:
                unsuited = _first_objection(recipe.suits, run)
            if not (reason := unsuited or _first_objection(recipe.needs, run)):
                able.append(run)
            elif kinds or not unsuited:
                plan.skipped.append(f"No {kind} figure of {run.name}: {reason}")
        _add(plan, kind, recipe, able, alone=len(runs) == 1)
    return plan


def _first_objection(checks: Sequence[Check], run: PlottedRun) -> str | None:
    return next(filter(None, (check(run) for check in checks)), None)


def _add(plan: Plan, kind: str, recipe: _Recipe, runs: list[PlottedRun], alone: bool) -> None:
    if step := recipe.together:
        for first in range(0, len(runs), step):
            page = f"-{first // step + 1}" if len(runs) > step else ""
            plan.figures[kind + page] = partial(recipe.draw, runs[first : first + step])
        return
    for run in runs:
        name = kind if alone else f"{kind}-{safe_name(run.name)[:60]}"
        while name.casefold() in map(str.casefold, plan.figures):
            name += "+"
        plan.figures[name] = partial(recipe.draw, run)

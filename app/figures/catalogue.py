"""Which figures some runs allow, and the names of their files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from matplotlib.figure import Figure

from bbh.analysis.rates import estimators_in
from bbh.analysis.secular import PREDATES_CONSERVED
from bbh.figures import cavity, curves, flow, torque_maps, wind
from bbh.figures.capture import capture_figures, comparable_points
from bbh.figures.flow import APSIDES
from bbh.figures.kinds import KINDS
from bbh.figures.live_orbit import live_orbit_figure
from bbh.figures.plotted_run import PlottedRun
from bbh.figures.style import pages
from bbh.figures.trends import trend_figures
from bbh.store.layout import safe_name


class _Recipe(NamedTuple):
    draw: Callable[..., Figure]
    """Takes one run, or a list of up to `together`."""
    needs: Sequence[str]
    together: int = 0


_RECIPES = {
    "density": _Recipe(flow.density_figure, ["snapshot"]),
    "edge-on": _Recipe(partial(flow.density_figure, plane=flow.VERTICAL), ["3D", "snapshot"]),
    "column": _Recipe(partial(flow.density_figure, plane="column"), ["3D", "snapshot"]),
    "apsides": _Recipe(flow.apsides_figure, ["eccentricity", "apsis"]),
    "series": _Recipe(curves.series_figure, ["result"]),
    "orbit": _Recipe(curves.orbit_figure, ["result"], together=4),
    "radii": _Recipe(curves.radii_figure, ["rings", "result"]),
    "maps": _Recipe(torque_maps.maps_figure, ["maps"]),
    "quadrants": _Recipe(torque_maps.quadrants_figure, ["maps"], together=3),
    "torques": _Recipe(torque_maps.torques_figure, ["maps", "result"], together=4),
    "spectrum": _Recipe(curves.spectrum_figure, ["result"], together=7),
    "cavity": _Recipe(cavity.cavity_figure, ["result"]),
    "profile": _Recipe(wind.profile_figure, ["snapshot"]),
}
_LIVE_ORBIT = _Recipe(live_orbit_figure, ["rows"])
"""The "orbit" of a run with live bodies."""
_NO_MAP = "No capture map: it needs encounters that differ only in encounter.impact and disc.mass."
_CIRCULAR = "it needs binary.eccentricity above 0."
_FLAT = "it needs mesh.dimensions = 3."
_NO_RINGS = "a 3D run has no rings."


def _why_missing(run: PlottedRun, need: str) -> str | None:
    """Why a run does not have what a figure needs, if it does not."""
    match need:
        case "3D" if run.setup.mesh.dimensions == 2:
            return _FLAT
        case "rings" if run.setup.mesh.dimensions == 3:
            return _NO_RINGS
        case "eccentricity" | "maps" if run.setup.live:
            return "it needs a prescribed orbit, and this run's bodies are live."
        case "rows" if len(run.series["t"]) < 2:
            return "its time series has under two rows so far."
        case "snapshot" if run.setup.live and not run.snapshots:
            return "a run with live bodies keeps its one snapshot when it ends."
        case "eccentricity" if not run.scene.binary.eccentricity:
            return _CIRCULAR
        case "rings" if len(run.setup.bodies[0].eval_radii) < 2:
            return "the run has one ring; sink.eval_radii lists those to record."
        case "snapshot" if not run.snapshots:
            return "snapshots are kept in the last orbit before time.end."
        case "apsis" if not run.snapshots.keys() & APSIDES:
            return "the apsides are kept in the last orbit before time.end."
        case "maps" if not run.maps:
            return "maps cover the last output.map_orbits before time.end."
    return run.why_no_result() if need == "result" else None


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
        is_old = "conserved" not in estimators_in(run.folder.description.columns, run.scene)
        cautions = [*run.health.warnings, *[PREDATES_CONSERVED] * is_old]
        plan.cautions += [f"{run.name}: {caution}" for caution in cautions]
    for kind in dict.fromkeys(kinds) or KINDS:
        if kind == "capture":
            plan.figures |= (maps := capture_figures(comparable_points(runs)))
            plan.skipped += [_NO_MAP] * bool(kinds and not maps)
            continue
        if kind == "trends":
            trends = trend_figures(runs)
            plan.figures |= trends
            failed = [run.name for run in runs if trends and run.health.has_failed]
            plan.skipped += [f"The trends leave out {name}: it failed." for name in failed]
            if kinds and not trends:
                plan.skipped.append("No trends: they need runs with results whose scenes differ.")
            continue
        suitable: dict[bool, list[PlottedRun]] = {False: [], True: []}
        for run in runs:
            is_live_orbit = kind == "orbit" and run.setup.live is not None
            recipe = _LIVE_ORBIT if is_live_orbit else _RECIPES[kind]
            listed = "density" if "3D" in recipe.needs else kind
            applies = is_live_orbit or listed in run.scene.problem.figures
            reasons = filter(None, (_why_missing(run, need) for need in recipe.needs))
            scene = f"{'an' if run.scene.kind[0] in 'aeiou' else 'a'} {run.scene.kind} scene"
            reason = next(reasons, None) if applies else f"{scene} has none."
            if not reason:
                suitable[is_live_orbit].append(run)
            elif kinds or (applies and reason not in (_CIRCULAR, _FLAT, _NO_RINGS)):
                plan.skipped.append(f"No {kind} figure of {run.name}: {reason}")
        _add(plan, kind, _RECIPES[kind], suitable[False], alone=len(runs) == 1)
        _add(plan, kind, _LIVE_ORBIT, suitable[True], alone=len(runs) == 1)
    return plan


def _add(plan: Plan, kind: str, recipe: _Recipe, runs: list[PlottedRun], alone: bool) -> None:
    if recipe.together:
        plan.figures |= pages(kind, recipe.draw, runs, recipe.together)
        return
    for run in runs:
        name = kind if alone else f"{kind}-{safe_name(run.name)[:60]}"
        while name.casefold() in map(str.casefold, plan.figures):
            name += "+"
        plan.figures[name] = partial(recipe.draw, run)

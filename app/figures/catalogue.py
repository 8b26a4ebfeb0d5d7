"""Which figures some runs allow, and writing them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from bbh.analysis.rates import estimators_in
from bbh.analysis.secular import PREDATES_CONSERVED
from bbh.figures import curves, flow, torque_maps, wind
from bbh.figures.kinds import KINDS
from bbh.figures.style import save_all
from bbh.figures.subject import Subject, open_subjects
from bbh.figures.trends import trend_figures
from bbh.store.names import safe_name

Check = Callable[[Subject], str | None]
"""Says why a run cannot be in a figure, if it cannot."""


def _binary(subject: Subject) -> str | None:
    return None if subject.scene.is_binary else "it is for a binary."


def _lone_body(subject: Subject) -> str | None:
    return "it is for a lone accretor, as in the scene BHL." if subject.scene.is_binary else None


def _eccentric(subject: Subject) -> str | None:
    return None if subject.scene.binary.eccentricity else "it needs binary.eccentricity above 0."


def _several_radii(subject: Subject) -> str | None:
    several = len(subject.run.setup.bodies[0].eval_radii) > 1
    return None if several else "the run has one ring; sink.eval_radii lists those to record."


def _snapshot(subject: Subject) -> str | None:
    return None if subject.snapshots else "snapshots are kept in the last orbit before time.end."


def _apsis(subject: Subject) -> str | None:
    kept = flow.APSIS_TITLES.keys() & subject.snapshots.keys()
    return None if kept else "the apsides are kept in the last orbit before time.end."


def _maps(subject: Subject) -> str | None:
    return None if subject.maps else "maps cover the last output.map_orbits before time.end."


@dataclass(frozen=True)
class _Recipe:
    draw: Callable[..., Figure]
    """Takes one subject, or a list of up to `together`."""
    suits: Sequence[Check]
    """Whether the figure means anything for the scene; unless it was asked for, nothing is said."""
    needs: Sequence[Check]
    together: int = 0


_RECIPES = {
    "density": _Recipe(flow.density_figure, [], [_snapshot]),
    "apsides": _Recipe(flow.apsides_figure, [_binary, _eccentric], [_apsis]),
    "series": _Recipe(curves.series_figure, [], [Subject.why_no_result]),
    "orbit": _Recipe(curves.orbit_figure, [_binary], [Subject.why_no_result], together=4),
    "radii": _Recipe(curves.radii_figure, [_binary], [_several_radii, Subject.why_no_result]),
    "maps": _Recipe(torque_maps.maps_figure, [_binary], [_maps]),
    "quadrants": _Recipe(torque_maps.quadrants_figure, [_binary], [_maps], together=3),
    "torques": _Recipe(
        torque_maps.torques_figure, [_binary], [_maps, Subject.why_no_result], together=4
    ),
    "spectrum": _Recipe(curves.spectrum_figure, [_binary], [Subject.why_no_result], together=7),
    "profile": _Recipe(wind.profile_figure, [_lone_body], [_snapshot]),
}


@dataclass
class Plan:
    figures: dict[str, Callable[[], Figure]] = field(default_factory=dict)
    """By file name, without the suffix."""
    skipped: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Written:
    paths: list[Path]
    skipped: list[str]


def write_figures(folders: Sequence[Path], out: Path) -> Written:
    """Every figure that applies, as PNG files in a folder."""
    plan = plan_figures(open_subjects(folders))
    return Written(save_all(plan.figures, out), plan.skipped)


def plan_figures(subjects: Sequence[Subject], kinds: Sequence[str] = ()) -> Plan:
    """With no `kinds`, all that apply."""
    plan = Plan()
    for subject in subjects:
        is_old = "conserved" not in estimators_in(subject.run.description.columns)
        cautions = [*subject.health.warnings, *[PREDATES_CONSERVED] * is_old]
        plan.cautions += [f"{subject.name}: {caution}" for caution in cautions]
    for kind in dict.fromkeys(kinds) or KINDS:
        if kind == "trends":
            trends = trend_figures(subjects)
            plan.figures |= trends
            plan.skipped += [
                f"The trends leave out {s.name}: it failed."
                for s in subjects
                if trends and s.health.has_failed
            ]
            if kinds and not trends:
                plan.skipped.append("No trends: they need runs with results whose scenes differ.")
            continue
        recipe, able = _RECIPES[kind], []
        for subject in subjects:
            unsuited = _first_objection(recipe.suits, subject)
            if not (reason := unsuited or _first_objection(recipe.needs, subject)):
                able.append(subject)
            elif kinds or not unsuited:
                plan.skipped.append(f"No {kind} figure of {subject.name}: {reason}")
        _add(plan, kind, recipe, able, alone=len(subjects) == 1)
    return plan


def _first_objection(checks: Sequence[Check], subject: Subject) -> str | None:
    return next(filter(None, (check(subject) for check in checks)), None)


def _add(plan: Plan, kind: str, recipe: _Recipe, subjects: list[Subject], alone: bool) -> None:
    if step := recipe.together:
        for first in range(0, len(subjects), step):
            page = f"-{first // step + 1}" if len(subjects) > step else ""
            plan.figures[kind + page] = partial(recipe.draw, subjects[first : first + step])
        return
    for subject in subjects:
        name = kind if alone else f"{kind}-{safe_name(subject.name)[:60]}"
        while name.casefold() in map(str.casefold, plan.figures):
            name += "+"
        plan.figures[name] = partial(recipe.draw, subject)

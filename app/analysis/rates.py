"""What the solver measured, by one estimator, as the curves that a scene's problem makes of it."""

from collections.abc import Container

import numpy as np

from bbh.analysis.averages import Columns
from bbh.scenes.problem import FORCE_PARTS, Curves
from bbh.scenes.problems import user_errors
from bbh.scenes.schema import Scene
from bbh.store.contents import COLUMN_AXES, ESTIMATORS, Floats

ESTIMATOR_LABELS = {"conserved": "conserved", "paper": "paper's estimator", "comoving": "comoving"}
THEORY_LABELS = {"bondi": "Bondi", "hoyle_lyttleton": "Hoyle-Lyttleton", "bhl": "BHL"}

_CONSERVED_PARTS = {"acc": "sink", "grav": "pull"}
"""The conserved estimator's columns. Pressure and viscosity act through what the sink takes."""


def estimators_in(columns: Container[str], scene: Scene) -> tuple[str, ...]:
    """Those that a series with these columns allows. The first leads, and the second is shown."""
    if "mdot" not in columns or scene.dimensions == 3:  # there are no rings
        return ("conserved",)
    return ("conserved", *ESTIMATORS) if "force_sink" in columns else ESTIMATORS


def parts_of(scene: Scene, curve: str, estimator: str) -> dict[str, str]:
    """The curves that add up to a force or a torque and can differ from zero, by their part."""
    on_rings = [part for part in FORCE_PARTS if part != "visc" or scene.problem.gas().viscosity]
    parts = _CONSERVED_PARTS if estimator == "conserved" else on_rings
    return {part: name for part in parts if (name := f"{curve}_{part}") in scene.problem.results}


def columns_needed(scene: Scene, *estimators: str) -> list[str]:
    """The columns that `rates` reads for these estimators."""
    problem, names = scene.problem, list(scene.problem.measured)
    for estimator in estimators if problem.bodies else ():
        parts = _CONSERVED_PARTS.values() if estimator == "conserved" else FORCE_PARTS
        over_r = "mdot_removed_over_r" if estimator == "conserved" else "mdot_over_r"
        names += ["mdot", "mdot_removed", over_r, "spin_torque"]
        names += [f"{kind}_{part}" for kind in problem.force_sums for part in parts]
    return list(dict.fromkeys(names))


def rates(series: Columns, scene: Scene, estimator: str = "paper", radius: int = 0) -> Curves:
    """By the "conserved" estimator, or by one of `ESTIMATORS` on the ring of that index."""

    def column(kind: str, part: str = "") -> Floats:
        if estimator != "conserved":
            name = f"{kind}_{part}".rstrip("_")
            if "estimator" in COLUMN_AXES[name]:
                return series[name][:, ESTIMATORS.index(estimator), radius]
            return series[name][:, radius]
        if kind == "mdot":
            return series[f"mdot_removed_{part}".rstrip("_")]
        if part in _CONSERVED_PARTS:
            return series[f"{kind}_{_CONSERVED_PARTS[part]}"]
        return np.zeros_like(series[f"{kind}_sink"])

    problem = scene.problem
    measured = {name: series[name] for name in ("t", *problem.measured)}
    if problem.bodies:
        measured |= {name: series[name] for name in ("mdot_removed", "spin_torque")}
        measured |= {"mdot": column("mdot"), "mdot_over_r": column("mdot", "over_r")}
        for kind in problem.force_sums:
            measured |= {f"{kind}_{part}": column(kind, part) for part in FORCE_PARTS}
    with user_errors(scene.kind):
        if (curves := problem.curves(measured)) is None:
            raise TypeError("curves() must return a dictionary of arrays")
    return curves

"""Whether the gas's mass and momentum change by just what is known to act on them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bbh.analysis.averages import Columns, interval_means, row_edges
from bbh.store.contents import BUDGET_TERMS, Floats

COLUMNS = ("mass_budget", "momentum_budget", "force_sink", "force_pull")

LIMITS = {"mass": 0.002, "momentum": 0.01}
"""A sound run in f32 leaves less than this over."""
MAX_FLOOR_SHARE = 0.01
FLOORS_ADDED = "The density floor added"


@dataclass(frozen=True)
class Budget:
    terms: dict[str, Floats]
    """Mean rates by the names of `BUDGET_TERMS`: numbers for mass, vectors for momentum."""
    scale: float
    """The sinks' mean ṁ, or the mean of the sizes of the forces on the bodies, summed."""

    @property
    def left_over(self) -> float:
        """The size of what the causes leave unexplained, as a share of `scale`."""
        change, *causes = self.terms.values()
        return float(np.linalg.norm(change - sum(causes)) / self.scale) if self.scale else np.nan


def budgets(series: Columns, window: tuple[float, float]) -> dict[str, Budget]:
    """Those of "mass" and "momentum", from a series that has `COLUMNS`."""
    means = interval_means(series, COLUMNS[:2], np.array(window))
    mass, momentum = (dict(zip(BUDGET_TERMS, means[name][0], strict=True)) for name in COLUMNS[:2])
    sizes = np.linalg.norm(series["force_sink"] + series["force_pull"], axis=-1).sum(axis=1)
    spans = np.diff(np.clip(row_edges(series["t"], series["dt"]), *window))
    return {
        "mass": Budget(mass, abs(float(mass["sinks"]))),
        "momentum": Budget(momentum, float(np.average(sizes, weights=spans))),
    }


def budget_warnings(found: Mapping[str, Budget]) -> list[str]:
    return [
        f"The {name} budget leaves {budget.left_over:.2%} unexplained, over the limit of "
        f"{LIMITS[name]:.1%}, and the rates may be as far off. Try --precision f64."
        for name, budget in found.items()
        if budget.left_over > LIMITS[name]
    ]


def floor_warnings(series: Columns, window: tuple[float, float]) -> list[str]:
    """The floor's mass against what the sinks took, or with no bodies against the gas.

    Gas that the floor added before the window is still there, so the whole run counts too.
    """
    for start in (window[0], 0.0) if "mass_budget" in series else ():
        spans = np.diff(np.clip(row_edges(series["t"], series["dt"]), start, window[1]))
        total = dict(zip(BUDGET_TERMS, spans @ series["mass_budget"], strict=True))
        scale, what = abs(total["sinks"]), "that the sinks took"
        if "mdot" not in series:
            scale, what = np.average(series["mass"], weights=spans), "of the gas"
        if total["floors"] > MAX_FLOOR_SHARE * scale:
            return [
                f"{FLOORS_ADDED} a mass of {total['floors']:.3g} from t = {start:g} to "
                f"{window[1]:g}, against {scale:.3g} {what}. The results may be as far off; "
                "look for nearly empty regions in the flow."
            ]
    return []

"""Whether the runs' model applies to a binary: a stable, slow orbit in an undepleted disc."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from bbh.analysis.physical import EDDINGTON, GRAVITY
from bbh.atlas.tide import stable_lambda
from bbh.evolution.equations import Equations, orbit_of
from bbh.evolution.local_disc import LocalDisc
from bbh.evolution.quantities import pure_number
from bbh.scenes.setup import Floats
from bbh.scenes.validity import FEW_ORBITS

ALPHA = 0.01
"""Shakura and Sunyaev's, as McFACTS and pAGN have it by default."""


class Limit(NamedTuple):
    label: str
    value: float
    is_minimum: bool
    failure: str
    only_in_2d: bool = False

    def is_broken(self, values: Any, dimensions: Any) -> Any:
        is_past = values < self.value if self.is_minimum else values > self.value
        return is_past & (dimensions == 2) if self.only_in_2d else is_past

    @property
    def worst(self) -> Callable[[Floats], float]:
        return np.min if self.is_minimum else np.max

    @property
    def side(self) -> str:
        return f"{'under' if self.is_minimum else 'over'} {self.value:g}"


LIMITS = {
    "orbits_per_efold": Limit(
        "orbits per e-fold",
        FEW_ORBITS,
        True,
        "The gas changes the separation within a few orbits, but the rates are of a fixed orbit",
    ),
    "hill_over_height": Limit(
        "R_H/H",
        1,
        True,
        "The Hill sphere is buried in the disc, but the rates are of a 2D flow",
        only_in_2d=True,
    ),
    "inflow_eddington": Limit(
        "inflow/Eddington",
        1,
        False,
        "Radiation would push back on the inflow, but the runs have none",
    ),
    "inflow_supply": Limit(
        "inflow/supply",
        1,
        False,
        "The binary takes more gas than the disc brings, but Σ is held fixed",
    ),
    "separation_over_stable": Limit(
        "a/largest stable a",
        1,
        False,
        "The tide would break the orbit, but the rates are of one that is held fixed",
    ),
}


def alpha_of(alpha: float | str) -> float:
    return pure_number(alpha, "The disc's alpha", 1e-6, 1)


def measures(
    equations: Equations, disc: LocalDisc, state: Floats, alpha: float
) -> dict[str, Floats]:
    """By the names of the `LIMITS`. With no gas, they break none."""
    a, mass = np.exp(state[0]), np.exp(state[2:]).sum(axis=0)
    (inflow, hardening, _), has_gas = equations.gas(state), equations.has_gas
    period = math.tau * a * np.sqrt(a / (GRAVITY * mass))
    lam = np.where(has_gas, disc.hill_radius(mass) / a, np.nan)
    stable = stable_lambda(orbit_of(state)[1], equations.part.sense == "retrograde")
    supply = 3 * math.pi * alpha * disc.scale_height**2 * disc.omega * disc.surface_density
    return {
        "orbits_per_efold": 1 / abs(hardening * period),
        "hill_over_height": np.where(has_gas, disc.hill_radius(mass) / disc.scale_height, np.nan),
        "inflow_eddington": inflow / EDDINGTON,
        "inflow_supply": np.where(has_gas, inflow * mass / supply, 0),
        "separation_over_stable": stable / lam,
    }


def broken(found: Mapping[str, Floats], dimensions: Any) -> dict[str, Any]:
    """For each limit, where it is broken."""
    return {name: limit.is_broken(found[name], dimensions) for name, limit in LIMITS.items()}

"""`bbh.Atlas`: the secular rates anywhere between a survey's runs."""

import os
import warnings
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bbh.atlas.arguments import BOUND, POSITIVE, broadcast, is_retrograde, numbers
from bbh.atlas.model import MEASURED
from bbh.atlas.shipped import shipped_runs, stored_tables
from bbh.atlas.table import CHUNK

if TYPE_CHECKING:
    from bbh.atlas.runs import Runs

INSIDE = 0.25
"""The largest relative error of ṁ at which a point counts as inside."""
MASS_RATIO = (lambda x: (x > 0) & (x <= 1), "above 0 and at most 1, as m₂ is the lighter body")


class Estimate(NamedTuple):
    """Arrays, or numbers for a single point. `error` is one standard error."""

    value: Any
    error: Any


@dataclass(frozen=True)
class Rates:
    """By the conserved estimator, in the units of the paper's Table 1."""

    mdot: Estimate
    """ṁ of both bodies, in Σ v_b a_b."""
    adot: Estimate
    """ȧ/a, in ṁ/m_b."""
    adot_rate: Estimate
    """ȧ/a, in Σ v_b a_b/m_b."""
    e2dot: Estimate
    """d(e²)/dt, in ṁ/m_b."""
    eta: Estimate
    """The lighter body's share of ṁ."""
    inside: Any
    """Whether the error of ṁ is under 25%."""


class Atlas:
    """Rates without a run.

    >>> rates = bbh.Atlas.load()
    >>> rates(lam=[2.5, 5.0], mass_ratio=0.5).adot_rate.value
    """

    def __init__(self, runs: "Runs") -> None:
        from bbh.atlas.fit import Fit  # scikit-learn is slow to load

        self.runs = runs
        self.fits = {sense: Fit(part).table() for sense, part in runs.by_sense().items()}

    @classmethod
    def load(cls, *tables: str | os.PathLike[str]) -> "Atlas":
        """The shipped atlas, or that of surveys' `results.csv` or of files from `bbh atlas`."""
        if not tables:
            return _shipped()
        from bbh.atlas.runs import read_runs

        atlas = cls(read_runs([Path(table) for table in tables]))
        for note in atlas.notes:
            warnings.warn(note, stacklevel=2)
        return atlas

    @property
    def ranges(self) -> dict[str, dict[str, tuple[float, float]]]:
        """What was simulated, by sense and axis."""
        return {sense: fit.ranges() for sense, fit in self.fits.items()}

    @property
    def physics(self) -> dict[str, str]:
        """The scene keys that all its runs share."""
        return dict(next(iter(self.fits.values())).physics)

    @property
    def notes(self) -> list[str]:
        """What its errors leave out, and what was made of the tables."""
        return [*self.runs.notes] + [
            f"The {sense} runs have one mesh only, so the rates are that mesh's and the mesh's "
            "error is not included. Repeat some runs at another quality."
            for sense, fit in self.fits.items()
            if fit.has_one_mesh
        ]

    def __call__(
        self,
        lam: ArrayLike = 2.5,
        thermal_mass: ArrayLike = 1.0,
        mass_ratio: ArrayLike = 1.0,
        eccentricity: ArrayLike = 0.0,
        sense: ArrayLike = "prograde",
    ) -> Rates:
        """At λ = R_H/a_b, q/h³, q_b and e_b. All broadcast. A sense with no runs gives NaN."""
        shape, (*axes, retrograde) = broadcast(
            {
                "lam": numbers(lam, "lam", POSITIVE),
                "thermal_mass": numbers(thermal_mass, "thermal_mass", POSITIVE),
                "mass_ratio": numbers(mass_ratio, "mass_ratio", MASS_RATIO),
                "eccentricity": numbers(eccentricity, "eccentricity", BOUND),
                "sense": is_retrograde(sense),
            }
        )
        values, errors = np.full((2, len(MEASURED), len(retrograde)), np.nan)
        for name, fit in self.fits.items():
            own = np.flatnonzero(retrograde == (name == "retrograde"))
            for start in range(0, len(own), CHUNK):
                part = own[start : start + CHUNK]
                points = np.array([axis[part] for axis in axes])
                values[:, part], errors[:, part] = fit.look_up(points)
        found = dict(zip(MEASURED, zip(values, errors, strict=True), strict=True))
        adot = values[1] / values[0]
        found["adot"] = adot, np.hypot(errors[1], adot * errors[0]) / values[0]
        shaped = {n: Estimate(*(x.reshape(shape)[()] for x in pair)) for n, pair in found.items()}
        return Rates(**shaped, inside=(errors[0] < INSIDE * values[0]).reshape(shape)[()])

    def __repr__(self) -> str:
        lines = [f"Atlas of {len(self.runs.rows)} runs"]
        for sense, part in self.runs.by_sense().items():
            spans = (
                f"{name} {low:.4g}" + f" to {high:.4g}" * (high > low)
                for name, (low, high) in self.ranges[sense].items()
            )
            points = len({row.point for row in part.rows})
            lines.append(f"  {sense}, {points} point{'s' * (points > 1)}: {', '.join(spans)}")
        return "\n".join(lines)


class _ShippedAtlas(Atlas):
    """Its fit is stored, and look-ups do not need its runs."""

    def __init__(self) -> None:
        self.fits = stored_tables()

    @cached_property
    def runs(self) -> "Runs":  # type: ignore[override]
        return shipped_runs()


@cache
def _shipped() -> Atlas:
    return _ShippedAtlas()

"""`bbh.Atlas`: the secular rates anywhere between a survey's runs."""

import os
import warnings
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bbh.atlas.arguments import BOUND, POSITIVE, broadcast, dimensions_of, is_retrograde, numbers
from bbh.atlas.model import MEASURED
from bbh.atlas.shipped import shipped_runs, stored_tables
from bbh.atlas.table import CHUNK
from bbh.atlas.tide import stable_lambda

if TYPE_CHECKING:
    from bbh.atlas.runs import Runs

INSIDE = 0.25
"""The largest relative error of ṁ at which a point counts as inside."""
MASS_RATIO = (lambda x: (x > 0) & (x <= 1), "above 0 and at most 1, as m₂ is the lighter body")

Ranges = dict[str, dict[str, tuple[float, float]]]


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
    stable: Any = True
    """Whether such an orbit would survive the central mass's tide, if it were not prescribed."""


class Atlas:
    """Rates without a run.

    >>> rates = bbh.Atlas.load()
    >>> rates(lam=[2.5, 5.0], mass_ratio=0.5).adot_rate.value
    """

    def __init__(self, runs: "Runs") -> None:
        from bbh.atlas.fit import fitted  # scikit-learn is slow to load

        self.runs, self.fits = runs, fitted(runs)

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
    def dimensions(self) -> tuple[int, ...]:
        """Those of its runs: 2, 3 or both."""
        return tuple(sorted({part.dimensions for part in self.fits}))

    @property
    def ranges(self) -> Ranges:
        """What was simulated, by sense and axis: in 2D, unless all the runs are 3D."""
        return self.ranges_in(self.dimensions[0])

    def ranges_in(self, dimensions: int) -> Ranges:
        return {x.sense: fit.ranges() for x, fit in self.fits.items() if x.dimensions == dimensions}

    @property
    def physics(self) -> dict[str, str]:
        """The scene keys that all its runs share."""
        return dict(next(iter(self.fits.values())).physics)

    @property
    def notes(self) -> list[str]:
        """What its errors leave out, and what was made of the tables."""
        return [*self.runs.notes] + [
            f"The {part} runs have one mesh only, so the rates are that mesh's and the mesh's "
            "error is not included. Repeat some runs at another quality."
            for part, fit in self.fits.items()
            if fit.has_one_mesh
        ]

    def __call__(
        self,
        lam: ArrayLike = 2.5,
        thermal_mass: ArrayLike = 1.0,
        mass_ratio: ArrayLike = 1.0,
        eccentricity: ArrayLike = 0.0,
        sense: ArrayLike = "prograde",
        dimensions: int = 2,
    ) -> Rates:
        """At λ = R_H/a_b, q/h³, q_b and e_b. All broadcast. A sense with no runs gives NaN.

        With `dimensions=3` the rates are those in a stratified disc.
        """
        dimensions = dimensions_of(dimensions, self.dimensions)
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
            is_own = (retrograde == (name.sense == "retrograde")) & (name.dimensions == dimensions)
            own = np.flatnonzero(is_own)
            for start in range(0, len(own), CHUNK):
                part = own[start : start + CHUNK]
                points = np.array([axis[part] for axis in axes])
                values[:, part], errors[:, part] = fit.look_up(points)
        found = dict(zip(MEASURED, zip(values, errors, strict=True), strict=True))
        adot = values[1] / values[0]
        found["adot"] = adot, np.hypot(errors[1], adot * errors[0]) / values[0]
        shaped = {n: Estimate(*(x.reshape(shape)[()] for x in pair)) for n, pair in found.items()}
        inside = errors[0] < INSIDE * values[0]
        stable = axes[0] >= stable_lambda(axes[3], retrograde)
        return Rates(**shaped, inside=inside.reshape(shape)[()], stable=stable.reshape(shape)[()])

    def __repr__(self) -> str:
        lines = [f"Atlas of {len(self.runs.rows)} runs"]
        for part, runs in self.runs.parts().items():
            spans = (
                f"{name} {low:.4g}" + f" to {high:.4g}" * (high > low)
                for name, (low, high) in self.fits[part].ranges().items()
            )
            points = len({row.point for row in runs.rows})
            lines.append(f"  {part}, {points} point{'s' * (points > 1)}: {', '.join(spans)}")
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

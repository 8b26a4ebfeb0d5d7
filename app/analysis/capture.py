"""Many encounters together: how the energy lost at the first passage depends on gas and depth."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bbh.analysis.encounter import Outcome
from bbh.analysis.measurement import Measurement
from bbh.scenes.schema import Scene

CLOSE = 3 ** (-1 / 3)
"""The tidal radius at the start, in a Keplerian disc. The fit takes the passages within it."""
MIN_POINTS = 6


class Point(NamedTuple):
    """One encounter. The last two are of its first passage, and None unless that is complete."""

    impact: float
    gas_mass: float
    verdict: str
    distance: float | None
    energy_lost: float | None

    @classmethod
    def of(cls, scene: Scene, outcome: Outcome) -> "Point":
        first = outcome.first_passage
        passage = (first.distance, first.energy_lost) if first and first.complete else (None, None)
        return cls(scene.encounter.impact, scene.disc.mass, outcome.verdict, *passage)

    @property
    def is_close(self) -> bool:
        return bool(self.gas_mass and self.distance and self.distance < CLOSE)


class PowerLaw(NamedTuple):
    """The energy lost is `factor` × `disc.mass`^`gas` × (the passage's distance)^`distance`."""

    factor: float
    gas: Measurement
    distance: Measurement
    scatter: float
    """The standard deviation of the logarithm about the fit, from which the errors follow."""
    points: tuple[Point, ...]
    gains: int
    """How many close passages are left out because they gained energy."""

    def __str__(self) -> str:
        return (
            f"In {len(self.points)} close first passages, the energy lost is {self.factor:.3g} × "
            f"disc.mass^({self.gas}) × distance^({self.distance}), with a scatter of a factor of "
            f"{np.exp(self.scatter):.2f}."
        ) + f" Another {self.gains} gained energy, and are left out." * bool(self.gains)


def fit_energy_lost(points: Sequence[Point]) -> PowerLaw | None:
    """Least squares in the logarithms; None unless both the gas and the distance vary enough."""
    close = [point for point in points if point.is_close]
    used = [point for point in close if (point.energy_lost or 0) > 0]
    if (
        len(used) < MIN_POINTS
        or min(len({*column}) for column in [*zip(*used, strict=True)][:2]) < 2
    ):
        return None
    mass, distance, lost = np.log(np.array([(p.gas_mass, *p[3:]) for p in used], float)).T
    design = np.column_stack([np.ones(len(used)), mass, distance])
    best, residual, rank, _ = np.linalg.lstsq(design, lost)
    if rank < 3:
        return None
    scatter = float(np.sqrt(residual[0] / (len(used) - 3)))
    errors = scatter * np.sqrt(np.diag(np.linalg.inv(design.T @ design)))
    gas, depth = (Measurement(float(best[k]), float(errors[k])) for k in (1, 2))
    return PowerLaw(
        float(np.exp(best[0])), gas, depth, scatter, tuple(used), len(close) - len(used)
    )

"""How the orbit of a live binary changed, averaged over orbits."""

import math
from typing import Any, NamedTuple

import numpy as np

from bbh.analysis.averages import Columns
from bbh.scenes import pair
from bbh.scenes.schema import Scene
from bbh.scenes.setup import BodyStates
from bbh.store.contents import BODY_COLUMNS

MEAN_ORBITS, MIN_ROWS = 3, 8
SMALL_CHANGE = 0.1
"""In ln a, e or ln m."""


class MeanOrbit(NamedTuple):
    """The osculating elements, averaged over the orbits round `time`."""

    time: float
    semi_major_axis: float
    eccentricity: float
    mass: float


class OrbitChange(NamedTuple):
    """The first and the last orbits of a live binary. The tide's share is included."""

    start: MeanOrbit | None
    end: MeanOrbit | None
    """Both are None if it was live for under two orbits, or was torn apart."""
    unbound_at: float | None
    """When it first left the tidal radius or its ellipse."""

    @property
    def sentence(self) -> str:
        if self.unbound_at is not None:
            return f"The binary was torn apart at t = {self.unbound_at:.4g}."
        if not (self.start and self.end):
            return "The binary was live for under two orbits, too few to average a and e."
        return (
            "Averaged over orbits, from t = {0:.4g} to {4:.4g}, a went from {1:.4g} to {5:.4g}, "
            "e from {2:.3f} to {6:.3f}, and the mass from {3:.4g} to {7:.4g}."
        ).format(*self.start, *self.end)

    def caution(self, eccentricity: float) -> str:
        """On the secular rates, which take the elements of the prescribed orbit."""
        text = (
            f"The secular rates take the prescribed a = 1, e = {eccentricity:g} and mass 1, and "
            "hold only while the live orbit stays near them."
        )
        has_strayed = self.unbound_at is not None or any(
            max(abs(math.log(a)), abs(e - eccentricity), math.log(mass)) > SMALL_CHANGE
            for _, a, e, mass in filter(None, (self.start, self.end))
        )
        return text + " This one did not." * has_strayed

    def as_json(self) -> dict[str, Any]:
        start, end = (orbit and orbit._asdict() for orbit in (self.start, self.end))
        return {"start": start, "end": end, "unbound_at": self.unbound_at}


def orbit_change(series: Columns, scene: Scene, start: float | None, stop: float) -> OrbitChange:
    """From `start` or the release, whichever is later, to `stop`."""
    frame, t = scene.problem.frame(), series["t"]
    rows = (t >= max(start or 0.0, scene.binary.release)) & (t <= stop)
    t, bodies = t[rows], BodyStates(*(series[name][rows] for name in BODY_COLUMNS))
    axis, eccentricity, _ = pair.elements(bodies, frame)
    is_unbound = (axis <= 0) | (pair.separation(bodies) > pair.tidal_radius(bodies, frame))
    if len(t) and is_unbound[-1]:
        return OrbitChange(None, None, float(t[is_unbound.argmax()]))
    curves = np.array([t, axis, eccentricity, bodies.mass.sum(axis=1)])[:, ~is_unbound]
    t, period = curves[0], math.tau * np.sqrt(curves[1] ** 3 / curves[3])
    if len(t) < MIN_ROWS or np.diff(t) @ (1 / period[1:]) < 2:
        return OrbitChange(None, None, None)

    def mean(row: int) -> MeanOrbit:
        # The tide makes e swing about twice in an orbit of the disc. A taper over two such swings
        # removes them, though their period is not known exactly.
        swings = math.tau / abs(frame.omega) if frame.omega else 0.0
        span = min(max(swings, MEAN_ORBITS * period[row]), (t[-1] - t[0]) / 2)
        taper = np.sin(math.pi * (abs(t - t[row]) / span).clip(0, 1)) ** 2
        return MeanOrbit(*np.average(curves, axis=1, weights=taper * np.gradient(t)).tolist())

    return OrbitChange(mean(0), mean(-1), None)

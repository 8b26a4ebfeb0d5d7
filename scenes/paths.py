"""The bodies as plots and pictures show them: smooth paths, Hill circles and orbital elements."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bbh.scenes import pair
from bbh.scenes.schema import Scene
from bbh.scenes.setup import BodyStates, Floats, Frame, Setup

MAX_TANGENT = 1.5
"""In chords. A longer one, as in a passage between two rows, would draw a loop that never was."""


class Paths(NamedTuple):
    """The bodies at the times `t`."""

    t: Floats
    bodies: BodyStates

    @classmethod
    def of(cls, series: Mapping[str, Floats]) -> "Paths":
        """From a live run's series."""
        return cls(series["t"], BodyStates(*(series[f"body_{n}"] for n in BodyStates._fields)))

    def rows(self, which: slice) -> "Paths":
        return Paths(self.t[which], BodyStates(*(column[which] for column in self.bodies)))

    def smoothed(self, points: int) -> "Paths":
        """Cubic Hermite curves through every row, with up to about that many points in all."""
        steps = min(points // max(len(self.t), 1), 8)
        if steps < 2 or len(self.t) < 2:
            return self
        share = np.arange(steps) / steps

        def linear(values: Floats) -> Floats:
            between = values[:-1] + np.multiply.outer(share, np.diff(values, axis=0))
            return np.concatenate([*between.swapaxes(0, 1), values[-1:]])

        mass, position, velocity = self.bodies
        chord, dt = np.diff(position, axis=0), np.diff(self.t)[:, None, None]
        longest = MAX_TANGENT * np.linalg.norm(chord, axis=-1, keepdims=True)
        curved = linear(position)
        for end, weight in ((velocity[:-1], 1 - share), (velocity[1:], -share)):
            length = np.linalg.norm(end * dt, axis=-1, keepdims=True)
            tangent = end * dt * np.minimum(1, longest / np.maximum(length, 1e-300))
            bend = np.multiply.outer(share * (1 - share) * weight, tangent - chord)
            curved[:-1] += np.concatenate(bend.swapaxes(0, 1))
        return Paths(linear(self.t), BodyStates(linear(mass), curved, linear(velocity)))


def are_meeting(scene: Scene) -> bool:
    """Whether it has two live bodies that do not start as a binary."""
    return scene.is_live and len(scene.problem.bodies) == 2 and not scene.problem.orbit


def hill_radius(mass: Floats, frame: Frame) -> Floats:
    """Infinite if the box does not turn."""
    with np.errstate(divide="ignore"):
        return np.cbrt(mass / np.float64(frame.omega**2))


def hill_circles(setup: Setup, bodies: BodyStates) -> list[tuple[Floats, float]]:
    """Centres and radii. Live bodies have one each, until they are within their joint one."""
    if not setup.hill_radius:
        return []
    if not setup.live:
        return [(np.zeros(2), setup.hill_radius)]
    joint = float(hill_radius(bodies.mass.sum(), setup.frame))
    if len(bodies.mass) == 2 and pair.separation(bodies) < joint:
        return [(pair.centre_of_mass(bodies.mass, bodies.position), joint)]
    return list(zip(bodies.position, hill_radius(bodies.mass, setup.frame).tolist(), strict=True))


def body_curves(bodies: BodyStates, frame: Frame) -> dict[str, Floats]:
    """A pair's orbit against time, or a lone body's place, speed and mass.

    a and e are NaN beyond the Hill radius, where they mean nothing, and a is on a hyperbola too.
    """
    mass = bodies.mass.sum(axis=-1)
    if bodies.mass.shape[-1] == 1:
        (x, y), speed = bodies.position[:, 0].T, np.linalg.norm(bodies.velocity[:, 0], axis=-1)
        return {"x": x, "y": y, "speed": speed, "mass": mass}
    distance, reach = pair.separation(bodies), hill_radius(mass, frame)
    axis, eccentricity, _ = pair.elements(bodies, frame)
    return {
        "separation": distance,
        "a": np.where((distance < reach) & (axis > 0) & (axis < reach), axis, np.nan),
        "e": np.where(distance < reach, eccentricity, np.nan),
        "jacobi": pair.jacobi_energy(bodies, frame),
        "saddle": pair.saddle_energy(bodies, frame),
        "tidal": pair.tidal_radius(bodies, frame),
        "mass": mass,
    }


def with_passages(
    t: Floats, distance: Floats, times: Floats, minima: Floats
) -> tuple[Floats, Floats]:
    """The separation with its minima, which fall between rows. A time of 0 is no passage."""
    rows = np.flatnonzero(times)
    places = np.searchsorted(t, times[rows])
    return np.insert(t, places, times[rows]), np.insert(distance, places, minima[rows])

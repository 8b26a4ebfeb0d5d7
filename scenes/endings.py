"""Why a run with live bodies ends before `time.end`."""

import numpy as np

from bbh.scenes import pair
from bbh.scenes.refinement import edge_clearance
from bbh.scenes.setup import BodyStates, Setup

PARTED = 3.0
"""In Hill radii along the disc's orbit."""

REASONS = {
    "collided": "the bodies collided",
    "parted": "the bodies parted for good",
    "tight": "the binary is too tight to resolve: its semi-major axis is under a sink's radius",
    "edge": "a body reached the edge of the box",
}


def ending(setup: Setup, bodies: BodyStates, closest: float) -> str:
    """A name in `REASONS`, or "". `closest` is the distance of the closest passage so far."""
    if (live := setup.live) and len(setup.bodies) == 2:
        if "collided" in live.endings and closest < live.collision:
            return "collided"
        if "parted" in live.endings and _has_parted(setup, bodies):
            return "parted"
        if "tight" in live.endings and _is_too_tight(setup, bodies):
            return "tight"
    return "edge" if edge_clearance(setup.mesh, bodies.position).min() < 0 else ""


def _has_parted(setup: Setup, bodies: BodyStates) -> bool:
    """They are far apart, and the shear carries the centres of their epicycles further apart."""
    frame, r, v = setup.frame, pair.relative(bodies.position), pair.relative(bodies.velocity)
    drift = -frame.shear * (2 * frame.omega * r.real + v.imag)
    hill_radius = np.cbrt(bodies.mass.sum() / frame.omega**2)
    return bool(abs(r.imag) > PARTED * hill_radius and r.imag * drift > 0)


def _is_too_tight(setup: Setup, bodies: BodyStates) -> bool:
    axis = pair.elements(bodies, setup.frame).semi_major_axis
    return bool(0 < axis < max(body.sink_radius for body in setup.bodies))

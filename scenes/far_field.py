"""The gas far from the bodies, and the zone that relaxes the flow towards it."""

import numpy as np

from bbh.scenes.setup import Floats, Flow, Setup


def wind(setup: Setup) -> Flow:
    """The gas that no body disturbs."""
    frame, pressure = setup.frame, setup.gas.ambient_pressure
    return lambda x, y: (
        1.0,
        frame.wind[0],
        frame.wind[1] - frame.shear * frame.omega * x,
        pressure,
    )


def far_flow(setup: Setup) -> Flow:
    return wind(setup)


def depth_in_zone(setup: Setup, x: Floats, y: Floats) -> Floats:
    """0 at the damping zone's inner edge and 1 at the domain's; negative inside the zone."""
    mesh, share = setup.mesh, setup.boundaries.damping_width
    half = np.array(mesh.patches[0].shape) * mesh.root_spacing / 2
    centre = mesh.origin + half
    outward = np.maximum(abs(x - centre[0]) / half[0], abs(y - centre[1]) / half[1])
    return 1 - (1 - outward) / share if share else np.full_like(outward, -1)


def damping_rate(setup: Setup, x: Floats, y: Floats) -> Floats:
    return (depth_in_zone(setup, x, y) >= 0) / setup.boundaries.damping_time


def is_damped(setup: Setup, index: int) -> bool:
    """Whether a patch reaches the damping zone. One that follows a body is taken not to."""
    mesh, plan = setup.mesh, setup.mesh.patches[index]
    low = np.array(plan.corner)
    x, y = (mesh.origin + np.array([low, low + plan.shape]) * mesh.spacing(plan.level)).T
    return plan.follows is None and bool(depth_in_zone(setup, x, y).max() > 0)

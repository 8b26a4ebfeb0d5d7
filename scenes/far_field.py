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
    """The wind, or the wind as the bodies' whole mass has already deflected it.

    Far from a mass, gas in a shearing box keeps the Coriolis force in balance with its pull, and so
    drifts across the shear: the start of a horseshoe orbit. A zone that forces the plain wind on it
    there gives it a false vorticity, which it carries in to the bodies.
    """
    calm, frame = wind(setup), setup.frame
    if setup.boundaries.far_flow == "wind":
        return calm
    mass = sum(body.mass for body in setup.bodies)

    def drift(x: Floats, y: Floats) -> list[Floats | float]:
        density, u, v, pressure = calm(x, y)
        distance_squared = np.maximum(x * x + y * y, setup.mesh.root_spacing**2)
        turn = mass / (distance_squared**1.5 * frame.omega)
        across = turn * y * (1 + 1.5 * frame.shear * x * x / distance_squared) / (2 - frame.shear)
        return [density, u - across, v + turn * x / 2, pressure]

    return drift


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

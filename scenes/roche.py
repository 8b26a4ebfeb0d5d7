"""Whether each sink and its rings fit in their body's Roche lobe."""

import math

from bbh.scenes.orbit import binary_orbit
from bbh.scenes.schema import Scene
from bbh.scenes.setup import Setup


def roche_radius(mass_ratio: float) -> float:
    """Eggleton (1983), over the separation, for a body of `mass_ratio` times its companion."""
    root = mass_ratio ** (1 / 3)
    return float(0.49 * root**2 / (0.6 * root**2 + math.log1p(root)))


def roche_warnings(scene: Scene, setup: Setup) -> list[str]:
    """One for each body that outgrows its lobe at pericentre, where the lobe is smallest."""
    found = []
    for index, (body, other) in enumerate(zip(setup.bodies, setup.bodies[::-1], strict=True)):
        if other is body:
            continue
        lobe = binary_orbit(scene).pericentre * roche_radius(body.mass / other.mass)
        wider = f"is wider than its Roche lobe ({lobe:.3g})"
        if body.sink_radius > lobe:
            found.append(
                f"The sink of body {index + 1} ({body.sink_radius:.3g}) {wider}, so it takes gas "
                "that the body does not hold. Lower sink.radius; [r1, r2] gives each its own."
            )
        elif (ring := max(body.eval_radii)) > lobe:
            found.append(
                f"A ring of body {index + 1} ({ring:.3g}) {wider}, so it counts gas that the body "
                "does not hold. Lower sink.eval_radii or sink.radius, or raise the resolution."
            )
    return found

"""A binary as one body, round which the outer flow relaxes at a small part of the binary's cost.

That flow takes several orbits of the disc to settle, which are thousands of a tight binary's. It
barely depends on what lies within the binary's orbit.
"""

import math
from collections import Counter
from dataclasses import replace

from bbh.scenes.setup import Body, Setup, SteadyMotion

RADIUS = 0.02
"""Of the merged sink, in Hill radii, to within a factor of √2."""


def merged(setup: Setup) -> Setup:
    """The same box without its finest levels. The sink grows with the cells that are left."""
    mesh, body = setup.mesh, max(setup.bodies, key=lambda body: body.sink_radius)
    wanted = mesh.levels - round(math.log2(RADIUS * setup.hill_radius / body.sink_radius))
    # The binary's finest levels have a patch for each body, and none round the centre of mass.
    shared = sum(count == 1 for count in Counter(patch.level for patch in mesh.patches).values())
    levels = max(min(wanted, shared, mesh.levels - 1), 1)
    factor = 2 ** (mesh.levels - levels)
    radii = tuple(factor * radius for radius in body.eval_radii)
    mass = sum(body.mass for body in setup.bodies)
    return replace(
        setup,
        mesh=replace(mesh, patches=mesh.patches[:levels], refinement=None),
        bodies=(Body(mass, factor * body.sink_radius, radii, factor * body.softening),),
        motion=SteadyMotion(starts=((0.0, 0.0),)),
        live=None,
        sink_rate=setup.sink_rate * factor**-1.5,
        known_scales=setup.scales._replace(rate=setup.frame.omega),
    )

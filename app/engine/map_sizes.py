"""The sizes of the time-averaged maps."""

import math

import numpy as np

from bbh.scenes.setup import Setup

DISC_RADIUS = 0.3
"""The innermost map reaches this far beyond the bodies."""
MAX_PIXELS = 512


def plan_maps(setup: Setup) -> list[tuple[int, float]]:
    """Each time-averaged map's side in pixels and its pixel's size, the widest first.

    Each is twice as wide as the next. The innermost has the finest cells' size, if affordable.
    """
    mesh = setup.mesh
    orbit = setup.motion.at(np.linspace(0, 2 * np.pi, 65)).position
    reach = np.linalg.norm(orbit, axis=-1).max(initial=0) + DISC_RADIUS
    pixel = max(mesh.finest_spacing, 2 * reach / MAX_PIXELS)
    side = 8 * math.ceil(2 * reach / pixel / 8)
    maps, width = [(side, pixel)], side * pixel
    while width < mesh.root_spacing * min(mesh.patches[0].shape) / 1.1:
        width *= 2
        maps.append((side // 2, 2 * width / side))
    return maps[::-1]

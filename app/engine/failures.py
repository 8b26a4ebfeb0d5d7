"""When a root step counts as failed, and where in the box it went wrong."""

from collections.abc import Sequence

import numpy as np

from bbh.engine.layout import Array, Corners
from bbh.scenes.setup import Setup
from bbh.store.conserved import to_primitive

COLLAPSE = 100
"""A signal this many times faster than any that the scene explains means a fault."""


def speed_limit(setup: Setup) -> float:
    mesh, frame = setup.mesh, setup.frame
    shear = abs(frame.shear * frame.omega) * mesh.root_spacing * mesh.patches[0].shape[0] / 2
    escape = max((np.sqrt(2 * body.mass / body.sink_radius) for body in setup.bodies), default=0)
    flow = shear + np.hypot(*frame.wind) + escape + setup.motion.top_speed
    return float(COLLAPSE * (setup.scales.max_speed + flow))


def locate_failure(setup: Setup, corners: Corners, conserved: Sequence[Array]) -> str:
    """The middle of the non-finite cells of the finest patch with any, or else the fastest cell."""
    worst, place = -1.0, ""
    for index, gas in enumerate(conserved):
        with np.errstate(all="ignore"):
            density, *velocity, pressure = to_primitive(setup.gas, gas)
            speed = np.nan_to_num(
                np.hypot.reduce(velocity) + np.sqrt(pressure / density), nan=np.inf, posinf=np.inf
            )
        if speed.max() >= worst:
            worst = speed.max()
            centres = setup.mesh.cell_centres(index, corners[index])
            point = ", ".join(f"{np.median(x[speed == worst]):.4g}" for x in centres)
            names, level = ", ".join("xyz"[: len(centres)]), setup.mesh.patches[index].level
            place = f"near ({names}) = ({point}) on level {level}"
    return place

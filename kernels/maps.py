"""Density and gravitational torque density, sampled in the frame that turns with the bodies."""

from collections.abc import Callable

import taichi as ti

from bbh.kernels.forces import attraction
from bbh.kernels.memory import (
    Box,
    Gas,
    Integers,
    Reals,
    Table,
    kernel,
    open_box,
    read_body,
    read_patch,
)
from bbh.kernels.packs import inline
from bbh.kernels.rings import interpolated, share_outside
from bbh.kernels.tables import GHOSTS, Build, Plane


@inline
def _density(box: Box, x: float, y: float) -> float:
    """From the finest patch at a point; 0 outside the domain."""
    density, index = 0.0, box.patches.array.shape[0] - 1
    while index >= 0:
        patch = read_patch(box, index, 0)
        across = (x - patch.x) / patch.spacing - (GHOSTS - 0.5)
        up = (y - patch.y) / patch.spacing - (GHOSTS - 0.5)
        if 0.5 <= across <= patch.nx - 0.5 and 0.5 <= up <= patch.ny - 0.5:
            density = interpolated(box, patch, Plane.EVEN, x, y)[0][0]
            index = 0
        index -= 1
    return density


def map_kernel(build: Build) -> Callable[..., None]:
    @kernel(build)
    def sample(
        gas: Gas, patches: Integers, reals: Reals, out: Table,
        side: int, pixel: float, cos: float, sin: float,
    ) -> None:  # fmt: skip
        for row, column in ti.ndrange(side, side):
            box = open_box(build, gas, patches, reals, out)
            along, across = pixel * (column + 0.5 - side / 2), pixel * (row + 0.5 - side / 2)
            x, y = cos * along - sin * across, sin * along + cos * across
            density, torque = _density(box, x, y), 0.0
            for k in range(box.bodies):
                body = read_body(box, k, 0)
                dx, dy = x - body.x, y - body.y
                felt = density * attraction(body, dx * dx + dy * dy, pixel)
                if body.cut_radius > 0:
                    felt *= share_outside(dx, dy, body.cut_radius, pixel)
                torque += felt * (body.x * dy - body.y * dx)
            out[row, column], out[side + row, column] = density, torque

    return sample

"""Density and gravitational torque density, sampled in the frame that turns with the bodies."""

from collections.abc import Callable

import taichi as ti

from bbh.kernels.forces import attraction
from bbh.kernels.gpu_tables import THREADS, Head
from bbh.kernels.gpu_transfers import open_share, read_row, read_share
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
from bbh.kernels.tables import CORNERS_START, GHOSTS, Build, Plane


@inline
def _density(box: Box, x: float, y: float) -> float:
    """From the finest patch at a point; 0 outside the domain."""
    density, index = 0.0, (box.moment_size - CORNERS_START) // 2 - 1
    while index >= 0:
        patch = read_patch(box, index, 0)
        across = (x - patch.x) / patch.spacing - (GHOSTS - 0.5)
        up = (y - patch.y) / patch.spacing - (GHOSTS - 0.5)
        if 0.5 <= across <= patch.nx - 0.5 and 0.5 <= up <= patch.ny - 0.5:
            density = interpolated(box, patch, Plane.EVEN, x, y)[0][0]
            index = 0
        index -= 1
    return density


@inline
def _sample(
    box: Box, row: int, column: int, side: int, pixel: float, cos: float, sin: float
) -> list[float]:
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
    return [density, torque]


def map_kernel(build: Build) -> Callable[..., None]:
    @kernel(build)
    def sample(
        gas: Gas, patches: Integers, reals: Reals, out: Table,
        side: int, pixel: float, cos: float, sin: float,
    ) -> None:  # fmt: skip
        for row, column in ti.ndrange(side, side):
            box = open_box(build, gas, patches, reals, out)
            density, torque = _sample(box, row, column, side, pixel, cos, sin)
            out[row, column], out[side + row, column] = density, torque

    return sample


def shared_map_kernel(build: Build) -> Callable[..., None]:
    """All maps of all runs on a GPU. Each has a `Share`, whose reals end with its geometry."""

    @kernel(build)
    def sample(gas: Gas, table: Integers, reals: Reals, out: Table) -> None:
        for thread in range(THREADS):
            item = thread
            for index in range(read_row(table, 0, Head).runs):
                share = read_share(table, index)
                side = share.size
                while item < side * side:
                    box = open_share(build, share, gas, table, reals, out)
                    end = share.reals + box.moments + box.moment_size
                    pixel, cos, sin = reals[end], reals[end + 1], reals[end + 2]
                    density, torque = _sample(box, item // side, item % side, side, pixel, cos, sin)
                    out[0, share.ledger + item], out[1, share.ledger + item] = density, torque
                    item += THREADS
                item -= side * side

    return sample

"""From the conserved gas that a checkpoint holds to the flow that readers see."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bbh.scenes.mesh import MeshPlan
from bbh.scenes.setup import Gas, Setup
from bbh.store.records import PatchData

Array = NDArray[np.floating]


def to_primitive(gas: Gas, conserved: Array) -> Array:
    density, mx, my, energy = conserved
    u, v = mx / density, my / density
    pressure = gas.sound_speed**2 * density
    if not gas.isothermal:
        pressure = (gas.gamma - 1) * (energy - 0.5 * (mx * u + my * v))
    return np.stack([density, u, v, np.maximum(pressure, np.finfo(density.dtype).tiny)])


def restrict(mesh: MeshPlan, corners: NDArray[np.int64], conserved: Sequence[Array]) -> None:
    """Puts each patch's mean in the cells that it covers. The solver keeps only their rim so."""
    for index, plan in reversed(list(enumerate(mesh.patches))):
        if plan.parent is not None:
            rows = conserved[index][:, ::2] + conserved[index][:, 1::2]
            mean = (rows[:, :, ::2] + rows[:, :, 1::2]) / 4
            left, bottom = corners[index] // 2 - corners[plan.parent]
            _, ny, nx = mean.shape
            conserved[plan.parent][:, bottom : bottom + ny, left : left + nx] = mean


def patches_of(
    setup: Setup, corners: NDArray[np.int64], conserved: Sequence[Array]
) -> list[PatchData]:
    """This restricts `conserved` in place."""
    mesh, patches = setup.mesh, []
    restrict(mesh, corners, conserved)
    for plan, (left, bottom), gas in zip(mesh.patches, corners.tolist(), conserved, strict=True):
        spacing = mesh.spacing(plan.level)
        origin = mesh.origin[0] + left * spacing, mesh.origin[1] + bottom * spacing
        fields = to_primitive(setup.gas, gas)
        patches.append(PatchData(plan.level, plan.parent, (left, bottom), origin, spacing, fields))
    return patches
